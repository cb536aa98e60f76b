// SPDX-License-Identifier: GPL-2.0
/* The calls and flags that spare a sync of one step some work, and the wake-up after it. */
#include <sched.h>

#include "raw.h"

#define AT_ONCE (TE_SYNC_ASYNC | TE_SYNC_AT_ONCE)
#define TAKEN(slot, ending) ((slot) << TE_TAKEN_SHIFT | (ending))

static int try_take(int pool, unsigned long count)
{
	return control(pool, TE_IOC_TRY_TAKE, (void *)count);
}

static int try_give(int pool, unsigned long slot)
{
	return control(pool, TE_IOC_TRY_GIVE, (void *)slot);
}

/* The module knows a process from its first sync. */
static int known_pool(int slots)
{
	COMMIT(ev_always(NOTHING));
	return new_pool(slots);
}

TEST(a_pool_leases_on_the_spot_as_a_sync_would)
{
	int pool = known_pool(2);

	EXPECT_EQ(TAKEN(0, TE_ENDED_GIVEN), try_take(pool, 1));
	EXPECT_EQ(TAKEN(1, TE_ENDED_GIVEN), try_take(pool, 1));
	EXPECT_EQ(-EAGAIN, try_take(pool, 1));
	EXPECT_EQ(-EAGAIN, try_take(pool, 0));
	EXPECT_EQ(0, try_give(pool, 0));
	EXPECT_EQ(-EAGAIN, try_give(pool, 0));
	COMMIT(ev_give(pool, 1));

	EXPECT_EQ(TE_ENDED_GIVEN, try_take(pool, 0));
	EXPECT_BLOCKS(ev_take(pool, 1));
	EXPECT_EQ(0, try_give(pool, TE_ANY_SLOT));
	EXPECT_EQ(0, count_records(TE_RECORD_LEASE));
	EXPECT_EQ(-EINVAL, try_take(pool, 2));
	EXPECT_EQ(-ENOTTY, try_take(new_channel(), 1));
}

TEST(a_take_on_the_spot_overtakes_nobody_and_a_give_serves_the_line)
{
	int pool = known_pool(2);
	struct sync *both;

	ASSERT_EQ(0, try_take(pool, 1));
	both = POST(ev_take(pool, 2));
	EXPECT_EQ(-EAGAIN, try_take(pool, 1));
	EXPECT_EQ(0, try_give(pool, 0));
	FINISH(both);
}

TEST(a_lease_taken_on_the_spot_is_its_holders_and_dies_with_it)
{
	_Atomic bool *held = shared(sizeof(*held));
	int pool = known_pool(2), got;
	pid_t holder = SPAWN({
		COMMIT(ev_always(NOTHING));
		ASSERT_EQ(0, try_take(pool, 1));
		*held = true;
		pause();
	});

	WAIT_UNTIL(*held);
	EXPECT_EQ(-EAGAIN, try_give(pool, 0));
	kill_and_reap(holder);
	WAIT_UNTIL((got = try_take(pool, 1)) != -EAGAIN);
	EXPECT_EQ(TAKEN(0, TE_ENDED_KILLED), got);
}

TEST(a_lease_is_charged_to_the_user_of_the_moment)
{
	int pool = known_pool(1);

	become(ALICE);
	if (try_take(pool, 1) == -EAGAIN)
		COMMIT(ev_take(pool, 1));
	EXPECT_GT(user_bytes(ALICE), 0);
}

TEST(an_async_sync_may_have_its_result_at_once)
{
	int c = new_channel();
	struct sync *sender = POST(ev_send(c, str("now")));
	struct sync *receiver = prepare(ev_recv(c));

	ASSERT_EQ(TE_SYNC_DONE, issue(receiver, TE_SYNC_START, AT_ONCE));
	EXPECT_EQ(receiver->args.id, report(receiver)->id);
	EXPECT_STREQ("now", outcome(receiver));
	EXPECT_EQ(-ENOENT, issue(receiver, TE_SYNC_CANCEL, 0));
	EXPECT_EQ(0, poll_now(context(), POLLIN));
	FINISH(sender);
}

TEST(a_result_that_does_not_fit_at_once_is_read)
{
	int c = new_channel();
	struct sync *receiver = prepare(ev_recv(c));

	POST(ev_send(c, str("later")));
	receiver->args.buf_len = sizeof(struct te_report);
	ASSERT_EQ(0, issue(receiver, TE_SYNC_START, AT_ONCE));
	ASSERT_GT(read(context(), receiver->room, sizeof(receiver->room)), 0);
	EXPECT_STREQ("later", outcome(receiver));
}

TEST(a_result_at_once_overtakes_none_that_waits)
{
	int c = new_channel();
	struct sync *first = prepare(ev_recv(c)), *second = prepare(ev_recv(c));

	ASSERT_EQ(0, issue(first, TE_SYNC_START, AT_ONCE));
	COMMIT(ev_send(c, str("first")));
	POST(ev_send(c, str("second")));
	ASSERT_EQ(0, issue(second, TE_SYNC_START, AT_ONCE));
	ASSERT_GT(read(context(), first->room, sizeof(first->room)), 0);
	EXPECT_STREQ("first", outcome(first));
}

TEST(an_id_in_use_is_refused_even_at_once)
{
	int c = new_channel();
	struct sync *sender = POST(ev_send(c, str("kept")));
	struct sync *receiver = prepare(ev_recv(c));

	receiver->args.id = sender->args.id;
	EXPECT_EQ(-EEXIST, issue(receiver, TE_SYNC_START, AT_ONCE));
	EXPECT_TRUE(still_waits(sender));
}

TEST(unwanted_bytes_are_left_out_unless_they_have_descriptors)
{
	int c = new_channel();
	struct event events[] = {
		ev_recv(c),
		ev_seq(ev_recv(c), ev_always(CURRENT)),
		ev_recv_sender(c),
	};
	struct sync *sync;

	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		struct sync *sender = POST(ev_send(c, str("unwanted")));

		sync = prepare(events[i]);
		ASSERT_EQ(0, issue(sync, TE_SYNC_START, TE_SYNC_DROP_BYTES));
		EXPECT_EQ(0, result(sync)->len);
		FINISH(sender);
	}
	sync = prepare(ev_always(with_fds("whole", &c, 1)));
	ASSERT_EQ(0, issue(sync, TE_SYNC_START, TE_SYNC_DROP_BYTES));
	EXPECT_STREQ("whole", outcome(sync));
}

/* On one CPU the wake-up is put off until the waker's next sync, which may never come. */
TEST(a_partner_on_the_same_cpu_wakes_whatever_its_waker_does_next)
{
	_Atomic int *woken = shared(sizeof(*woken));
	int c = new_channel();
	cpu_set_t one;

	CPU_ZERO(&one);
	CPU_SET(sched_getcpu(), &one);
	ASSERT_OK(sched_setaffinity(0, sizeof(one), &one));
	for (int round = 1; round <= 6; round++) {
		pid_t receiver = PARK(COMMIT(ev_recv(c)); ++*woken);

		/* Only a waker that has just waited itself is expected back. */
		EXPECT_BLOCKS(ev_never());
		COMMIT(ev_send(c, NOTHING));
		WAIT_UNTIL(*woken == round);
		JOIN(receiver);
	}
}

/* They are woken one by another, and are more than one relay holds. */
TEST(a_burst_of_posts_wakes_every_receiver)
{
	int c = new_channel();
	pid_t receivers[70];

	for (size_t i = 0; i < ARRAY_SIZE(receivers); i++)
		receivers[i] =
			PARK(EXPECT_STREQ("job", outcome(COMMIT(ev_recv(c)))));
	for (size_t i = 0; i < ARRAY_SIZE(receivers); i++)
		COMMIT(ev_post(c, str("job"), 1));
	for (size_t i = 0; i < ARRAY_SIZE(receivers); i++)
		JOIN(receivers[i]);
}
