/* SPDX-License-Identifier: MIT */
/* Events and their combinators. Part of <te.h>. */
#ifndef LIBTE_TE_EVENT_H
#define LIBTE_TE_EVENT_H

#include <stdbool.h>

#include <linux/te.h>

#include "te-value.h"

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* An immutable description of what a sync does. */
typedef struct te_event te_event;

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
 * te_post() - leave a message in a channel's queue, without waiting for a receiver
 * @channel: a channel with the right to send
 * @message: the message, which cannot carry descriptors (ETOOMANYREFS)
 * @limit: the step waits while the queue holds this many messages, counting those on
 *	lease. It is at least 1 (ERANGE).
 *
 * The message joins the queue at the commit, so only a later transaction can receive it.
 * What the same transaction receives or settles makes room for it. Every kind of receive
 * takes posted messages, oldest first, along with those of waiting senders.
 *
 * The message stays when the process ends, and counts against its user's quota until it is
 * received (EDQUOT). A named channel keeps its messages for as long as its file exists. A
 * queue is memory, so it does not survive a reboot, or a broker that is killed.
 *
 * Return: an event that yields nothing.
 */
te_event *te_post(int channel, te_value message, unsigned int limit);

/**
 * te_recv() - receive a message without descriptors
 * @channel: a channel with the right to receive
 *
 * Return: an event that yields the message.
 */
te_event *te_recv(int channel);

#define TE_RECV_FDS TE_NODE_FDS
#define TE_RECV_SENDER TE_NODE_SENDER
#define TE_RECV_LEASE (1U << 16)

/**
 * te_recv_with() - receive a message with its descriptors or its sender, or on lease
 * @channel: a channel with the right to receive
 * @flags: TE_RECV_FDS to accept descriptors too, TE_RECV_SENDER to learn who sent it,
 *	TE_RECV_LEASE to take only a posted message, on lease
 *
 * The process gets a message's descriptors only when the receive commits. Before that, a
 * continuation sees placeholder numbers. It can use them in the event that it returns, as
 * channels, as pools or inside values, but it cannot use them anywhere else. If such a
 * descriptor is of the wrong kind for that event, or lacks a right, the event behaves as
 * te_never().
 *
 * A leased message belongs to the process, as a lease on a pool does. It is gone for good
 * once it is settled: by te_give() or te_settle() on the channel, or by an exit with status
 * 0. If the process ends in any other way, the message goes back to its place in the queue.
 *
 * Return: an event that yields the message. Its ``aux`` tells how often it has gone back.
 */
te_event *te_recv_with(int channel, unsigned int flags);

/**
 * te_settle() - finish with one of several leased messages
 * @channel: the channel from which the process has leased it, in an earlier transaction
 * @message: the bytes of the message. If the process has no such message on lease, the
 *	sync is aborted with ENOLCK.
 *
 * te_give() settles the newest or the oldest message, which will not do for a process whose
 * threads or tasks finish their jobs in any order.
 *
 * Return: an event that yields nothing.
 */
te_event *te_settle(int channel, te_value message);

/**
 * te_request() - send a request and receive its reply, in one transaction
 * @channel: a channel with the right to send
 * @request: the message, which must not be te_current() or te_var(). A new channel for
 *	the reply is added to it as its last descriptor.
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
 * te_new_channel() - make an anonymous channel inside a transaction
 *
 * Each sync gets another channel, and so does each place where this stands in an event. A
 * continuation finds it in ``fds[0]`` of its value, as the placeholder that
 * te_recv_with() describes, and te_current() sends it on. The process gets a descriptor
 * only if the channel is a part of the result.
 *
 * Return: an event that yields no bytes and one channel, which has both rights.
 */
te_event *te_new_channel(void);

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
 * A failure does not undo anything: the steps before it still commit. If nothing catches
 * it, te_sync() returns TE_FAILED.
 *
 * Return: an event that can always be passed.
 */
te_event *te_fail(te_value value);

/**
 * te_error() - abort the sync, with nothing committed
 * @err: the negative errno for te_sync() to return
 *
 * A constructor returns such an event when it fails. A continuation, or the function of
 * te_guard(), can return one to report an error of its own. Any event that is built from
 * it carries the same error. A NULL event counts as the error -ENOMEM.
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
 * Return: the time in nanoseconds. TE_USEC, TE_MSEC and TE_SEC are the numbers of
 * nanoseconds in a microsecond, a millisecond and a second.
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
 * Return: an event that yields no bytes. The value's ``aux`` has the poll events that
 * occurred.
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
 * @value: the value that this sync brings, called its share. It cannot have
 *	descriptors.
 *
 * Return: an event that yields the shares of all the syncs, which te_meet_share() picks
 * apart. The value's ``aux`` is this sync's rank, which is its position in the order of
 * arrival.
 */
te_event *te_meet(int channel, unsigned int count, te_value value);

/**
 * te_meet_share() - pick one share out of what te_meet() yielded
 * @all: what it yielded
 * @count: the count it was given
 * @rank: whose share, from 0
 *
 * Return: a value that points into @all, or an empty value if there is no such share. Its
 * bytes are not aligned, and no NUL follows them.
 */
te_value te_meet_share(te_value all, unsigned int count, unsigned int rank);

/**
 * te_take() - lease slots of a pool
 * @pool: the pool
 * @count: how many
 *
 * The slots are held as a lease, which belongs to the process. The lease survives exec and
 * close(), and a child does not inherit it through fork(). It ends when the process calls
 * te_give(), or when the process ends.
 *
 * Return: an event that yields the slots' numbers, as an array of uint32_t. Its ``aux`` tells
 * how their last lease ended: TE_ENDED_GIVEN, TE_ENDED_EXITED or TE_ENDED_KILLED; or
 * TE_ENDED_UNKNOWN, if a broker could not learn which of the last two.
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
 * @pool: the pool; or a channel, to settle a message that was leased from it
 * @slot: a slot of the lease, or TE_ANY_SLOT for the process's newest lease on @pool. On a
 *	channel, 0 stands for the oldest. If the process holds no such lease, the sync is aborted with ENOLCK.
 *
 * Return: an event that yields nothing.
 */
te_event *te_give(int pool, unsigned int slot);

/**
 * te_upgrade() - turn a shared lease into one that holds its pool alone
 * @pool: the pool. If the process has no lease on it, the sync is aborted with ENOLCK. Of
 *	several, the newest is meant.
 *
 * The step waits until no other lease is left, and keeps its share meanwhile. It goes ahead of
 * all who wait to take the pool, since they may be waiting for that very share. They keep their
 * order. If another holder already waits to convert, each would wait for the other, so the
 * second sync is aborted with EDEADLK, and its lease stays as it was.
 *
 * The lease must be older than the transaction, and the step the first that the process makes
 * on that pool in it.
 *
 * Return: an event that yields nothing.
 */
te_event *te_upgrade(int pool);

/**
 * te_downgrade() - turn an exclusive lease into a shared one
 * @pool: as for te_upgrade()
 *
 * There is no moment at which the lease is not held, so no writer gets in between. Sharers at
 * the head of the line join it at once. The step waits only if others hold slots of the pool.
 *
 * Return: an event that yields nothing.
 */
te_event *te_downgrade(int pool);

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
 * If it depends on a partner's continuation whether @first can commit, that continuation
 * gets a short time to answer. te_module_info() gives that time as ``grace_ms``.
 *
 * If @second could commit, but the search cannot decide about @first in the time that
 * te_poll() gets, the sync is aborted with ETIME.
 *
 * Return: an event that yields what the chosen one does.
 */
te_event *te_prefer(te_event *first, te_event *second);

/**
 * te_choose_in_order() - do one of two events, trying the first one first
 * @first: the one to try first
 * @second: the other
 *
 * This is the choice between ending and going on that te_loop() makes after each round,
 * for loops that are written in another way. Unlike te_choose(), it may starve @second.
 * Unlike te_prefer(), it does not wait for a continuation to decide about @first.
 *
 * Return: an event that yields what the chosen one does.
 */
te_event *te_choose_in_order(te_event *first, te_event *second);

/**
 * te_seq() - do one event and then another, both or neither
 * @first: the first event. If it ends in te_wrap(), the sync fails with EILSEQ.
 * @second: the second event. At its start, te_current() stands for what @first
 *	yielded.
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
 * @event: the first event. If it ends in te_wrap(), the sync fails with EILSEQ.
 * @fn: the continuation, which gets the value of @event and returns the second event
 * @env: the environment, which is bytes that are copied and passed to @fn. In place of
 *	both this and @env_size, write ``TE_ENV(x)`` to pass a variable, or TE_NO_ENV.
 * @env_size: how many
 *
 * A continuation runs on the thread that syncs. It may run any number of times, and for
 * values that never commit. So it must have no effects, and its answer must depend only on
 * the bytes of its value and its environment. A sync inside it fails with EDEADLK.
 *
 * The event that it returns may use te_on_commit() and te_wrap(). It must not use
 * te_guard() or te_wrap_abort(), since those would have effects for a path that was only
 * tried. If it does, the sync is aborted with EILSEQ.
 *
 * Return: an event that yields what the second does.
 */
te_event *te_then(te_event *event, te_then_fn *fn, const void *env,
		  size_t env_size);

typedef te_value te_map_fn(te_value value, const void *env);

/**
 * te_map() - replace the value of an event by a function of it, inside the transaction
 * @event: the event
 * @fn: returns the new value, and must follow the rules for a continuation of te_then().
 *	That value may be a te_int(), or point into the old value or the environment. It
 *	must not point at a local variable. Copy such bytes with te_value_set() and return
 *	the copy, which the library frees and which must have no descriptors (EINVAL).
 * @env: bytes to copy for @fn
 * @env_size: how many
 *
 * Unlike te_wrap(), this may be followed by steps, which see the new value.
 *
 * Return: an event that yields the bytes and the descriptors that @fn returns.
 */
te_event *te_map(te_event *event, te_map_fn *fn, const void *env,
		 size_t env_size);

/* te_both() uses the variables from this one on. */
#define TE_VAR_RESERVED 0x8000

/**
 * te_both() - do one event and then another, both or neither, and keep both values
 * @first: the first event
 * @second: the second event. At its start, te_current() stands for the same value as at
 *	the start of @first.
 *
 * The pair is one value, so the limits on a message hold for the two halves together with
 * 64 more bytes. Neither event may end in te_wrap(), and a path that goes through
 * te_both() must not use a variable from TE_VAR_RESERVED on.
 *
 * Return: an event that yields a pair, which te_first() and te_second() take apart.
 */
te_event *te_both(te_event *first, te_event *second);

/**
 * te_first() - pick the first value out of what te_both() yielded
 * @pair: what it yielded
 *
 * Return: a value that points into @pair, with the descriptors, the ``aux`` and the sender
 * that it had; or an empty value if @pair is no pair. If @pair is a result, te_keep_fd()
 * works on this value too.
 */
te_value te_first(te_value pair);

/**
 * te_second() - pick the second value out of what te_both() yielded
 * @pair: what it yielded
 *
 * Return: as te_first().
 */
te_value te_second(te_value pair);

/**
 * te_catch() - handle te_fail()
 * @event: the event that may fail
 * @handler: what follows a failure, in the same transaction. It starts with the failure's
 *	value as te_current(), so ``te_then(te_always(te_current()), ...)`` can look at it.
 *
 * Return: an event that yields what @event does, or else what @handler does.
 */
te_event *te_catch(te_event *event, te_event *handler);

#define TE_TIMED_OUT "timed out"

/**
 * te_timeout() - give an event a time limit
 * @event: the event
 * @delay: how long after the sync began to give up. The limit holds even if a long search
 *	for @event is still going on.
 *
 * Return: an event that does @event, or else fails as ``te_fail(te_str(TE_TIMED_OUT))``.
 */
te_event *te_timeout(te_event *event, uint64_t delay);

/**
 * te_bind() - name what an event yields, for te_var() on the rest of the path
 * @event: the event
 * @var: the number of the variable. One above TE_VAR_MAX is the error ERANGE.
 *
 * Return: an event that yields what @event does.
 */
te_event *te_bind(te_event *event, unsigned int var);

#define TE_CMP_BINARY (1U << 8)

/**
 * te_if() - accept only values that pass a comparison, inside the kernel
 * @event: the event whose value is compared. If it is a receive, a message that is
 *	refused stays with its sender.
 * @relation: TE_CMP_SAME and TE_CMP_DIFFERENT compare bytes, and TE_CMP_GLOB matches a
 *	shell pattern. TE_CMP_EQ, TE_CMP_NE, TE_CMP_LT, TE_CMP_LE, TE_CMP_GT and TE_CMP_GE
 *	compare numbers in decimal text. Add TE_CMP_BINARY to one of those six to compare
 *	values that hold an int64_t.
 * @operand: the right-hand side. A pattern of more than TE_GLOB_MAX bytes is the error
 *	ENAMETOOLONG.
 *
 * Return: an event that yields what @event does.
 */
te_event *te_if(te_event *event, unsigned int relation, te_value operand);

typedef bool te_test_fn(te_value value, const void *env);

/**
 * te_when() - accept only values that pass a test written in C
 * @event: the event
 * @fn: the test, which must follow the rules for a continuation of te_then()
 * @env: bytes to copy for @fn
 * @env_size: how many
 *
 * Return: an event that yields what @event does.
 */
te_event *te_when(te_event *event, te_test_fn *fn, const void *env,
		  size_t env_size);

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
 * Threads may share an event. Reusing an event saves work, because it is translated for
 * the kernel only once, unless it contains te_guard().
 *
 * A server that chooses among many channels should build that choice once, and pass
 * te_ref() of it to te_sync(), te_sync_for() or te_sync_until() each time. The module then
 * keeps it ready between the syncs, as it would an epoll set. It keeps one event for each
 * thread, whose only steps are sends, receives and hang-ups, and which has no time, guard
 * in eBPF, te_ready(), te_borrow() or descriptor to send.
 *
 * If one expression uses an event twice, call te_ref() before that expression and not
 * inside it. C evaluates arguments in any order, so another constructor might consume and
 * free the event first.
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
 * @fn: runs if the committed path ends with @event, and may have effects and sync
 *	itself. It may replace the result, either with te_value_set(), or by freeing it and
 *	storing the result of another sync there. If it returns anything but 0, the wraps
 *	around this one do not run, and te_sync() returns that number even though it has
 *	committed.
 * @env: bytes to copy for @fn
 * @env_size: how many
 *
 * If one wrap is put around another, the inner one runs first. No step can follow a wrap,
 * because its value does not exist until after the commit. A sync on such an event fails
 * with EILSEQ.
 *
 * Return: an event that yields the result as @fn leaves it.
 */
te_event *te_wrap(te_event *event, te_wrap_fn *fn, const void *env,
		  size_t env_size);

/**
 * te_wrap_sync() - after the commit, sync on another event
 * @event: the event
 * @next: what to sync on if the committed path ends with @event. At its start,
 *	te_current() stands for the bytes and the descriptors that @event yielded.
 *
 * This is a te_wrap() whose function calls te_sync(), so it makes two transactions. The
 * second has no deadline. If it is aborted, the first has still committed.
 *
 * Return: an event that yields what @next does.
 */
te_event *te_wrap_sync(te_event *event, te_event *next);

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
te_event *te_on_commit(te_event *event, te_commit_fn *fn, const void *env,
		       size_t env_size);

typedef void te_abort_fn(const void *env);

/**
 * te_wrap_abort() - act after the sync, if it did not take an event
 * @event: the event
 * @fn: runs once if the committed path does not enter @event, or if the sync is aborted.
 *	It runs before other actions and wraps, and may have effects and sync itself.
 * @env: bytes to copy for @fn
 * @env_size: how many
 *
 * If te_ref() is used to put the returned event in several places, @fn runs once for each
 * place that was not entered. If a sync cannot even begin, because a constructor failed or
 * memory ran out, it runs neither this action nor any function of te_guard().
 *
 * Return: an event that yields what @event does.
 */
te_event *te_wrap_abort(te_event *event, te_abort_fn *fn, const void *env,
			size_t env_size);

/* Loops */

typedef te_event *te_step_fn(te_value value, void *state);

/**
 * te_loop() - do one round or more, as many as the partners need, in one transaction
 * @first: the first round
 * @step: called after each round with what the round yielded and a copy of the state.
 *	It updates that copy, and returns the event for the next round, or te_stop(). It
 *	must follow the rules for a continuation of te_then().
 * @state: the state at the start, which is copied. It must hold no received descriptor.
 * @state_size: its size; ``TE_ENV(x)`` gives both
 *
 * Return: an event that yields the state as @step left it after the last round.
 */
te_event *te_loop(te_event *first, te_step_fn *step, const void *state,
		  size_t state_size);

/**
 * te_stop() - end a te_loop() or te_serve(), from its step
 *
 * Return: a marker, which the step function must return directly. Anywhere else, such as
 * inside another event, it behaves as te_never().
 */
te_event *te_stop(void);

/**
 * te_serve() - do rounds for ever, any number of them in each transaction
 * @first: the first round
 * @step: as for te_loop()
 * @state: the state, which is updated after each commit
 * @state_size: its size
 *
 * Unlike a loop around te_sync(), this can serve a client that comes twice in one event.
 * Its use of memory does not grow with the number of transactions.
 *
 * To give a round effects, use te_on_commit(). A transaction may end after any round, so a
 * round must not use a variable that another round has bound.
 *
 * If this returns because a result is held, call te_fetch(). That updates @state and
 * yields the last round's value, which you can pass to @step to get the next round.
 *
 * Return: 0 once a round has committed for which @step returns te_stop(); TE_FAILED once
 * one has committed with te_fail(); or an error of te_sync(), such as -EINTR.
 */
int te_serve(te_event *first, te_step_fn *step, void *state, size_t state_size);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBTE_TE_EVENT_H */
