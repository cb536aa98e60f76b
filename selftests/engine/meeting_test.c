// SPDX-License-Identifier: GPL-2.0
/* A plain barrier commits with no search, and anything else is left to one. */
#include "stage.h"

static struct waiter *party(int process, int channel, const char *share)
{
	return start_in(process,
			ev_meet(channel, 3, bytes(share, strlen(share))), NULL);
}

static void expect_met(struct waiter *waiter, u32 rank)
{
	static const u32 ends[] = { 1, 1, 3 };
	const struct te_entry *last = &waiter->sync.result.last;

	ASSERT_EQ(COMMITTED, fate(waiter));
	EXPECT_EQ(rank, last->aux);
	ASSERT_EQ(sizeof(ends) + 3, last->value->len);
	EXPECT_MEMEQ(ends, last->value->data, sizeof(ends));
	EXPECT_MEMEQ("abc", last->value->data + sizeof(ends), 3);
}

ENGINE_TEST(everyone_gets_a_rank_and_all_shares)
{
	int channel = host_channel();
	struct waiter *first = party(0, channel, "a");
	struct waiter *second = party(1, channel, "");

	expect_met(party(2, channel, "bc"), 2);
	expect_met(second, 1);
	expect_met(first, 0);
}

ENGINE_TEST(a_party_that_is_being_killed_does_not_count)
{
	int channel = host_channel();
	struct waiter *first = party(0, channel, "a"), *second;

	party(1, channel, "x");
	host_process(1)->dying = true;
	second = party(2, channel, "");
	EXPECT_EQ(WAITING, fate(first));
	expect_met(party(3, channel, "bc"), 2);
	expect_met(second, 1);
}

ENGINE_TEST(another_count_is_another_meeting)
{
	int channel = host_channel();
	struct waiter *first = party(0, channel, "a");

	start(ev_meet(channel, 4, NOTHING));
	party(1, channel, "");
	EXPECT_EQ(WAITING, fate(first));
}

ENGINE_TEST(a_lack_of_memory_costs_at_most_the_last_party)
{
	for (long nth = 1; nth < 8; nth++) {
		int channel = host_channel();
		struct waiter *first = party(0, channel, "a");
		struct waiter *second = party(1, channel, "");
		struct event last = ev_meet(channel, 3, bytes("bc", 2));
		struct waiter *waiter =
			host_waiter(host_process(2), TE_NO_DEADLINE);
		int err;

		host.fail_in = nth;
		err = host_start(waiter, (unsigned long)last.nodes, 1);
		host.fail_in = 0;
		if (err || fate(waiter) != COMMITTED)
			party(2, channel, "bc");
		expect_met(second, 1);
		expect_met(first, 0);
	}
}
