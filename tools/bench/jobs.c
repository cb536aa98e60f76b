// SPDX-License-Identifier: MIT
/* One producer hands numbered jobs to eight workers, all on any CPU. */
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench.h"
#include "semaphores.h"

#define NR_WORKERS 8
#define NR_SLOTS 4

struct tally {
	_Alignas(64) uint64_t nr_jobs;
	uint64_t last;
};

struct shop {
	/* What changes has cache lines of its own. */
	struct {
		_Alignas(64) atomic_int in_use;
	} slots;
	struct tally tallies[NR_WORKERS];
	bool te, with_slot;
	/* The ends of a pipe, or one channel twice. */
	int jobs[2];
	int pool;
};

static void produce(const struct shop *shop)
{
	for (uint64_t job = 1;; job++) {
		if (shop->te)
			TRY(te_sync(te_post(shop->jobs[1], TE_VALUE(job),
					    QUEUE_LIMIT),
				    NULL));
		else
			write_number(shop->jobs[1], job);
	}
}

static uint64_t take_job(const struct shop *shop)
{
	return shop->te ? sync_number(te_recv(shop->jobs[0])) :
			  read_number(shop->jobs[0]);
}

static uint64_t do_job_in_slot(struct shop *shop)
{
	uint64_t job;

	if (shop->te) {
		job = sync_number(
			te_seq(te_take(shop->pool, 1), te_recv(shop->jobs[0])));
	} else {
		job = read_number(shop->jobs[0]);
		semaphores_add(0, 0, -1);
	}
	CHECK(++shop->slots.in_use <= NR_SLOTS);
	shop->slots.in_use--;
	if (shop->te)
		TRY(te_sync(te_give(shop->pool, TE_ANY_SLOT), NULL));
	else
		semaphores_add(0, 0, 1);
	return job;
}

static void work(struct shop *shop, struct tally *tally)
{
	for (;;) {
		uint64_t job = shop->with_slot ? do_job_in_slot(shop) :
						 take_job(shop);

		CHECK(job > tally->last);
		tally->last = job;
		tally->nr_jobs++;
		team_count();
	}
}

/* No job was lost or done twice, except that each worker was killed with one in hand. */
static void check_tallies(const struct tally *tallies)
{
	uint64_t nr_jobs = 0, last = 0;

	for (int i = 0; i < NR_WORKERS; i++) {
		nr_jobs += tallies[i].nr_jobs;
		if (tallies[i].last > last)
			last = tallies[i].last;
	}
	CHECK(nr_jobs <= last && last <= nr_jobs + NR_WORKERS);
}

static double run_shop(bool te, bool with_slot, double seconds)
{
	int error = with_slot && !te ? semaphores_new(1, NR_SLOTS) : 0;
	struct shop *shop;
	double rate;

	if (error)
		return skip("semget", error);
	shop = shared_memory(sizeof(*shop));
	shop->te = te;
	shop->with_slot = with_slot;
	if (te) {
		shop->jobs[0] = shop->jobs[1] = TRY(te_channel());
		shop->pool = TRY(te_pool(NR_SLOTS));
	} else {
		SYS(pipe(shop->jobs));
	}
	if (team_member(ANY_CPU))
		produce(shop);
	for (int i = 0; i < NR_WORKERS; i++)
		if (team_counter(ANY_CPU))
			work(shop, &shop->tallies[i]);
	rate = team_measure(seconds).total;
	check_tallies(shop->tallies);
	close(shop->jobs[0]);
	close(te ? shop->pool : shop->jobs[1]);
	munmap(shop, sizeof(*shop));
	return rate;
}

/* Jobs through te_post() if @arg, or else through one pipe. */
double workers(int arg, double seconds)
{
	return run_shop(arg, false, seconds);
}

/*
 * The same, but a job needs one of four slots. With te a worker takes both in one
 * sync. Otherwise it reads the job, and then waits at a semaphore.
 */
double job_and_slot(int arg, double seconds)
{
	return run_shop(arg, true, seconds);
}
