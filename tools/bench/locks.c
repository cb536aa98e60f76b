// SPDX-License-Identifier: MIT
/* Locks of every kind here are freed when their holder dies, as a lease is. */
#include <fcntl.h>
#include <pthread.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"
#include "semaphores.h"

#define MAX_LOCKS 5

/* Only pools and semaphores come more than one to a set. */
struct locks {
	enum lock_kind kind;
	int nr;
	int pools[MAX_LOCKS];
	pthread_mutex_t mutex;
	struct {
		_Alignas(64) atomic_bool taken;
	} marks[MAX_LOCKS];
};

/* What one process locks: @a and @b at once, or one lock if they are the same. */
struct user {
	struct locks *locks;
	int a, b;
	/* flock() tells holders apart by their open files. */
	int file;
};

static char lock_path[] = P_tmpdir "/te-bench.XXXXXX";

static void remove_lock_file(void)
{
	unlink(lock_path);
}

static char *lock_file(void)
{
	static bool made;

	if (!made) {
		close(SYS(mkstemp(lock_path)));
		atexit(remove_lock_file);
		made = true;
	}
	return lock_path;
}

static void take(const struct user *user)
{
	struct locks *locks = user->locks;
	te_event *event;

	switch (locks->kind) {
	case LOCK_TE:
		event = te_take(locks->pools[user->a], 1);
		if (user->b != user->a)
			event = te_seq(event,
				       te_take(locks->pools[user->b], 1));
		TRY(te_sync(event, NULL));
		break;
	case LOCK_SEMOP:
		semaphores_add(user->a, user->b, -1);
		break;
	case LOCK_FLOCK:
		SYS(flock(user->file, LOCK_EX));
		break;
	case LOCK_MUTEX:
		CHECK(!pthread_mutex_lock(&locks->mutex));
		break;
	}
}

/* With te, giving back a lock that was not taken is an error, and so checks the taking. */
static void give(const struct user *user)
{
	struct locks *locks = user->locks;
	te_event *event;

	switch (locks->kind) {
	case LOCK_TE:
		event = te_give(locks->pools[user->a], 0);
		if (user->b != user->a)
			event = te_seq(event,
				       te_give(locks->pools[user->b], 0));
		TRY(te_sync(event, NULL));
		break;
	case LOCK_SEMOP:
		semaphores_add(user->a, user->b, 1);
		break;
	case LOCK_FLOCK:
		SYS(flock(user->file, LOCK_UN));
		break;
	case LOCK_MUTEX:
		CHECK(!pthread_mutex_unlock(&locks->mutex));
		break;
	}
}

static void check_nobody_else_holds(const struct user *user)
{
	atomic_bool *a = &user->locks->marks[user->a].taken;
	atomic_bool *b = &user->locks->marks[user->b].taken;

	CHECK(!atomic_exchange(a, true));
	CHECK(a == b || !atomic_exchange(b, true));
	*a = false;
	if (a != b)
		*b = false;
}

static void lock_for_ever(struct locks *locks, int me, bool alone)
{
	struct user user = { locks, me % locks->nr, (me + 1) % locks->nr,
			     SYS(open(lock_path, O_RDONLY)) };

	for (;;) {
		take(&user);
		if (!alone)
			check_nobody_else_holds(&user);
		give(&user);
		team_count();
	}
}

static void init_robust(pthread_mutex_t *mutex)
{
	pthread_mutexattr_t attr;

	CHECK(!pthread_mutexattr_init(&attr) &&
	      !pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED) &&
	      !pthread_mutexattr_setrobust(&attr, PTHREAD_MUTEX_ROBUST) &&
	      !pthread_mutex_init(mutex, &attr));
}

/*
 * Locks lie in a ring. Each process takes its own and the next in one call, and
 * gives them back at once in another. A ring of one is a single lock.
 */
static double ring(enum lock_kind kind, int nr_locks, int nr_users,
		   double seconds)
{
	int error = kind == LOCK_SEMOP ? semaphores_new(nr_locks, 1) : 0;
	const char *path = lock_file();
	struct locks *locks;
	double rate;

	if (error)
		return skip("semget", error);
	locks = shared_memory(sizeof(*locks));
	locks->kind = kind;
	locks->nr = nr_locks;
	init_robust(&locks->mutex);
	for (int i = 0; kind == LOCK_TE && i < nr_locks; i++)
		locks->pools[i] =
			TRY(i ? te_pool(1) : te_pool_open(path, 1, 0, NULL));
	for (int me = 0; me < nr_users; me++)
		if (team_counter(nr_users == 1 ? 0 : ANY_CPU))
			lock_for_ever(locks, me, nr_users == 1);
	rate = team_measure(seconds).total;
	for (int i = 0; kind == LOCK_TE && i < nr_locks; i++)
		close(locks->pools[i]);
	munmap(locks, sizeof(*locks));
	return rate;
}

/* Take and give back a lock of kind @arg that nobody else wants. */
double one_lock(int arg, double seconds)
{
	return ring(arg, 1, 1, seconds);
}

/* The same with two locks at once. */
double two_locks(int arg, double seconds)
{
	return ring(arg, 2, 1, seconds);
}

/* Five processes on any CPU, each of which shares a lock with either neighbour. */
double philosophers(int arg, double seconds)
{
	return ring(arg, 5, 5, seconds);
}

/* Eight processes on any CPU, and one lock. */
double contended(int arg, double seconds)
{
	return ring(arg, 1, 8, seconds);
}

/* Gives 0, or why the command could not be started. */
static int run_command(char *const *argv)
{
	int status, error;
	pid_t pid;

	error = posix_spawnp(&pid, argv[0], NULL, NULL, argv, environ);
	if (!error)
		CHECK(SYS(waitpid(pid, &status, 0)) == pid && status == 0);
	return error;
}

/*
 * Whole commands: `tectl lock FILE true` if @arg, or else `flock -F FILE true`,
 * which does not fork either.
 */
double lock_command(int arg, double seconds)
{
	char *command[] = { arg ? "tectl" : "flock", arg ? "lock" : "-F",
			    lock_file(), "true", NULL };
	int error = run_command(command);

	if (error)
		return skip(command[0], error);
	if (team_counter(0)) {
		while (!team_has_measured()) {
			CHECK(!run_command(command));
			team_count();
		}
		/* A command that was running when this is killed would outlive the row. */
		for (;;)
			pause();
	}
	return team_measure(seconds).total;
}
