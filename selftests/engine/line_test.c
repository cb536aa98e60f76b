// SPDX-License-Identifier: GPL-2.0
/*
 * Random histories of one pool, against a model that has only the rules of te(7): who holds
 * which slots after each take, give, conversion, resize, halt, close and death.
 */
#include "stage.h"

#define JOBS 6
#define MOST_SLOTS 5
#define HISTORIES 400
#define MOVES 120

/* What a job asks for or has: one of these, or a number of slots. */
enum {
	NONE = -2,
	ALONE = -1,
	SHARE = 0
};

/* Job i acts as process i. Its lease is that process's, process JOBS + i's, or an open file's. */
static struct job {
	int holds;
	unsigned int slots;
	long since;
	int wants;
	int error;
	int lock, counted;
	bool halted, by_proxy, by_file;
	struct waiter *sync;
} jobs[JOBS];

static int size, pool;
static long clock_now, seen[4];
static unsigned int seed;

static int below(int limit)
{
	return rand_r(&seed) % limit;
}

/* The leases, and what has been promised, as the next in line finds them. */
struct tally {
	int slots, sharers;
	bool alone;
};

static void count(struct tally *tally, int what)
{
	tally->alone |= what == ALONE;
	tally->sharers += what == SHARE;
	tally->slots += what > 0 ? what : 0;
}

static struct tally tally_without(const struct job *except)
{
	struct tally tally = {};

	for (const struct job *job = jobs; job < jobs + JOBS; job++)
		if (job != except)
			count(&tally, job->holds);
	return tally;
}

static bool allows(struct tally tally, int what)
{
	if (tally.alone || what == SHARE)
		return !tally.alone && !tally.slots;
	return !tally.sharers &&
	       (what == ALONE ? !tally.slots : tally.slots + what <= size);
}

static bool converts(const struct job *job)
{
	return job->wants != NONE && job->holds != NONE;
}

static void grant(struct job *job)
{
	unsigned int taken = 0;
	int count = abs(job->wants);

	for (int i = 0; i < JOBS; i++)
		taken |= jobs[i].slots;
	if (!count)
		job->slots = 0;
	else if (job->slots)
		count = 0;
	for (unsigned int bit = 1; count; bit <<= 1) {
		job->slots |= ~taken & bit;
		count -= !(taken & bit);
	}
	seen[0] += converts(job);
	job->holds = job->wants;
	job->wants = NONE;
}

static struct job *next_in_line(long after)
{
	struct job *next = NULL;

	for (struct job *job = jobs; job < jobs + JOBS; job++)
		if (job->wants != NONE && !converts(job) &&
		    job->since > after && (!next || job->since < next->since))
			next = job;
	return next;
}

static bool serve_one(void)
{
	struct tally line = tally_without(NULL);

	for (struct job *job = jobs; job < jobs + JOBS; job++) {
		if (!converts(job))
			continue;
		if (allows(tally_without(job), job->wants) &&
		    (!job->halted || job->wants == SHARE)) {
			grant(job);
			return true;
		}
		if (!job->halted)
			count(&line, job->wants);
	}
	for (struct job *job = next_in_line(0); job;
	     job = next_in_line(job->since)) {
		seen[1] += job->halted && allows(line, job->wants);
		if (job->halted || job->wants > size)
			continue;
		if (allows(line, job->wants)) {
			grant(job);
			return true;
		}
		count(&line, job->wants);
	}
	return false;
}

static void start_for(struct job *job, struct event event)
{
	job->error = 0;
	job->sync = start_in(job - jobs, event, NULL);
}

static void ask(struct job *job)
{
	job->wants = below(size + 2) - 1;
	job->since = ++clock_now;
	if (job->holds == NONE) {
		start_for(job, job->wants == SHARE ? ev_share(job->lock) :
			       job->wants == ALONE ? ev_take(job->lock, 1) :
						     ev_take(job->counted,
							     job->wants));
		return;
	}
	job->wants = job->wants > 0 ? ALONE : SHARE;
	start_for(job, job->wants == ALONE ? ev_upgrade(job->counted) :
					     ev_downgrade(job->counted));
	for (const struct job *other = jobs; other < jobs + JOBS; other++)
		if (other != job && converts(other) &&
		    !allows(tally_without(job), job->wants))
			job->error = -EDEADLK;
	if (job->error)
		job->wants = NONE;
	seen[2] += !!job->error;
}

/* Two descriptors with one holder: a lock's, and one whose takes are counted. */
static void hire(struct job *job)
{
	int way = below(3);

	*job = (struct job){ .holds = NONE,
			     .wants = NONE,
			     .by_proxy = way == 1,
			     .by_file = way == 2 };
	if (!way) {
		job->counted = host_reopen(pool, TE_RIGHT_RECV);
		job->lock = host_reopen(pool, TE_RIGHT_RECV | TE_AS_LOCK);
		return;
	}
	job->counted = host_proxy(
		pool, job->by_proxy ? host_process(JOBS + (job - jobs)) : NULL,
		job->by_file);
	job->lock = host_reopen(pool, TE_RIGHT_RECV | TE_AS_LOCK);
	host.fds[job->lock]->holder = host.fds[job->counted]->holder;
}

static void dismiss(struct job *job)
{
	host_exit(host_process(job - jobs), TE_ENDED_KILLED);
	if (job->by_proxy)
		host_exit(host_process(JOBS + (job - jobs)), TE_ENDED_KILLED);
	host.fds[job->lock]->holder = NULL;
	host_close(job->lock);
	host_close(job->counted);
}

static void toggle_halt(struct job *job)
{
	int number = job - jobs;

	job->halted = !job->halted;
	host_process(job->by_proxy ? JOBS + number : number)->halted =
		job->halted;
	host_look_again();
}

static void withdraw(struct job *job)
{
	te_sync_abort(&job->sync->sync, -ECANCELED);
	job->wants = NONE;
	job->error = -ECANCELED;
}

static void move(void)
{
	struct job *job = &jobs[below(JOBS)];
	int kind = below(16);

	if (kind == 0) {
		size = 1 + below(MOST_SLOTS);
		seen[3] += tally_without(NULL).slots > size;
		ASSERT_EQ(0, te_resize_pool(te_pool_of(host.fds[pool]->object),
					    host_process(15)->account, size));
	} else if (kind == 1) {
		/* A death is two events, and the model has a state between them too. */
		if (job->wants != NONE) {
			withdraw(job);
		} else {
			dismiss(job);
			hire(job);
		}
	} else if (kind == 2 || job->halted) {
		toggle_halt(job);
	} else if (job->wants != NONE) {
		if (kind == 3)
			withdraw(job);
	} else if (job->holds == NONE || kind < 9) {
		ask(job);
	} else {
		start_for(job, ev_give(job->counted, TE_ANY_SLOT));
		job->holds = NONE;
		job->slots = 0;
	}
}

static void compare(const struct job *job)
{
	const struct te_holder *holder =
		host.fds[job->counted]->holder ?:
			&host_process(job - jobs)->holder;
	const struct te_lease *lease;
	unsigned int slots = 0;
	int holds = NONE;

	if (job->sync)
		ASSERT_EQ(job->wants != NONE ? WAITING :
			  job->error	     ?:
					       COMMITTED,
			  fate(job->sync));
	list_for_each_entry(lease, &holder->leases, in_holder) {
		ASSERT_EQ(NONE, holds);
		holds = lease->alone ? ALONE : (int)lease->nr_slots;
		for (u32 i = 0; i < lease->nr_slots; i++)
			slots |= 1U << lease->slots[i];
	}
	ASSERT_EQ(job->holds, holds);
	ASSERT_EQ(job->slots, slots);
}

TEST(the_line_keeps_the_rules)
{
	for (unsigned int history = 0; history < HISTORIES; history++) {
		seed = history;
		size = 1 + below(MOST_SLOTS);
		pool = host_pool(size);
		for (int i = 0; i < JOBS; i++)
			hire(&jobs[i]);
		for (int i = 0; i < MOVES; i++) {
			move();
			while (serve_one())
				;
			host_settle();
			for (int j = 0; j < JOBS; j++)
				compare(&jobs[j]);
		}
		for (int i = 0; i < JOBS; i++)
			dismiss(&jobs[i]);
		host_reset();
	}
	TH_LOG("%ld conversions, %ld halted passed over, %ld deadlocks, %ld shrunk below use",
	       seen[0], seen[1], seen[2], seen[3]);
	for (size_t i = 0; i < ARRAY_SIZE(seen); i++)
		EXPECT_GT(seen[i], HISTORIES / 20);
}
