// SPDX-License-Identifier: MIT
/*
 * Leases together with the locks of flock(2). The two cannot be taken in one transaction, so
 * this waits for one kind with nothing held, tries the rest, and starts over if that fails.
 */

#include <errno.h>
#include <fcntl.h>
#include <linux/sched/types.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fd.h"
#include "te.h"

/* How long the keeper of a holder that has just ended may take to unlock its files. */
#define GRACE (200 * TE_MSEC)

static int operation_for(unsigned int flags)
{
	return flags & TE_FLOCK_SHARED ? LOCK_SH : LOCK_EX;
}

static void close_file(struct te_flock *lock)
{
	if (lock->file >= 0)
		te_close(lock->file);
	lock->file = -1;
}

static void close_files(struct te_flock *locks, size_t count)
{
	for (size_t i = 0; i < count; i++)
		close_file(&locks[i]);
}

static int open_file(struct te_flock *lock, int access)
{
	int err = te_create(lock->path, lock->mode);

	close_file(lock);
	lock->file = err < 0 ? err :
			       te_open_file(lock->path, access | O_NONBLOCK);
	return lock->file < 0 ? lock->file : 0;
}

/* Locks the file that is at the path now, which is the one that users of flock() will open. */
static int lock_file(struct te_flock *lock, int operation)
{
	int err = 0;

	if (lock->file < 0 || !te_is_at(lock->file, lock->path))
		err = open_file(lock, O_RDONLY);
	if (err || !flock(lock->file, operation))
		return err;
	/* NFS gives an exclusive lock only to a writer. */
	if (errno != EBADF)
		return -errno;
	return open_file(lock, O_RDWR)		    ?:
		       flock(lock->file, operation) ? -errno :
						      0;
}

static void note_ending(te_value slots, const void *env)
{
	*(*(unsigned int *const *)env) = slots.aux;
}

/* The endings of this take are left in @endings. */
static te_event *takes(const struct te_flock *locks, size_t count,
		       unsigned int flags, unsigned int *endings)
{
	te_event *all = NULL;

	for (size_t i = 0; i < count; i++) {
		unsigned int *ending = &endings[i];
		te_event *take =
			te_on_commit(flags & TE_FLOCK_SHARED ?
					     te_take_shared(locks[i].pool) :
					     te_take(locks[i].pool, 1),
				     note_ending, TE_ENV(ending));

		all = i ? te_seq(all, take) : take;
	}
	return all;
}

static void give_all(const struct te_flock *locks, size_t count)
{
	for (size_t i = 0; i < count; i++)
		while (te_sync(te_give(locks[i].pool, TE_ANY_SLOT), NULL) ==
		       -EINTR)
			;
}

/* With the leases held: 0, or the error for the file of lock *@busy. */
static int lock_files(struct te_flock *locks, size_t count, unsigned int flags,
		      const unsigned int *endings, size_t *busy)
{
	uint64_t until = te_now() + GRACE;

	for (size_t i = 0; i < count; i++)
		if (endings[i] != TE_ENDED_GIVEN &&
		    locks[i].ending != TE_ENDED_KILLED)
			locks[i].ending = endings[i];
	for (*busy = 0; *busy < count;) {
		int err = lock_file(&locks[*busy],
				    operation_for(flags) | LOCK_NB);

		if (!err)
			++*busy;
		else if (err != -EAGAIN || endings[*busy] == TE_ENDED_GIVEN ||
			 te_now() > until)
			return err;
		else
			usleep(1000);
	}
	return 0;
}

static int take_both(struct te_flock *locks, size_t count, unsigned int flags,
		     unsigned int *endings)
{
	bool wait = !(flags & TE_FLOCK_NOWAIT), has_file = false;

	for (;;) {
		te_event *event = takes(locks, count, flags, endings);
		int err = wait && !has_file ? te_sync(event, NULL) :
					      te_poll(event, NULL);
		size_t busy = count;

		if (!err) {
			err = lock_files(locks, count, flags, endings, &busy);
			if (!err)
				return 0;
			give_all(locks, count);
		}
		close_files(locks, count);
		if (err != -EAGAIN || !wait)
			return err;
		has_file = busy < count;
		err = has_file ? lock_file(&locks[busy], operation_for(flags)) :
				 0;
		if (err) {
			close_file(&locks[busy]);
			return err;
		}
	}
}

int te_flock(struct te_flock *locks, size_t count, unsigned int flags)
{
	unsigned int *endings;
	int err;

	if (!count || flags & ~(TE_FLOCK_SHARED | TE_FLOCK_NOWAIT))
		return -EINVAL;
	for (size_t i = 0; i < count; i++) {
		locks[i].file = -1;
		locks[i].ending = TE_ENDED_GIVEN;
	}
	endings = calloc(count, sizeof(*endings));
	if (!endings)
		return -ENOMEM;
	err = take_both(locks, count, flags, endings);
	free(endings);
	return err;
}

/* Since Linux 6.12, a process that asks for short turns gets one sooner when it wakes. */
static void ask_for_short_turns(void)
{
	struct sched_attr attr = { .size = sizeof(attr),
				   .sched_nice = getpriority(PRIO_PROCESS, 0),
				   .sched_runtime = TE_MSEC / 10 };

	syscall(SYS_sched_setattr, 0, &attr, 0);
}

/* @fds are the files, a pidfd, and a pipe whose closing says that the keeper is ready. */
static __attribute__((noreturn)) void keep(const int *fds, size_t count,
					   bool unlock)
{
	struct pollfd end = { .fd = fds[count], .events = POLLIN };

	prctl(PR_SET_NAME, "te-flock");
	ask_for_short_turns();
	te_close(fds[count + 1]);
	while (poll(&end, 1, -1) < 0)
		;
	for (size_t i = 0; i < count; i++) {
		if (unlock)
			flock(fds[i], LOCK_UN);
		te_close(fds[i]);
	}
	_exit(0);
}

/* The keeper has no terminal, pipe or directory of the job's, and only SIGKILL ends it early. */
static int start_keeper(const int *fds, size_t count, bool unlock)
{
	sigset_t all, old;
	int status = 0;
	pid_t child;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, &old);
	child = fork();
	if (!child) {
		te_close_all_but(fds, count + 2);
		child = setsid() < 0 || chdir("/") ? -1 : fork();
		if (!child)
			keep(fds, count, unlock);
		_exit(child < 0 ? errno : 0);
	}
	if (child < 0)
		status = W_EXITCODE(errno, 0);
	else
		waitpid(child, &status, 0);
	sigprocmask(SIG_SETMASK, &old, NULL);
	return WIFEXITED(status) ? -WEXITSTATUS(status) : -ECHILD;
}

/* A keeper that had yet to run when a short job ended would be late to unlock its files. */
static int start_keeper_and_wait(int *fds, size_t count, bool unlock)
{
	int ready[2], err;
	char none;

	if (pipe2(ready, O_CLOEXEC))
		return -errno;
	fds[count + 1] = ready[1];
	err = start_keeper(fds, count, unlock);
	te_close(ready[1]);
	while (read(ready[0], &none, 1) < 0 && errno == EINTR)
		;
	te_close(ready[0]);
	return err;
}

/* Away from the numbers that a shell script redirects, if the limit allows. */
static void keep_across_exec(struct te_flock *lock)
{
	int moved = fcntl(lock->file, F_DUPFD, 200);

	if (moved < 0)
		moved = fcntl(lock->file, F_DUPFD, 10);
	if (moved < 0) {
		fcntl(lock->file, F_SETFD, 0);
		return;
	}
	close_file(lock);
	lock->file = moved;
}

/* The job has the files open too, in case its keeper is killed. */
int te_flock_keep(struct te_flock *locks, size_t count, unsigned int flags)
{
	int *fds, err;

	if (flags & ~TE_FLOCK_INHERITED)
		return -EINVAL;
	fds = calloc(count + 2, sizeof(*fds));
	if (!fds)
		return -ENOMEM;
	for (size_t i = 0; i < count; i++) {
		keep_across_exec(&locks[i]);
		fds[i] = locks[i].file;
	}
	err = te_own_pidfd();
	if (err >= 0) {
		fds[count] = err;
		err = start_keeper_and_wait(fds, count,
					    !(flags & TE_FLOCK_INHERITED));
		te_close(fds[count]);
	}
	free(fds);
	return err;
}
