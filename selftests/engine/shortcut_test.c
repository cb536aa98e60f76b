// SPDX-License-Identifier: GPL-2.0
/* A shortcut commits what a search would have, or changes nothing. */
#include "stage.h"

static char yielded[TE_SHORTCUT_MAX + 1];

/* Try @event as process 1. @meanwhile runs between the finding and the commit. */
static bool attempt(struct event event, void (*meanwhile)(void))
{
	struct te_shortcut shortcut;
	bool done = host_find_shortcut(&shortcut, host_process(1), event.nodes,
				       event.nr);

	if (done) {
		memset(yielded, 0, sizeof(yielded));
		memcpy(yielded, shortcut.data, shortcut.len);
		if (meanwhile)
			meanwhile();
		done = te_shortcut_commit(&shortcut);
	}
	te_shortcut_release(&shortcut);
	return done;
}

static bool quick(struct event event)
{
	return attempt(event, NULL);
}

ENGINE_TEST(meets_the_oldest_plain_partner)
{
	int channel = host_channel();
	struct waiter *first, *second;

	EXPECT_EQ(false, quick(ev_send(channel, bytes("a", 1))));
	first = start(ev_recv(channel));
	second = start(ev_recv(channel));
	EXPECT_EQ(true, quick(ev_send(channel, bytes("a", 1))));
	EXPECT_STREQ("a", outcome(first));
	EXPECT_EQ(WAITING, fate(second));
	host_forget(second);

	first = start(ev_send(channel, bytes("b", 1)));
	EXPECT_EQ(true, quick(ev_recv(channel)));
	EXPECT_STREQ("b", yielded);
	EXPECT_EQ(COMMITTED, fate(first));
}

ENGINE_TEST(never_passes_over_an_older_partner)
{
	int channel = host_channel();
	struct waiter *older =
		start(ev_seq(ev_recv(channel), ev_always(NOTHING)));
	struct waiter *plain = start(ev_recv(channel));

	EXPECT_EQ(false, quick(ev_send(channel, NOTHING)));
	EXPECT_EQ(WAITING, fate(older));
	EXPECT_EQ(WAITING, fate(plain));
}

ENGINE_TEST(leaves_descriptors_and_errors_to_a_sync)
{
	int channel = host_channel(), pool = host_pool(2);
	struct waiter *sender =
		start(ev_send(channel, with_fds("", &channel, 1)));

	EXPECT_EQ(false, quick(ev_recv(channel)));
	EXPECT_EQ(false, quick(ev_recv(host_reopen(channel, TE_RIGHT_SEND))));
	EXPECT_EQ(false, quick(ev_recv(pool)));
	EXPECT_EQ(false, quick(ev_take(pool, 2)));
	EXPECT_EQ(false, quick(ev_give(pool, TE_ANY_SLOT)));
	EXPECT_EQ(false, quick(ev_always(NOTHING)));
	EXPECT_EQ(WAITING, fate(sender));
}

static void kill_partner(void)
{
	host_exit(host_process(0), TE_ENDED_KILLED);
}

ENGINE_TEST(notices_a_partner_that_has_died_meanwhile)
{
	int channel = host_channel();
	struct waiter *receiver = start(ev_recv(channel));

	EXPECT_EQ(false,
		  attempt(ev_send(channel, bytes("a", 1)), kill_partner));
	EXPECT_EQ(-ESRCH, fate(receiver));
}

static int lock;

static void take_first(void)
{
	EXPECT_EQ(COMMITTED, fate(start(ev_take(lock, 1))));
}

ENGINE_TEST(notices_a_slot_that_has_gone_meanwhile)
{
	lock = host_pool(1);
	EXPECT_EQ(false, attempt(ev_take(lock, 1), take_first));
	EXPECT_EQ(false, quick(ev_give(lock, TE_ANY_SLOT)));
}

ENGINE_TEST(keeps_the_line_of_a_pool)
{
	int pool = host_pool(2);
	struct waiter *both;

	EXPECT_EQ(true, quick(ev_take(pool, 1)));
	both = start(ev_take(pool, 2));
	EXPECT_EQ(false, quick(ev_take(pool, 1)));
	EXPECT_EQ(true, quick(ev_give(pool, 0)));
	EXPECT_EQ(COMMITTED, fate(both));
}

ENGINE_TEST(makes_several_steps_or_none)
{
	int a = host_pool(1), b = host_pool(1), jobs = host_channel();
	struct waiter *sender = start(ev_send(jobs, bytes("job", 3)));

	EXPECT_EQ(true, quick(ev_take(b, 1)));
	EXPECT_EQ(false, quick(ev_seq(ev_take(a, 1), ev_take(b, 1))));
	EXPECT_EQ(false, quick(ev_seq(ev_recv(jobs), ev_take(b, 1))));
	EXPECT_EQ(WAITING, fate(sender));
	EXPECT_EQ(true, quick(ev_seq(ev_seq(ev_take(a, 1), ev_give(b, 0)),
				     ev_recv(jobs))));
	EXPECT_STREQ("job", yielded);
	EXPECT_EQ(COMMITTED, fate(sender));
	EXPECT_EQ(WAITING, fate(start(ev_take(a, 1))));
	EXPECT_EQ(COMMITTED, fate(start(ev_take(b, 1))));
}

ENGINE_TEST(refuses_what_is_no_tree_of_steps_in_order)
{
	const struct te_node take = { .op = TE_OP_TAKE, .arg = 1 };
	struct te_node nodes[] = { { .op = TE_OP_SEQ, .left = 1, .right = 2 },
				   take,
				   take };
	const struct te_node *steps[TE_STRAIGHT_STEPS];

	EXPECT_EQ(2, te_straight_steps(nodes, 3, steps));
	EXPECT_EQ(0, te_straight_steps(nodes, 2, steps));
	EXPECT_EQ(0, te_straight_steps(nodes + 1, 2, steps));
	EXPECT_EQ(0, te_straight_steps(nodes, 0, steps));
	te_limits.max_steps = 1;
	EXPECT_EQ(0, te_straight_steps(nodes, 3, steps));
	te_limits.max_steps = 2;
	nodes[0].left = 2;
	nodes[0].right = 1;
	EXPECT_EQ(0, te_straight_steps(nodes, 3, steps));
}

ENGINE_TEST(changes_nothing_without_memory)
{
	int channel = host_channel(), pool = host_pool(2);
	struct waiter *receiver = start(ev_recv(channel));

	host.fail_in = 1;
	EXPECT_EQ(false, quick(ev_send(channel, bytes("a", 1))));
	EXPECT_EQ(WAITING, fate(receiver));
	/* A pool has the memory for its first lease. */
	host.fail_in = 1;
	EXPECT_EQ(true, quick(ev_take(pool, 1)));
	EXPECT_EQ(false, quick(ev_take(pool, 1)));
	EXPECT_EQ(true, quick(ev_take(pool, 1)));
}
