// SPDX-License-Identifier: MIT
#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench.h"

#define MAX_PARTIES 1024

struct parties {
	pthread_barrier_t barrier;
	/* Each on a cache line of its own. */
	struct {
		_Alignas(64) atomic_ulong round;
	} reached[MAX_PARTIES];
};

/* With a @channel of -1, wait at the pthread barrier. */
static void take_part(struct parties *parties, int me, int nr, int channel)
{
	for (unsigned long round = 1;; round++) {
		parties->reached[me].round = round;
		if (channel >= 0)
			TRY(te_sync(te_meet(channel, nr, te_nothing()), NULL));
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
static double passages(int nr, int channel, double seconds)
{
	struct parties *parties = shared_memory(sizeof(*parties));
	pthread_barrierattr_t attr;
	double rounds;

	CHECK(!pthread_barrierattr_init(&attr) &&
	      !pthread_barrierattr_setpshared(&attr, PTHREAD_PROCESS_SHARED) &&
	      !pthread_barrier_init(&parties->barrier, &attr, nr));
	for (int me = 0; me < nr; me++)
		if (me ? team_member(ANY_CPU) : team_counter(ANY_CPU))
			take_part(parties, me, nr, channel);
	rounds = team_measure(seconds).total;
	munmap(parties, sizeof(*parties));
	return rounds * nr;
}

/* Passages of @arg processes through te_meet(). */
double meet(int arg, double seconds)
{
	int channel = TRY(te_channel());
	double rate = passages(arg, channel, seconds);

	close(channel);
	return rate;
}

/* Passages of @arg processes through a process-shared pthread barrier. */
double pthread_barrier(int arg, double seconds)
{
	return passages(arg, -1, seconds);
}
