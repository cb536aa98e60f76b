// SPDX-License-Identifier: GPL-2.0
/* What workers do for a stopped process keeps to its user's share of a CPU. */
#include "load.h"

/* The tests' syncs have work to do until then. */
#define SPAN (8 * SECOND)

static void start_async(struct sync *sync)
{
	ASSERT_EQ(0, issue(sync, TE_SYNC_START, TE_SYNC_ASYNC));
}

/* Each test has a user of its own, with none of the others' debts. */
static void expect_throttled(uid_t user, void (*start)(void))
{
	pid_t owner = SPAWN(become(user); start(); raise(SIGSTOP));

	WAIT_UNTIL(process_state(owner) == 'T');
	expect_within_share(&owner, 1);
	kill_and_reap(owner);
	WAIT_UNTIL(!user_bytes(user));
}

static struct sync *endless(struct event first)
{
	return prepare_maze(MAX_MAZE, first, ev_never());
}

static void start_one(void)
{
	start_async(endless(ev_always(NOTHING)));
	post_at(TH_HERE, endless(ev_always(NOTHING)));
}

TEST(an_endless_search)
{
	expect_throttled(CAROL + 1, start_one);
}

/* Each comparison takes far longer than a slice, and cannot be broken off. */
static void start_slow_steps(void)
{
	static char text[8 << 10], pattern[TE_GLOB_MAX];

	memset(text, 'a', sizeof(text));
	memset(pattern, 'a', sizeof(pattern));
	pattern[0] = '*';
	pattern[sizeof(pattern) - 1] = 'b';
	for (int i = 0; i < 300; i++)
		start_async(prepare(
			ev_seq(ev_seq(ev_after(SECOND),
				      ev_always(bytes(text, sizeof(text)))),
			       ev_compare(TE_CMP_GLOB,
					  bytes(pattern, sizeof(pattern))))));
}

TEST(many_searches_with_slow_steps)
{
	expect_throttled(CAROL + 5, start_slow_steps);
}

static void start_many_that_commit(void)
{
	for (__u64 time = 0; time < SPAN; time += 100 * MS)
		start_async(
			prepare_maze(5, ev_after(time), ev_always(NOTHING)));
}

TEST(hard_searches_that_commit)
{
	expect_throttled(CAROL + 2, start_many_that_commit);
}

static void start_alarms(void)
{
	const unsigned int count = 1 << 14;
	struct te_node *nodes = ev_repeat(TE_OP_SEQ, ev_after(SPAN), count);

	for (unsigned int i = 0; i < 2 * count - 1; i++) {
		if (nodes[i].op == TE_OP_AFTER)
			nodes[i].arg -= i * SPAN / 2 / count;
	}
	start_async(prepare_nodes(nodes, 2 * count - 1));
}

TEST(a_sync_with_many_times)
{
	expect_throttled(CAROL + 3, start_alarms);
}

/* Whenever a waiter leaves the line of a pool, the others may have become able to commit. */
static void start_line(void)
{
	int pool = new_pool(2);

	COMMIT(ev_take(pool, 1));
	for (int i = 0; i < 8; i++)
		start_async(endless(ev_take(pool, 1)));
	for (__u64 time = 40 * MS; time < SPAN; time += 40 * MS) {
		struct sync *sync = prepare(ev_take(pool, 2));

		sync->args.deadline = now() + time;
		start_async(sync);
	}
}

TEST(searches_that_timeouts_start_again)
{
	expect_throttled(CAROL + 4, start_line);
}
