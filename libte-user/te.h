/* SPDX-License-Identifier: MIT */
#ifndef LIBTE_TE_H
#define LIBTE_TE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include <linux/te.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/**
 * DOC: libte - transactional events for processes
 *
 * An event describes communication, and te_sync() performs it: all of it, together
 * with all that its partners describe, or none of it.
 *
 *	static te_event *forward(te_value msg, const void *env)
 *	{
 *		return te_send(*(const int *)env, msg);
 *	}
 *
 *	err = te_sync(te_choose(te_send(c1, te_str("5")),
 *				te_then(te_recv(c2), forward, TE_ENV(c3))), NULL);
 *
 * A function that takes an event consumes it, also when it fails, and a constructor that
 * fails returns an event that carries the error to te_sync(). So an expression has nothing
 * to check and nothing to free. te_ref() keeps an event for another use.
 *
 * Constructors copy the bytes of values and environments. They do not duplicate
 * descriptors, which must stay open until the sync has ended.
 *
 * A function that returns an int returns a negative errno on failure, which te_strerror()
 * explains. Descriptors are close-on-exec unless TE_INHERIT is given. Times are
 * nanoseconds, and absolute ones are on the clock of te_now().
 *
 * Any thread may call any function, and a child may after fork(); a signal handler may
 * not. Each thread holds one descriptor of its own from its first call until it exits,
 * and opens another if the program closes that one.
 */

/* An immutable description of what a sync does. */
typedef struct te_event te_event;

/* Values */

/**
 * struct te_value - a message, or what an event yields
 * @data: the bytes. In a value that the library hands over they are aligned to 8, and
 *	followed by a NUL.
 * @len: the number of bytes
 * @fds: the descriptors
 * @nr_fds: the number of descriptors
 * @aux: the rank of te_meet(), the events of te_ready() or the ending of te_take()
 * @pid: with TE_RECV_SENDER, the sender; 0 if it has no number in this namespace
 * @uid: with TE_RECV_SENDER, its real user; otherwise -1
 * @gid: with TE_RECV_SENDER, its real group; otherwise -1
 * @form: private
 * @hidden: private
 *
 * Most values only point at what somebody else owns. A result, which te_sync() and its
 * kin store through a pointer, owns its bytes and descriptors until te_value_free().
 * A value given to a callback lasts until the callback returns. All zeros is an empty value.
 */
typedef struct te_value {
	const void *data;
	size_t len;
	const int *fds;
	unsigned int nr_fds;
	unsigned int aux;
	pid_t pid;
	uid_t uid;
	gid_t gid;
	unsigned int form;
	union {
		int64_t number;
		void *block;
	} hidden;
} te_value;

/**
 * te_nothing() - the empty value
 *
 * Return: a value with no bytes and no descriptors.
 */
te_value te_nothing(void);

/**
 * te_bytes() - a value of any bytes
 * @data: the bytes
 * @len: how many
 *
 * ``TE_VALUE(x)`` is short for ``te_bytes(&x, sizeof(x))``.
 *
 * Return: a value that points at @data.
 */
te_value te_bytes(const void *data, size_t len);

#define TE_VALUE(x) te_bytes(&(x), sizeof(x))

/**
 * te_str() - a value of text
 * @text: a string, whose NUL is left out
 *
 * Return: a value that points at @text.
 */
te_value te_str(const char *text);

/**
 * te_int() - a number as decimal text, which te_if() and shell scripts understand
 * @number: the number
 *
 * Return: a value that has its bytes once a constructor or te_value_set() has copied it.
 */
te_value te_int(int64_t number);

/**
 * te_borrow() - bytes that constructors do not copy, for large messages
 * @data: the bytes, which must stay as they are while an event that holds them exists
 * @len: how many
 *
 * Return: a value that points at @data.
 */
te_value te_borrow(const void *data, size_t len);

/**
 * te_with_fds() - add descriptors to a value
 * @value: the bytes; not te_current() or te_var()
 * @fds: the descriptors, which replace any that @value has. They stay the caller's.
 * @nr_fds: how many
 *
 * Only a receive with TE_RECV_FDS takes such a message. Contexts, Unix sockets and
 * io_uring rings cannot be sent (EPERM).
 *
 * Return: a value that points at @fds.
 */
te_value te_with_fds(te_value value, const int *fds, unsigned int nr_fds);

/**
 * te_current() - stand for what the previous step yielded
 *
 * ``te_seq(te_recv(a), te_send(b, te_current()))`` forwards a message inside the kernel.
 *
 * Return: a value that only constructors can use.
 */
te_value te_current(void);

/**
 * te_var() - stand for what te_bind() bound earlier on the path
 * @var: the variable. Reaching one that is not bound aborts the sync with ENODATA.
 *
 * Return: a value that only constructors can use.
 */
te_value te_var(unsigned int var);

/**
 * te_to_int() - read a value as decimal text
 * @value: digits, perhaps with a sign and with white space around them
 * @number: where to store the number
 *
 * Return: 0, -EINVAL if @value is something else, or -ERANGE.
 */
int te_to_int(te_value value, int64_t *number);

/**
 * te_value_set() - replace a result with a copy of a value
 * @result: a result or an empty value, which is freed
 * @value: what to copy, which may point into @result. Its descriptors are duplicated.
 *
 * Return: 0; or -ENOMEM, -EMFILE, -EBADF or -EINVAL, with @result as it was.
 */
int te_value_set(te_value *result, te_value value);

/**
 * te_keep_fd() - take a descriptor out of a result
 * @value: a result, or the value given to a te_on_commit() action
 * @index: which of its descriptors. That one reads as -1 afterwards.
 *
 * Return: the descriptor, now the caller's to close; or -EBADF if @value owns no such one.
 */
int te_keep_fd(te_value value, unsigned int index);

/**
 * te_value_free() - free a result, and close the descriptors left in it
 * @result: the result, which is empty afterwards. It may be NULL, or a value that owns
 *	nothing.
 */
void te_value_free(te_value *result);

/* Channels and pools. Each is a descriptor, to be closed with close(). */

#define TE_RECV (1U << 0)
#define TE_SEND (1U << 1)
#define TE_INHERIT (1U << 2)
#define TE_NONBLOCK (1U << 3)
#define TE_EXISTING (1U << 4)

/**
 * te_channel() - make an anonymous channel
 *
 * Return: a descriptor that can send and receive, or a negative errno.
 */
int te_channel(void);

/**
 * te_channel_pair() - make an anonymous channel with two ends, as pipe() does
 * @ends: where to store the end that receives, then the end that sends
 *
 * te_hangup() on one end tells when the other is closed everywhere.
 *
 * Return: 0 or a negative errno.
 */
int te_channel_pair(int ends[2]);

/**
 * te_channel_open() - open the channel that a file names
 * @path: any file, whose contents are never touched. A missing one is created with mode 0600.
 * @flags: TE_RECV, which needs permission to read @path, TE_SEND, which needs permission to
 *	write it, or both. Add TE_INHERIT to keep the descriptor across exec, TE_NONBLOCK for
 *	read() and write() that do not wait, and TE_EXISTING to create no file.
 *
 * Return: a descriptor, or a negative errno, which may be one of open().
 */
int te_channel_open(const char *path, unsigned int flags);

/**
 * te_channel_reopen() - open a channel again, with the same rights or fewer
 * @fd: a channel, or an open file that names one
 * @flags: TE_RECV, TE_SEND or both, and perhaps TE_INHERIT and TE_NONBLOCK
 *
 * Return: a new descriptor, -EACCES if @fd lacks a right, or another negative errno.
 */
int te_channel_reopen(int fd, unsigned int flags);

/**
 * te_pool() - make an anonymous pool
 * @slots: its size; 1 for a lock
 *
 * Return: a descriptor or a negative errno.
 */
int te_pool(unsigned int slots);

/**
 * te_pool_open() - open the pool that a file names
 * @path: any file or directory that the caller may read. A missing one is created with
 *	mode 0600.
 * @slots: its size, or 0 for the size it has, which is 1 if nobody uses it
 * @flags: 0, TE_INHERIT or TE_EXISTING, as for te_channel_open()
 * @actual: NULL, or where to store its size, also on -EEXIST
 *
 * Return: a descriptor, -EEXIST if it is in use with another size, or another negative errno.
 */
int te_pool_open(const char *path, unsigned int slots, unsigned int flags, unsigned int *actual);

/* Steps */

/**
 * te_send() - send a message
 * @channel: a channel with the right to send
 * @message: the message
 *
 * Return: an event that yields nothing.
 */
te_event *te_send(int channel, te_value message);

/**
 * te_recv() - receive a message without descriptors
 * @channel: a channel with the right to receive
 *
 * Return: an event that yields the message.
 */
te_event *te_recv(int channel);

#define TE_RECV_FDS TE_NODE_FDS
#define TE_RECV_SENDER TE_NODE_SENDER

/**
 * te_recv_with() - receive a message with its descriptors or its sender
 * @channel: a channel with the right to receive
 * @flags: TE_RECV_FDS to accept descriptors too, TE_RECV_SENDER to learn who sent it
 *
 * Descriptors are installed only by a commit. A continuation sees placeholders, which
 * it can use in the event that it returns and nowhere else. If that event needs one to
 * be something that it is not, such as a channel, the event counts as te_never().
 *
 * Return: an event that yields the message.
 */
te_event *te_recv_with(int channel, unsigned int flags);

/**
 * te_request() - send a request and receive its reply, in one transaction
 * @channel: a channel with the right to send
 * @request: the message; not te_current() or te_var(). A new channel for the reply travels
 *	as its last descriptor.
 *
 * Return: an event that yields the reply, with any descriptors.
 */
te_event *te_request(int channel, te_value request);

/**
 * te_reply() - answer a te_request(), from a continuation
 * @request: what a receive with TE_RECV_FDS yielded
 * @reply: the answer
 *
 * Return: an event that yields nothing; te_never() if @request brought no channel.
 */
te_event *te_reply(te_value request, te_value reply);

/**
 * te_always() - do nothing
 * @value: what to yield
 *
 * Return: an event that can always be passed.
 */
te_event *te_always(te_value value);

/**
 * te_never() - refuse
 *
 * Return: an event that cannot be passed, so that no path through it commits.
 */
te_event *te_never(void);

/**
 * te_fail() - skip to the innermost te_catch(), or else to the end of the event
 * @value: what to yield there
 *
 * A failure is a result like any other: the steps before it commit. If nothing catches
 * it, te_sync() returns TE_FAILED.
 *
 * Return: an event that can always be passed.
 */
te_event *te_fail(te_value value);

/**
 * te_error() - abort the sync, with nothing committed
 * @err: the negative errno for te_sync() to return
 *
 * This is what a constructor returns when it fails, and a way out for a continuation or
 * a guard that does. It spreads to any event built from it. NULL stands for -ENOMEM.
 *
 * Return: an event that carries @err.
 */
te_event *te_error(int err);

#define TE_USEC UINT64_C(1000)
#define TE_MSEC UINT64_C(1000000)
#define TE_SEC UINT64_C(1000000000)

/**
 * te_now() - read CLOCK_MONOTONIC
 *
 * Return: the time in nanoseconds, of which TE_USEC, TE_MSEC and TE_SEC are multiples.
 */
uint64_t te_now(void);

/**
 * te_after() - wait until some time after the sync began
 * @delay: how long
 *
 * Return: an event that yields nothing.
 */
te_event *te_after(uint64_t delay);

/**
 * te_at() - wait until a time
 * @time: when, on the clock of te_now()
 *
 * Return: an event that yields nothing.
 */
te_event *te_at(uint64_t time);

/**
 * te_ready() - wait until a descriptor is ready
 * @fd: anything that poll() takes; a pidfd is readable once its process has exited
 * @events: POLLIN and the like. An error or a hang-up always counts.
 *
 * Return: an event that yields no bytes, with the events that hold in ``aux``.
 */
te_event *te_ready(int fd, unsigned int events);

/**
 * te_hangup() - wait until an anonymous channel has no possible partner left
 * @channel: one end of te_channel_pair()
 *
 * Return: an event that yields nothing.
 */
te_event *te_hangup(int channel);

/**
 * te_meet() - meet others, and exchange values with all of them
 * @channel: a channel with both rights
 * @count: how many syncs meet, this one included; all give the same count
 * @value: this one's share, without descriptors
 *
 * Return: an event that yields all shares, for te_meet_share(), with this one's rank in ``aux``.
 */
te_event *te_meet(int channel, unsigned int count, te_value value);

/**
 * te_meet_share() - pick one share out of what te_meet() yielded
 * @all: what it yielded
 * @count: the count it was given
 * @rank: whose share, from 0
 *
 * Return: a value that points into @all, unaligned and with no NUL after it; an empty one
 * if there is no such share.
 */
te_value te_meet_share(te_value all, unsigned int count, unsigned int rank);

/**
 * te_take() - lease slots of a pool
 * @pool: the pool
 * @count: how many
 *
 * The lease is the process's. It survives exec and close(), is not inherited by fork(),
 * and ends with te_give() or the process.
 *
 * Return: an event that yields the slots' numbers, as an array of uint32_t. Its ``aux`` tells
 * how their last lease ended: TE_ENDED_GIVEN, TE_ENDED_EXITED or TE_ENDED_KILLED.
 */
te_event *te_take(int pool, unsigned int count);

/**
 * te_take_shared() - lease a whole pool together with other sharers
 * @pool: the pool
 *
 * Return: an event that yields no bytes, with ``aux`` as for te_take().
 */
te_event *te_take_shared(int pool);

/**
 * te_give() - end a lease
 * @pool: the pool
 * @slot: a slot of the lease, or TE_ANY_SLOT for the process's newest lease on @pool.
 *	With no such lease the sync aborts with ENOLCK.
 *
 * Return: an event that yields nothing.
 */
te_event *te_give(int pool, unsigned int slot);

/* Combinators */

/**
 * te_choose() - do one of two events, starving neither
 * @a: one
 * @b: the other
 *
 * Return: an event that yields what the chosen one does.
 */
te_event *te_choose(te_event *a, te_event *b);

/**
 * te_prefer() - do the first event, or the second if the first cannot commit now
 * @first: the one to take if the syncs that wait allow it
 * @second: the other
 *
 * Partners' continuations get a short time to answer: ``grace_ms`` of te_module_info().
 *
 * Return: an event that yields what the chosen one does.
 */
te_event *te_prefer(te_event *first, te_event *second);

/**
 * te_seq() - do one event and then another, both or neither
 * @first: the first, which must not end in te_wrap() (EILSEQ)
 * @second: the second, in which te_current() starts as what @first yielded
 *
 * Return: an event that yields what @second does.
 */
te_event *te_seq(te_event *first, te_event *second);

/**
 * te_choose_all() - te_choose() among any number of events
 * @events: the events, which are consumed; the array stays the caller's
 * @count: how many; none gives te_never()
 *
 * Return: an event that yields what the chosen one does.
 */
te_event *te_choose_all(te_event *const *events, size_t count);

/**
 * te_prefer_all() - te_prefer() among any number of events
 * @events: the events, best first, which are consumed; the array stays the caller's
 * @count: how many; none gives te_never()
 *
 * Return: an event that yields what the chosen one does.
 */
te_event *te_prefer_all(te_event *const *events, size_t count);

/**
 * te_seq_all() - te_seq() of any number of events
 * @events: the events, in order, which are consumed; the array stays the caller's
 * @count: how many; none gives ``te_always(te_current())``
 *
 * Return: an event that yields what the last one does.
 */
te_event *te_seq_all(te_event *const *events, size_t count);

/* The two arguments that give a callback a copy of variable x, or no environment. */
#define TE_ENV(x) &(x), sizeof(x)
#define TE_NO_ENV NULL, 0

typedef te_event *te_then_fn(te_value value, const void *env);

/**
 * te_then() - do an event and then one that depends on its value, both or neither
 * @event: the first, which must not end in te_wrap() (EILSEQ)
 * @fn: the continuation, which returns the second
 * @env: bytes to copy for @fn; ``TE_ENV(x)`` or TE_NO_ENV gives this and @env_size
 * @env_size: how many
 *
 * A continuation runs on the syncing thread, any number of times, and for values that
 * never commit. So it must have no effects, and its answer must depend only on the bytes of
 * its value and its environment. A sync inside it fails with EDEADLK. The event that it
 * returns may hold te_on_commit() and te_wrap(); te_guard() and te_wrap_abort() would act
 * for a path that was only tried, and abort the sync with EILSEQ.
 *
 * Return: an event that yields what the second does.
 */
te_event *te_then(te_event *event, te_then_fn *fn, const void *env, size_t env_size);

/**
 * te_catch() - handle te_fail()
 * @event: the event that may fail
 * @handler: what follows a failure, in the same transaction. It starts with the failure's
 *	value as te_current(), so ``te_then(te_always(te_current()), ...)`` can look at it.
 *
 * Return: an event that yields what @event does, or else what @handler does.
 */
te_event *te_catch(te_event *event, te_event *handler);

/**
 * te_timeout() - give an event a time limit
 * @event: the event
 * @delay: how long after the sync began to give up
 *
 * Return: an event that does @event, or else fails as ``te_fail(te_str(TE_TIMED_OUT))``.
 */
te_event *te_timeout(te_event *event, uint64_t delay);

#define TE_TIMED_OUT "timed out"

/**
 * te_bind() - name what an event yields, for te_var() on the rest of the path
 * @event: the event
 * @var: a number up to TE_VAR_MAX (ERANGE)
 *
 * Return: an event that yields what @event does.
 */
te_event *te_bind(te_event *event, unsigned int var);

#define TE_CMP_BINARY (1U << 8)

/**
 * te_if() - accept only values that compare so, inside the kernel
 * @event: the event; with te_recv(), refused messages stay with their senders
 * @relation: TE_CMP_SAME, TE_CMP_DIFFERENT or TE_CMP_GLOB, on bytes; or TE_CMP_EQ, TE_CMP_NE,
 *	TE_CMP_LT, TE_CMP_LE, TE_CMP_GT or TE_CMP_GE, on decimal text. Add TE_CMP_BINARY to
 *	those to compare values that hold an int64_t.
 * @operand: the right-hand side
 *
 * Return: an event that yields what @event does.
 */
te_event *te_if(te_event *event, unsigned int relation, te_value operand);

typedef bool te_test_fn(te_value value, const void *env);

/**
 * te_when() - accept only values that pass a test written in C
 * @event: the event
 * @fn: the test, which is bound by the rules for a continuation of te_then()
 * @env: bytes to copy for @fn
 * @env_size: how many
 *
 * Return: an event that yields what @event does.
 */
te_event *te_when(te_event *event, te_test_fn *fn, const void *env, size_t env_size);

/**
 * te_filter() - accept only values that pass an eBPF program, inside the kernel
 * @event: the event
 * @program: a loaded socket filter, which sees the value as its packet and returns
 *	non-zero to accept it
 *
 * Return: an event that yields what @event does.
 */
te_event *te_filter(te_event *event, int program);

/**
 * te_recheck() - have te_filter() judge the waiting messages again, after a map has changed
 * @channel: a channel with the right to receive
 *
 * Return: 0 or a negative errno.
 */
int te_recheck(int channel);

/**
 * te_ref() - keep an event for another use
 * @event: the event, which is not consumed
 *
 * Threads may share an event. One that is synced on again is not compiled again, unless
 * it holds te_guard().
 *
 * Return: @event, to be consumed once more.
 */
te_event *te_ref(te_event *event);

/**
 * te_unref() - consume an event without doing it
 * @event: the event
 */
void te_unref(te_event *event);

/* Effects */

typedef te_event *te_guard_fn(const void *env);

/**
 * te_guard() - make an event just before each sync
 * @fn: returns the event. It runs once for each sync, and may have effects and sync itself.
 * @env: bytes to copy for @fn
 * @env_size: how many
 *
 * Return: an event that does what @fn returns.
 */
te_event *te_guard(te_guard_fn *fn, const void *env, size_t env_size);

typedef int te_wrap_fn(te_value *result, const void *env);

/**
 * te_wrap() - work on the result after the commit
 * @event: the event
 * @fn: runs if the committed path ends with @event, and may have effects and sync itself.
 *	It may replace the result, with te_value_set(), or with te_value_free() and a sync.
 *	If it returns other than 0, te_sync() returns that, although it has committed, and the
 *	wraps around this one do not run.
 * @env: bytes to copy for @fn
 * @env_size: how many
 *
 * Wraps nest, and run from the inside out. No step can follow one (EILSEQ), because its
 * value does not exist until the commit.
 *
 * Return: an event that yields what @fn leaves.
 */
te_event *te_wrap(te_event *event, te_wrap_fn *fn, const void *env, size_t env_size);

typedef void te_commit_fn(te_value value, const void *env);

/**
 * te_on_commit() - act after the commit, if the committed path went through an event
 * @event: the event, anywhere on the path
 * @fn: gets what @event yielded, and may have effects and sync itself. Actions run in the
 *	order of the path.
 * @env: bytes to copy for @fn
 * @env_size: how many
 *
 * Return: an event that yields what @event does.
 */
te_event *te_on_commit(te_event *event, te_commit_fn *fn, const void *env, size_t env_size);

typedef void te_abort_fn(const void *env);

/**
 * te_wrap_abort() - act after the sync, if it did not take an event
 * @event: the event
 * @fn: runs once if the committed path does not enter @event, or if the sync is aborted.
 *	It runs before other actions and wraps, and may have effects and sync itself.
 * @env: bytes to copy for @fn
 * @env_size: how many
 *
 * Return: an event that yields what @event does.
 */
te_event *te_wrap_abort(te_event *event, te_abort_fn *fn, const void *env, size_t env_size);

/* Loops */

typedef te_event *te_step_fn(te_value value, void *state);

/**
 * te_loop() - do one round or more, as many as the partners need, in one transaction
 * @first: the first round
 * @step: gets what a round yielded and a copy of the state, updates that copy, and returns
 *	the next round or te_stop(). It is bound by the rules for a continuation of te_then().
 * @state: the state at the start, which is copied. It must hold no received descriptor.
 * @state_size: its size; ``TE_ENV(x)`` gives both
 *
 * Return: an event that yields the state as @step left it after the last round.
 */
te_event *te_loop(te_event *first, te_step_fn *step, const void *state, size_t state_size);

/**
 * te_stop() - end a te_loop() or te_serve(), from its step
 *
 * Return: a marker for the step to return as it is. Anywhere else it is te_never().
 */
te_event *te_stop(void);

/**
 * te_serve() - do rounds for ever, any number of them in each transaction
 * @first: the first round
 * @step: as for te_loop()
 * @state: the state, which is updated after each commit
 * @state_size: its size
 *
 * Unlike a loop around te_sync(), this serves a client that comes twice in one event. It
 * runs in constant memory. Give a round effects with te_on_commit().
 *
 * Return: 0 once a round has committed for which @step returns te_stop(); TE_FAILED once
 * one has committed with te_fail(); or an error of te_sync(), such as -EINTR.
 */
int te_serve(te_event *first, te_step_fn *step, void *state, size_t state_size);

/* Syncs */

#define TE_FAILED 1

/**
 * te_sync() - wait until an event can commit, and commit it
 * @event: the event
 * @result: NULL, or where to store what it yields, for te_value_free(). It is empty after
 *	an error.
 *
 * A signal handler without SA_RESTART aborts the wait with EINTR. It is no cancellation point.
 *
 * Return: 0 after a commit; TE_FAILED after a commit that ended in te_fail(); or a negative
 * errno, with nothing sent, received or taken. The exceptions are an error from a
 * te_wrap() function, and a result that is held for te_fetch().
 */
int te_sync(te_event *event, te_value *result);

/**
 * te_sync_until() - te_sync() with a deadline
 * @event: the event
 * @deadline: when to give up, on the clock of te_now(), or TE_NO_DEADLINE
 * @result: as for te_sync()
 *
 * Return: as te_sync(), or -ETIMEDOUT. When a commit and the deadline tie, the commit wins.
 */
int te_sync_until(te_event *event, uint64_t deadline, te_value *result);

/**
 * te_sync_for() - te_sync() with a time limit
 * @event: the event
 * @timeout: how long to wait
 * @result: as for te_sync()
 *
 * Return: as te_sync_until().
 */
int te_sync_for(te_event *event, uint64_t timeout, te_value *result);

/**
 * te_poll() - commit an event only if the syncs that wait now allow it
 * @event: the event
 * @result: as for te_sync()
 *
 * Unlike a deadline that has passed, this lets continuations run, as te_prefer() does.
 *
 * Return: as te_sync(), or -EAGAIN.
 */
int te_poll(te_event *event, te_value *result);

#define TE_DROP_FDS TE_SYNC_DROP_FDS

/**
 * te_fetch() - fetch a result that could not be handed over
 * @flags: 0, or TE_DROP_FDS to do without its descriptors, which then read as -1
 * @result: as for te_sync()
 *
 * A sync that commits when the process has no room for the result's descriptors or bytes
 * returns -EMFILE or -ENOMEM. The result is held until its thread fetches it, oldest
 * first, or exits; its actions and wraps run when it is fetched.
 *
 * Return: what te_sync() would have; the same error if there is still no room; or -ENOMSG
 * if the thread holds no result, which means that the sync did not commit.
 */
int te_fetch(unsigned int flags, te_value *result);

/* Syncs that do not block */

/* Any number of syncs behind one descriptor. One thread at a time may use a queue. */
typedef struct te_queue te_queue;

/**
 * struct te_completion - the end of a sync in a queue
 * @id: what te_queue_start() returned
 * @data: what it was given
 * @status: what te_sync_until() would have returned
 * @held: the sync has committed, and its result waits for te_queue_fetch()
 * @result: the result, for te_value_free()
 */
struct te_completion {
	int64_t id;
	void *data;
	int status;
	bool held;
	te_value result;
};

/**
 * te_queue_new() - make a queue, for an event loop
 * @queue: where to store it
 *
 * After fork(), the child can only free its copy (EPERM), which leaves the parent's alone.
 *
 * Return: 0 or a negative errno.
 */
int te_queue_new(te_queue **queue);

/**
 * te_queue_free() - cancel the syncs of a queue, and free it
 * @queue: the queue, or NULL
 *
 * Actions and wraps run as for te_queue_cancel(), and results are discarded.
 */
void te_queue_free(te_queue *queue);

/**
 * te_queue_fd() - the descriptor to watch
 * @queue: the queue
 *
 * Return: a descriptor, still the queue's, that is readable when te_queue_next() has work.
 */
int te_queue_fd(const te_queue *queue);

/**
 * te_queue_start() - begin a sync, and return at once
 * @queue: the queue
 * @event: any event
 * @deadline: as for te_sync_until()
 * @data: anything, for the completion
 *
 * Return: a positive id, for a sync that ends exactly once, in te_queue_next() or
 * te_queue_cancel(); or a negative errno, for one that never began.
 */
int64_t te_queue_start(te_queue *queue, te_event *event, uint64_t deadline, void *data);

/**
 * te_queue_next() - run the continuations that wait, and collect a sync that has ended
 * @queue: the queue
 * @completion: where to store its end, after its actions and wraps have run
 *
 * It never waits. Whenever the descriptor is readable, call it until it returns 0.
 *
 * Return: 1 with a completion, 0 with none, or a negative errno.
 */
int te_queue_next(te_queue *queue, struct te_completion *completion);

/**
 * te_queue_cancel() - end a sync now
 * @queue: the queue
 * @id: the sync
 * @result: as for te_sync()
 *
 * Return: -ECANCELED if the sync did nothing; what te_sync_until() would have, if it had ended
 * already; or -ENOENT if there is no such sync. No completion follows, except after
 * -EINPROGRESS, which only a queue with te_queue_set_submit() returns.
 */
int te_queue_cancel(te_queue *queue, int64_t id, te_value *result);

/**
 * te_queue_fetch() - te_fetch() for a sync in a queue
 * @queue: the queue
 * @id: a sync whose completion was ``held``, or for which te_queue_cancel() had no room
 * @flags: as for te_fetch()
 * @result: as for te_sync()
 *
 * Return: as te_fetch().
 */
int te_queue_fetch(te_queue *queue, int64_t id, unsigned int flags, te_value *result);

typedef int te_submit_fn(struct te_sync_args *args, void *data);

/**
 * te_queue_set_submit() - carry a queue's traffic some other way, such as io_uring
 * @queue: a queue with no syncs (EBUSY)
 * @submit: gets each start and answer in place of TE_IOC_SYNC, and returns 0 or a negative
 *	errno. After 0, the arguments stay valid until te_queue_submitted() or te_queue_free().
 * @data: anything, for @submit
 *
 * From then on the descriptor blocks, and te_queue_next() does not read it: the caller
 * does, for te_queue_feed().
 *
 * Return: 0 or a negative errno.
 */
int te_queue_set_submit(te_queue *queue, te_submit_fn *submit, void *data);

/**
 * te_queue_submitted() - tell a queue how a submission went
 * @queue: the queue
 * @args: what the function of te_queue_set_submit() was given
 * @status: 0 or a negative errno, from the kernel
 *
 * Call te_queue_next() afterwards: a sync that was refused has a completion.
 */
void te_queue_submitted(te_queue *queue, struct te_sync_args *args, int status);

/**
 * te_queue_feed() - give a queue what was read from its descriptor
 * @queue: the queue
 * @reports: the bytes of one read, aligned to 8, which are not needed afterwards
 * @len: how many
 *
 * Continuations run here. Call te_queue_next() afterwards.
 *
 * Return: 0, or -EBADMSG if these are not whole reports.
 */
int te_queue_feed(te_queue *queue, const void *reports, size_t len);

/* The module */

/**
 * te_module_info() - ask the module for its version, features and limits
 * @info: where to store them. What an older module does not know is zero.
 * @size: ``sizeof(*info)``
 *
 * Return: 0, -ENODEV if there is no module to ask, or another negative errno.
 */
int te_module_info(struct te_info *info, size_t size);

/**
 * te_api_version() - the newest kernel interface that this library knows
 *
 * Any library works with any module. An event that the module is too old for aborts
 * its sync with EOPNOTSUPP, and te_strerror() then names both versions.
 *
 * Return: the TE_API_VERSION that the library was built with.
 */
unsigned int te_api_version(void);

/**
 * te_require() - check that the library and the module can do what a program needs
 * @version: the oldest interface that will do, such as TE_API_VERSION
 * @features: TE_FEATURE_BPF, TE_FEATURE_URING, both or 0
 *
 * Return: 0, -EOPNOTSUPP, or an error of te_module_info().
 */
int te_require(unsigned int version, unsigned int features);

/**
 * te_strerror() - explain what a function of this library returned
 * @err: a negative errno, 0 or TE_FAILED
 *
 * Return: one line with the cause, the limit if one was passed, and what to do. It lasts
 * until the thread's next call of this function.
 */
const char *te_strerror(int err);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBTE_TE_H */
