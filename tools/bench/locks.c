// SPDX-License-Identifier: MIT
/* Locks that nobody else wants, and barriers. */
#include <pthread.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/sem.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"

#define MAX_PARTIES 1024

static char lock_path[] = P_tmpdir "/te-bench.XXXXXX";
static int semaphores = -1;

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

/*
 * Take 1 or 2 (@arg) locks in one sync, and give them back in another. Giving
 * back a lock that was not taken is an error, and so checks the taking.
 */
double take_pools(int arg, double seconds)
{
	const char *path = lock_file();

	if (team_counter(0)) {
		int pool = TRY(te_pool_open(path, 1, 0, NULL));
		te_event *take = te_take(pool, 1), *give = te_give(pool, 0);

		if (arg == 2) {
			pool = TRY(te_pool(1));
			take = te_seq(take, te_take(pool, 1));
			give = te_seq(give, te_give(pool, 0));
		}
		for (;;) {
			TRY(te_sync(te_ref(take), NULL));
			TRY(te_sync(te_ref(give), NULL));
			team_count();
		}
	}
	return team_measure(seconds).total;
}

/* Lock and unlock a file that stays open. */
double take_flock(int arg __attribute__((unused)), double seconds)
{
	const char *path = lock_file();

	if (team_counter(0)) {
		int fd = SYS(open(path, O_RDONLY));

		for (;;) {
			SYS(flock(fd, LOCK_EX));
			SYS(flock(fd, LOCK_UN));
			team_count();
		}
	}
	return team_measure(seconds).total;
}

static void remove_semaphores(void)
{
	semctl(semaphores, 0, IPC_RMID);
}

/*
 * Take two semaphores in one call, and give them back in another. SEM_UNDO
 * frees them when their holder dies, as a lease does.
 */
double take_semaphores(int arg __attribute__((unused)), double seconds)
{
	struct sembuf take[] = { { 0, -1, SEM_UNDO }, { 1, -1, SEM_UNDO } };
	struct sembuf give[] = { { 0, 1, SEM_UNDO }, { 1, 1, SEM_UNDO } };
	struct sembuf fill[] = { { 0, 1, 0 }, { 1, 1, 0 } };

	if (semaphores < 0) {
		semaphores = semget(IPC_PRIVATE, 2, 0600);
		if (semaphores < 0)
			return skip("semget", errno);
		atexit(remove_semaphores);
		SYS(semop(semaphores, fill, 2));
	}
	if (team_counter(0)) {
		for (;;) {
			SYS(semop(semaphores, take, 2));
			SYS(semop(semaphores, give, 2));
			team_count();
		}
	}
	return team_measure(seconds).total;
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

/* Whole commands: `tectl lock FILE true` if @arg, or else `flock FILE true`. */
double lock_command(int arg, double seconds)
{
	char *argv[] = { "tectl", arg ? "lock" : "flock", lock_file(), "true",
			 NULL };
	char **command = arg ? argv : argv + 1;
	int error = run_command(command);

	if (error)
		return skip(command[0], error);
	if (team_counter(0)) {
		for (;;) {
			CHECK(!run_command(command));
			team_count();
		}
	}
	return team_measure(seconds).total;
}

struct parties {
	pthread_barrier_t barrier;
	/* Each on a cache line of its own. */
	struct {
		_Alignas(64) atomic_ulong round;
	} reached[MAX_PARTIES];
};

/* Without @meeting, wait at the pthread barrier. */
static void take_part(struct parties *parties, int me, int nr,
		      te_event *meeting)
{
	for (unsigned long round = 1;; round++) {
		parties->reached[me].round = round;
		if (meeting)
			TRY(te_sync(te_ref(meeting), NULL));
		else
			CHECK(pthread_barrier_wait(&parties->barrier) <= 0);
		CHECK(parties->reached[(me + 1) % nr].round >= round);
		if (!me)
			team_count();
	}
}

/*
 * Passages through a barrier by @nr processes, on any CPU; a round is @nr of
 * them. After each, a process checks that its neighbour has come as far.
 */
static double passages(int nr, te_event *meeting, double seconds)
{
	struct parties *parties = shared_memory(sizeof(*parties));
	pthread_barrierattr_t attr;
	double rounds;

	CHECK(!pthread_barrierattr_init(&attr) &&
	      !pthread_barrierattr_setpshared(&attr, PTHREAD_PROCESS_SHARED) &&
	      !pthread_barrier_init(&parties->barrier, &attr, nr));
	for (int me = 0; me < nr; me++)
		if (me ? team_member(ANY_CPU) : team_counter(ANY_CPU))
			take_part(parties, me, nr, meeting);
	rounds = team_measure(seconds).total;
	munmap(parties, sizeof(*parties));
	return rounds * nr;
}

/* Passages of @arg processes through te_meet(). */
double meet(int arg, double seconds)
{
	int channel = TRY(te_channel());
	te_event *meeting = te_meet(channel, arg, te_nothing());
	double rate = passages(arg, meeting, seconds);

	te_unref(meeting);
	close(channel);
	return rate;
}

/* Passages of @arg processes through a process-shared pthread barrier. */
double pthread_barrier(int arg, double seconds)
{
	return passages(arg, NULL, seconds);
}
