// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/number.h"
#include "holders.h"
#include "kernel.h"
#include "lease.h"
#include "program.h"

bool inheriting;

int for_command(int pool)
{
	int file;

	if (!inheriting || pool < 0)
		return pool;
	file = te_pool_for_file(pool, TE_FOR_LIFE);
	if (file < 0)
		die_te(file);
	close(pool);
	return file;
}

/* Away from the numbers that a shell script redirects, if the limit allows. */
static void pass_on(int pool)
{
	if (inheriting && fcntl(pool, F_DUPFD, 200) < 0 &&
	    fcntl(pool, F_DUPFD, 10) < 0)
		fcntl(pool, F_SETFD, 0);
}

static void on_taken(te_value slots, const void *pool)
{
	(void)slots;
	pass_on(*(const int *)pool);
}

te_event *passed_on(te_event *take, int pool)
{
	return inheriting ? te_on_commit(take, on_taken, TE_ENV(pool)) : take;
}

bool is_repeated(char *const *paths, int index)
{
	static struct stat *files;

	files = must(reallocarray(files, index + 1, sizeof(*files)));
	if (stat(paths[index], &files[index])) {
		files[index] = (struct stat){ 0 };
		return false;
	}
	for (int i = 0; i < index; i++)
		if (files[i].st_ino == files[index].st_ino &&
		    files[i].st_dev == files[index].st_dev)
			return true;
	return false;
}

bool is_held_above(const char *path, pid_t pid, bool shared)
{
	int held = te_holds(path, pid, TE_ANCESTORS);

	if (held < 0)
		die_te(held);
	return held & (TE_HOLDS_ALONE | (shared ? TE_HOLDS_SHARE : 0));
}

static void on_alarm(int signal)
{
	(void)signal;
}

/*
 * flock(2) has no deadline, so a signal ends its wait. That repeats, in case it comes between
 * two calls. The command must find the signal as tectl did.
 */
static int flock_until(struct te_flock *locks, size_t count, unsigned int flags,
		       int64_t timeout)
{
	struct itimerspec times = {
		.it_value = { timeout / NSEC_PER_SEC, timeout % NSEC_PER_SEC },
		.it_interval.tv_nsec = 10 * TE_MSEC,
	};
	struct sigevent alarm = { .sigev_notify = SIGEV_SIGNAL,
				  .sigev_signo = SIGRTMIN };
	struct sigaction action = { .sa_handler = on_alarm }, old_action;
	sigset_t own, old_mask;
	timer_t timer;
	int err;

	sigemptyset(&own);
	sigaddset(&own, SIGRTMIN);
	if (sigaction(SIGRTMIN, &action, &old_action) ||
	    sigprocmask(SIG_UNBLOCK, &own, &old_mask) ||
	    timer_create(CLOCK_MONOTONIC, &alarm, &timer) ||
	    timer_settime(timer, 0, &times, NULL))
		die_errno("set a timer");
	err = te_flock(locks, count, flags);
	timer_delete(timer);
	sigprocmask(SIG_SETMASK, &old_mask, NULL);
	sigaction(SIGRTMIN, &old_action, NULL);
	return err == -EINTR ? -ETIMEDOUT : err;
}

static int flock_patiently(struct te_flock *locks, size_t count,
			   unsigned int flags)
{
	uint64_t began = te_now();
	int err = -EAGAIN;
	int64_t left;

	/* However short the time, locks that are free are taken. */
	if (patience.verbose || patience.timeout_ns != WAIT_FOREVER)
		err = te_flock(locks, count, flags | TE_FLOCK_NOWAIT);
	if (err != -EAGAIN)
		return err;
	if (patience.verbose)
		tell_of_wait();
	left = patience.timeout_ns - (int64_t)(te_now() - began);
	if (patience.timeout_ns == WAIT_FOREVER)
		err = te_flock(locks, count, flags);
	else
		err = left > 0 ? flock_until(locks, count, flags, left) :
				 -ETIMEDOUT;
	if (patience.verbose)
		tell_of_end(began, err);
	return err;
}

void commit_with_flock(struct te_flock *locks, size_t count, bool shared)
{
	int err = flock_patiently(locks, count, shared ? TE_FLOCK_SHARED : 0);

	if (err == -ETIMEDOUT)
		exit(patience.status);
	if (!err)
		err = te_flock_keep(locks, count,
				    inheriting ? TE_FLOCK_INHERITED : 0);
	if (err)
		die_te(err);
	for (size_t i = 0; i < count; i++) {
		note_lease((te_value){ .aux = locks[i].ending }, NULL);
		pass_on(locks[i].pool);
	}
}
