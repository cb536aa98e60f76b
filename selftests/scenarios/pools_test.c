// SPDX-License-Identifier: GPL-2.0
/* What people ask of locks. */
#include <stdatomic.h>

#include "party.h"

static bool holds(pid_t pid)
{
	const struct te_record_lease *lease;
	te_snapshot *snapshot;
	bool found = false;

	ASSERT_EQ(0, te_snapshot_new(&snapshot));
	for (size_t i = 0; (lease = te_snapshot_lease(snapshot, i)); i++)
		found |= lease->holder.pid == pid;
	te_snapshot_free(snapshot);
	return found;
}

/* A process that takes something, and keeps it until it is killed. */
static pid_t keep(te_event *take)
{
	return SPAWN(ASSERT_EQ(0, te_sync(take, NULL)); pause());
}

static void wait_for_both(te_event *both, int free_lock, int held_lock)
{
	pid_t holder = keep(te_take(held_lock, 1)), job;

	WAIT_UNTIL(holds(holder));
	job = keep(both);
	settle(job);
	ASSERT_FALSE(holds(job));
	ASSERT_OUTCOME(
		start(te_seq(te_take(free_lock, 1), te_always(te_str("ran")))),
		"ran");

	kill_and_reap(holder);
	WAIT_UNTIL(holds(job));
	ASSERT_BLOCKS(te_choose(te_take(free_lock, 1), te_take(held_lock, 1)));
	kill_and_reap(job);
}

TEST(a_job_holds_neither_lock_while_it_waits_for_one)
{
	int a = pool(1), b = pool(1);

	wait_for_both(te_seq(te_take(a, 1), te_take(b, 1)), a, b);
	wait_for_both(te_seq(te_take(b, 1), te_take(a, 1)), a, b);
	wait_for_both(then(te_take(a, 1), te_take(b, 1)), a, b);
}

static void run_job(int first, int second, atomic_int *inside)
{
	ASSERT_EQ(0,
		  te_sync(te_seq(te_take(first, 1), te_take(second, 1)), NULL));
	ASSERT_EQ(1, ++*inside);
	usleep(200);
	--*inside;
}

TEST(a_hundred_jobs_take_two_locks_in_both_orders)
{
	atomic_int *inside = shared(sizeof(*inside));
	int locks[] = { pool(1), pool(1) };
	pid_t jobs[100];

	/* Let all of them wait, or most would find the locks free. */
	ASSERT_EQ(0, te_sync(te_take(locks[0], 1), NULL));
	for (int i = 0; i < 100; i++)
		jobs[i] = SPAWN(run_job(locks[i % 2], locks[!(i % 2)], inside));
	for (int i = 0; i < 100; i++)
		await_sync(jobs[i]);
	ASSERT_EQ(0, te_sync(te_give(locks[0], 0), NULL));
	for (int i = 0; i < 100; i++)
		JOIN(jobs[i]);
}

TEST(a_writer_follows_the_sharers_before_it_and_no_others)
{
	int lock = pool(1);
	pid_t early[] = { keep(te_take_shared(lock)),
			  keep(te_take_shared(lock)) };
	pid_t writer, late;

	WAIT_UNTIL(holds(early[0]) && holds(early[1]));
	writer = keep(te_take(lock, 1));
	settle(writer);
	late = keep(te_take_shared(lock));
	settle(late);

	kill_and_reap(early[0]);
	settle(writer);
	settle(late);
	kill_and_reap(early[1]);
	WAIT_UNTIL(holds(writer));
	settle(late);
	kill_and_reap(writer);
	WAIT_UNTIL(holds(late));
}

static void share_for_ever(int lock, atomic_int *sharers)
{
	for (;;) {
		ASSERT_EQ(0, te_sync(te_take_shared(lock), NULL));
		++*sharers;
		usleep(10000);
		--*sharers;
		ASSERT_EQ(0, te_sync(te_give(lock, TE_ANY_SLOT), NULL));
	}
}

TEST(sharers_that_overlap_without_end_do_not_starve_a_writer)
{
	atomic_int *sharers = shared(sizeof(*sharers));
	int lock = pool(1);

	for (int i = 0; i < 6; i++)
		SPAWN(share_for_ever(lock, sharers));
	for (int i = 0; i < 5; i++) {
		WAIT_UNTIL(*sharers > 1);
		ASSERT_EQ(0, te_sync(te_take(lock, 1), NULL));
		ASSERT_EQ(0, *sharers);
		ASSERT_EQ(0, te_sync(te_give(lock, 0), NULL));
	}
}
