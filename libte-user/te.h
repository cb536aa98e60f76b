/* SPDX-License-Identifier: MIT */
#ifndef LIBTE_TE_H
#define LIBTE_TE_H

#include "te-value.h"
#include "te-event.h"
#include "te-queue.h"
#include "te-query.h"
#include "te-job.h"

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/**
 * DOC: libte - transactional events for processes
 *
 * An event describes what a process wants to do, such as sending a message or taking a
 * lock. Making an event does nothing yet. te_sync() performs it, together with the events
 * of its partners, either entirely or not at all. te(7) defines the terms that these pages
 * use.
 *
 * This either sends 5 on one channel, or moves a message from a second to a third:
 *
 *	static te_event *forward(te_value msg, const void *env)
 *	{
 *		return te_send(*(const int *)env, msg);
 *	}
 *
 *	err = te_sync(te_choose(te_send(c1, te_str("5")),
 *				te_then(te_recv(c2), forward, TE_ENV(c3))), NULL);
 *
 * A function that takes an event consumes it, even if the function fails, so the caller
 * must not use or free that event again. A function that makes an event is called a
 * constructor. If it fails, it returns an event that carries the error to te_sync(). So in
 * an expression like the one above there is nothing to check and nothing to free. To use
 * an event more than once, call te_ref().
 *
 * An event yields a value, which for a receive is the message. The value of the whole
 * event is the result of te_sync().
 *
 * Constructors copy the bytes of values, and of environments, which are the data that a
 * callback is given. They do not duplicate descriptors, which must stay open until the
 * sync has ended.
 *
 * A function that returns an int returns a negative errno on failure, which te_strerror()
 * explains. Descriptors are close-on-exec unless TE_INHERIT is given. Times are
 * nanoseconds, and absolute ones are on the clock of te_now().
 *
 * Any thread may call any function, and so may a child after fork(). A signal handler must
 * not. From its first call until it exits, each thread keeps one descriptor of its own
 * open. If the program closes that descriptor, the library opens another.
 *
 * The library uses the kernel module if that is loaded, and otherwise starts te-broker(1),
 * whose page says how the two differ. With a broker, two more errors can occur. EADDRINUSE
 * means that another engine has a name. ECONNRESET means that the broker has ended: nothing
 * happened, and the channels and pools must be opened again.
 */

/* Channels and pools. Each is a descriptor, to be closed with close(). */

#define TE_RECV TE_RIGHT_RECV
#define TE_SEND TE_RIGHT_SEND
#define TE_INHERIT (1U << 2)
#define TE_NONBLOCK (1U << 3)
#define TE_EXISTING (1U << 4)
#define TE_COUNTED (1U << 5)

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
 * te_hangup() on one end waits until every process has closed the other end.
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
 * This opens the file and closes it again. As with any close(), that releases the fcntl()
 * locks that the process has on the file.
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
 * @slots: its size. With 0, a pool that is in use keeps its size, and any other gets 1
 *	slot.
 * @flags: any of TE_INHERIT and TE_EXISTING, as for te_channel_open(), and TE_COUNTED
 * @actual: NULL, or where to store its size, which is stored even if the call returns
 *	-EEXIST
 *
 * After te_pool_resize(), @slots may be the size that the pool has or the one that it was made
 * with. A pool that is opened for a size of 1 is opened as a lock: whatever size it comes to
 * have, a take through that descriptor holds it alone. With TE_COUNTED it is opened as a pool
 * that happens to have one slot, and a take gets one of however many there are then.
 *
 * While a pool is in use, @path keeps leading to it even if the file or a directory above it
 * is replaced. te(7) has the rules.
 *
 * Return: a descriptor; -EEXIST if it is in use with another size; -EBUSY if the file has been
 * replaced, and the pool is held by somebody with whom the new file does not share it; or
 * another negative errno.
 */
int te_pool_open(const char *path, unsigned int slots, unsigned int flags,
		 unsigned int *actual);

/* Syncs */

#define TE_FAILED 1

/**
 * te_sync() - wait until an event can commit, and commit it
 * @event: the event
 * @result: NULL, or where to store the value that the event yields. Free it with
 *	te_value_free(). After an error it is empty.
 *
 * A signal whose handler was installed without SA_RESTART aborts the wait with EINTR. This
 * function is not a cancellation point for pthread_cancel().
 *
 * Return: 0 after a commit; TE_FAILED after a commit that ended in te_fail(); or a
 * negative errno. After an error nothing has been sent, received or taken, with two
 * exceptions. An error from a te_wrap() function comes after the commit. And -EMFILE or
 * -ENOMEM may mean that the sync committed, and that its result is held for te_fetch().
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
 * This does not wait for a partner to arrive. Unlike a sync whose deadline has already
 * passed, it does give continuations a short time to run, as te_prefer() does.
 *
 * A poll does not hang on a hard search. If it cannot be decided within a second, which is
 * the parameter decide_ms of te(4), it fails and does not guess. te-search(7) says which
 * events are that costly.
 *
 * Return: as te_sync(); -EAGAIN if the event cannot commit now; or -ETIME if the search was
 * cut short, so that it is not known whether it could.
 */
int te_poll(te_event *event, te_value *result);

#define TE_DROP_FDS TE_SYNC_DROP_FDS

/**
 * te_fetch() - fetch a result that could not be handed over
 * @flags: 0, or TE_DROP_FDS to do without its descriptors, which then read as -1
 * @result: as for te_sync()
 *
 * If a sync commits when the process has no room for the descriptors or the bytes of its
 * result, it returns -EMFILE or -ENOMEM. The result is then held until the same thread
 * fetches it or exits. Make room, and call this function. It fetches the oldest result
 * that is held, and runs that sync's actions and wraps.
 *
 * Return: what te_sync() would have returned; the same error if there is still no room; or
 * -ENOMSG if the thread holds no result, which means that the sync did not commit.
 */
int te_fetch(unsigned int flags, te_value *result);

/* The module */

/**
 * te_module_info() - ask the module for its version, features and limits
 * @info: where to store them. Fields that an older module does not know are set to
 *	zero.
 * @size: ``sizeof(*info)``
 *
 * Return: 0, -ENODEV if there is no module to ask, or another negative errno.
 */
int te_module_info(struct te_info *info, size_t size);

/**
 * te_api_version() - the newest kernel interface that this library knows
 *
 * Any version of the library works with any version of the module. If the module is too
 * old for an event, the sync is aborted with EOPNOTSUPP, and te_strerror() then names both
 * versions.
 *
 * Return: the TE_API_VERSION that the library was built with.
 */
unsigned int te_api_version(void);

/**
 * te_require() - check that the library and the module can do what a program needs
 * @version: the oldest interface that will do, such as TE_API_VERSION
 * @features: any of TE_FEATURE_BPF, TE_FEATURE_URING and TE_FEATURE_JOBS, or 0
 *
 * Return: 0, -EOPNOTSUPP, or an error of te_module_info().
 */
int te_require(unsigned int version, unsigned int features);

/**
 * te_strerror() - explain what a function of this library returned
 * @err: a negative errno, 0 or TE_FAILED
 *
 * Return: one line of text that gives the cause, the limit if one was exceeded, and what
 * to do. The text is valid until the thread calls this function again.
 */
const char *te_strerror(int err);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBTE_TE_H */
