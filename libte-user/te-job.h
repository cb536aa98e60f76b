/* SPDX-License-Identifier: MIT */
/* Locks for jobs: who holds a lease, changing a pool in use, and flock(2). te.h includes this. */
#ifndef LIBTE_TE_JOB_H
#define LIBTE_TE_JOB_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/**
 * te_pool_for_process() - open a pool again, to take leases for another process
 * @pool: the pool
 * @pidfd: the process, which must be the caller's own user's. It can be closed afterwards.
 * @flags: 0 or TE_INHERIT
 *
 * Whoever takes, gives or converts through the new descriptor does so for that process. The
 * lease is that process's in every way: it outlasts the caller and the descriptor, and ends
 * when the process does. While the process is stopped it is given none, and once it has ended
 * a take is aborted with ESRCH.
 *
 * Return: a descriptor; -EPERM for another user's process; -ESRCH for one that has ended;
 * -EOPNOTSUPP if the module is too old; or another negative errno.
 */
int te_pool_for_process(int pool, int pidfd, unsigned int flags);

#define TE_FOR_LIFE (1U << 6)

/**
 * te_pool_for_file() - open a pool again, with leases that belong to the descriptor
 * @pool: the pool
 * @flags: any of TE_INHERIT, to keep the descriptor across exec, and TE_FOR_LIFE
 *
 * What is taken through the new descriptor belongs to its open file, as a lock of flock() does.
 * Children inherit it, any of them can give it back, and it ends with the last close. With
 * TE_FOR_LIFE it lasts until the calling process has ended as well, whatever that closes.
 *
 * The next holder is told TE_ENDED_KILLED if the calling process was killed. The module also
 * says so if the last process to have the descriptor was.
 *
 * Return: a descriptor, -EOPNOTSUPP if the module is too old, or another negative errno.
 */
int te_pool_for_file(int pool, unsigned int flags);

/**
 * te_pool_resize() - change the size of a pool that is in use
 * @path: the file that names it, which the caller must be allowed to write
 * @slots: the new size
 *
 * Waiters get new slots at once, in their order. Shrinking ends no lease: nobody gets a slot
 * until fewer than @slots are held. Those who have opened the pool as a lock still hold it one
 * at a time; see te_pool_open(). The size lasts for as long as the pool is in use.
 *
 * Return: 0; -ESRCH if the pool is not in use; -ERANGE; -EOPNOTSUPP if the module is too old;
 * or another negative errno, which may be one of open().
 */
int te_pool_resize(const char *path, unsigned int slots);

/**
 * te_create() - make the file for a channel or a pool, with a given mode
 * @path: the file. If it exists, it is left as it is.
 * @mode: its permissions, whatever the umask, at most 0777
 *
 * Where the file system allows, nobody sees the file with any other mode.
 *
 * Return: 1 if the file was made, 0 if it was there, or a negative errno.
 */
int te_create(const char *path, unsigned int mode);

#define TE_ANCESTORS (1U << 0)

#define TE_HOLDS_SHARE (1 << 0)
#define TE_HOLDS_SLOTS (1 << 1)
#define TE_HOLDS_ALONE (1 << 2)

/**
 * te_holds() - tell how a process holds a pool
 * @path: the file that names the pool
 * @pid: the process
 * @flags: 0, or TE_ANCESTORS to count the leases of its parent, and of that one's, too
 *
 * A job that may be run by another that has its lock can so go on instead of waiting for ever.
 * See te_lease_is_held_by() for the leases of open files.
 *
 * Return: a negative errno; or any of TE_HOLDS_SHARE for a shared lease, TE_HOLDS_ALONE for one
 * that keeps all others out, and TE_HOLDS_SLOTS for any other. It is 0 if there is no such file.
 */
int te_holds(const char *path, int pid, unsigned int flags);

#define TE_FLOCK_SHARED (1U << 0)
#define TE_FLOCK_NOWAIT (1U << 1)
#define TE_FLOCK_INHERITED (1U << 2)

struct te_flock {
	const char *path;
	unsigned int mode;
	int pool;
	int file;
	unsigned int ending;
};

/**
 * te_flock() - take locks, and the locks of flock(2) on their files too
 * @locks: for each, the ``path`` of its file, the ``mode`` with which that is to be made again
 *	if it is deleted meanwhile, and its open ``pool``. This sets ``file`` to the descriptor that
 *	has the lock of flock(), and ``ending`` to how the last lease ended.
 * @count: how many; no two may be of one file
 * @flags: any of TE_FLOCK_SHARED, and TE_FLOCK_NOWAIT to give up rather than wait
 *
 * This lets programs that use te exclude those that still use flock(), and the other way round.
 * It gets all the locks of both kinds or none, and holds none while it waits. To end them, give
 * each lease back and close each ``file``.
 *
 * The wait has no deadline, because flock() has none. A signal whose handler was installed
 * without SA_RESTART ends it.
 *
 * Return: 0, -EAGAIN, -EINTR, or another negative errno. After an error nothing is held.
 */
int te_flock(struct te_flock *locks, size_t count, unsigned int flags);

/**
 * te_flock_keep() - make the locks from te_flock() last as long as the process does
 * @locks: as te_flock() has left them. This changes each ``file``.
 * @count: how many
 * @flags: 0, or TE_FLOCK_INHERITED for locks that also last while any child has their
 *	descriptors
 *
 * A lease survives exec and close(), and stays behind at fork(). A lock of flock() does neither.
 * So this starts a small process, no child of the caller's, which has the files open and
 * unlocks them when the caller has ended. Call it before exec, from the only thread.
 *
 * Return: 0 or a negative errno.
 */
int te_flock_keep(struct te_flock *locks, size_t count, unsigned int flags);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBTE_TE_JOB_H */
