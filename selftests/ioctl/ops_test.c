// SPDX-License-Identifier: GPL-2.0
/* The nodes that make up an event, and the values that flow through them. */
#include "raw.h"

TEST(always_yields_and_never_blocks)
{
	struct sync *sync = COMMIT(ev_always(str("value")));

	EXPECT_EQ(1, report(sync)->nr_items);
	EXPECT_EQ(0, report(sync)->flags);
	EXPECT_EQ(0, result(sync)->cookie);
	EXPECT_STREQ("value", outcome(sync));
	EXPECT_EQ(0, result(COMMIT(ev_always(CURRENT)))->len);
	EXPECT_BLOCKS(ev_never());
	EXPECT_BLOCKS(ev_seq(ev_always(NOTHING), ev_never()));
}

TEST(rendezvous_in_either_order)
{
	int c = new_channel();
	struct sync *first = POST(ev_recv(c));

	EXPECT_EQ(0, result(COMMIT(ev_send(c, str("one"))))->len);
	EXPECT_STREQ("one", outcome(FINISH(first)));

	first = POST(ev_send(c, str("two")));
	EXPECT_STREQ("two", outcome(COMMIT(ev_recv(c))));
	EXPECT_EQ(0, result(FINISH(first))->len);
	EXPECT_BLOCKS(ev_recv(c));
}

TEST(messages_of_any_length_arrive_whole)
{
	static const size_t sizes[] = { 0,    1,    7,	  8,	 9,  255,
					4095, 4096, 4097, 70000, MIB };
	int c = new_channel();

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct sync *receiver =
			with_room(POST(ev_recv(c)), sizes[i] + KIB);
		char *data = pattern(sizes[i], i);

		COMMIT(ev_send(c, bytes(data, sizes[i])));
		ASSERT_EQ(sizes[i], result(FINISH(receiver))->len);
		EXPECT_MEMEQ(data, outcome(receiver), sizes[i]);
	}
}

TEST(a_literal_is_copied_when_submitted)
{
	char message[] = "before";
	int c = new_channel();
	struct sync *sender = POST(ev_send(c, str(message)));

	strcpy(message, "after");
	memset(&sender->event, 0xff, sizeof(sender->event));
	EXPECT_STREQ("before", outcome(COMMIT(ev_recv(c))));
}

TEST(forwarding_needs_both_ends_in_any_order)
{
	static const char orders[][4] = { "012", "021", "102",
					  "120", "201", "210" };
	int in = new_channel(), out = new_channel();
	const struct event events[] = {
		ev_send(in, str("through")),
		ev_seq(ev_recv(in), ev_send(out, CURRENT)),
		ev_recv(out),
	};

	for (size_t i = 0; i < ARRAY_SIZE(orders); i++) {
		int a = orders[i][0] - '0', b = orders[i][1] - '0';
		int last = orders[i][2] - '0';
		struct sync *syncs[3];

		syncs[a] = POST(events[a]);
		syncs[b] = POST(events[b]);
		ASSERT_TRUE(still_waits(syncs[a]));
		syncs[last] = COMMIT(events[last]);
		FINISH(syncs[a]);
		FINISH(syncs[b]);
		EXPECT_STREQ("through", outcome(syncs[2]));
	}
}

TEST(nobody_talks_to_itself)
{
	int c = new_channel();
	struct event either = ev_choose(ev_send(c, str("x")), ev_recv(c));
	struct sync *first, *second;

	EXPECT_BLOCKS(ev_seq(ev_send(c, NOTHING), ev_recv(c)));
	EXPECT_BLOCKS(either);
	first = POST(either);
	second = COMMIT(either);
	EXPECT_EQ(1, result(FINISH(first))->len + result(second)->len);
}

TEST(an_order_with_a_cycle_blocks)
{
	int a = new_channel(), b = new_channel();
	struct sync *first = POST(ev_seq(ev_send(a, NOTHING), ev_recv(b)));

	EXPECT_BLOCKS(ev_seq(ev_send(b, NOTHING), ev_recv(a)));
	COMMIT(ev_seq(ev_recv(a), ev_send(b, str("reply"))));
	EXPECT_STREQ("reply", outcome(FINISH(first)));
}

TEST(choose_commits_one_branch_only)
{
	int a = new_channel(), b = new_channel();
	struct sync *chooser =
		POST(ev_choose(ev_send(a, str("a")), ev_send(b, str("b"))));

	EXPECT_BLOCKS(ev_seq(ev_recv(a), ev_recv(b)));
	EXPECT_STREQ("b", outcome(COMMIT(ev_recv(b))));
	EXPECT_BLOCKS(ev_recv(a));
	FINISH(chooser);
}

TEST(choose_starves_no_branch)
{
	struct event event =
		ev_choose(ev_always(str("0")),
			  ev_choose(ev_always(str("1")), ev_always(str("2"))));
	int taken[3] = { 0 };

	for (int i = 0; i < 300; i++)
		taken[atoi(outcome(COMMIT(event)))]++;
	for (int i = 0; i < 3; i++)
		EXPECT_GT(taken[i], 20);
}

TEST(an_ordered_choice_tries_left_first)
{
	struct event right = ev_always(str("right"));
	struct event both = ev_flags(TE_NODE_ORDERED,
				     ev_choose(ev_always(str("left")), right));

	for (int i = 0; i < 20; i++)
		EXPECT_STREQ("left", outcome(COMMIT(both)));
	EXPECT_STREQ("right",
		     outcome(COMMIT(ev_flags(TE_NODE_ORDERED,
					     ev_choose(ev_never(), right)))));
}

TEST(prefer_is_a_true_poll)
{
	int c = new_channel(), d = new_channel();
	struct event poll = ev_prefer(ev_recv(c), ev_always(str("none")));

	EXPECT_STREQ("none", outcome(COMMIT(poll)));
	for (int i = 0; i < 20; i++) {
		struct sync *sender =
			POST(ev_seq(ev_send(c, str("some")), ev_recv(d)));

		EXPECT_STREQ("none", outcome(COMMIT(poll)));
		POST(ev_send(d, NOTHING));
		EXPECT_STREQ("some", outcome(COMMIT(poll)));
		FINISH(sender);
	}
}

TEST(prefer_holds_when_a_partner_searches)
{
	int a = new_channel(), b = new_channel();

	for (int i = 0; i < 20; i++) {
		pid_t waiter = PARK(EXPECT_STREQ(
			"a",
			outcome(COMMIT(ev_prefer(ev_recv(a), ev_recv(b))))));

		COMMIT(ev_choose(ev_send(b, str("b")), ev_send(a, str("a"))));
		JOIN(waiter);
	}
}

TEST(variables_keep_values_for_later)
{
	int c = new_channel();
	struct sync *swapper = POST(ev_seq3(
		ev_seq(ev_recv(c), ev_bind(0)),
		ev_seq(ev_recv(c), ev_bind(TE_VAR_MAX)),
		ev_seq(ev_send(c, VAR(TE_VAR_MAX)), ev_always(VAR(0)))));

	EXPECT_STREQ("second", outcome(COMMIT(ev_seq3(ev_send(c, str("first")),
						      ev_send(c, str("second")),
						      ev_recv(c)))));
	EXPECT_STREQ("first", outcome(FINISH(swapper)));
}

TEST(a_variable_belongs_to_its_path)
{
	struct event bound = ev_seq(ev_always(str("old")), ev_bind(1));
	struct event rebound = ev_seq(ev_always(str("new")), ev_bind(1));
	struct event undone =
		ev_prefer(ev_seq(rebound, ev_never()), ev_always(VAR(1)));

	EXPECT_STREQ("new", outcome(COMMIT(ev_seq3(bound, rebound,
						   ev_always(VAR(1))))));
	EXPECT_STREQ("old", outcome(COMMIT(ev_seq(bound, undone))));
	EXPECT_EQ(-ENODATA, attempt(undone));
	EXPECT_EQ(-ENODATA, attempt(ev_seq(bound, ev_always(VAR(2)))));
}

TEST(an_unbound_variable_fails_only_its_own_sync)
{
	int c = new_channel();
	struct sync *faulty = POST(ev_seq(ev_recv(c), ev_always(VAR(0))));

	EXPECT_BLOCKS(ev_send(c, NOTHING));
	EXPECT_EQ(-ENODATA, issue(faulty, TE_SYNC_WAIT, 0));
}

TEST(marks_show_the_committed_path)
{
	struct sync *sync = COMMIT(ev_seq3(
		ev_seq(ev_always(str("value")), ev_mark(7, str("first"))),
		ev_prefer(ev_seq(ev_mark(8, NOTHING), ev_never()),
			  ev_mark(~0ULL, CURRENT)),
		ev_bind(0)));

	ASSERT_EQ(3, report(sync)->nr_items);
	EXPECT_EQ(7, item(report(sync), 0)->cookie);
	EXPECT_STREQ("first", text(item(report(sync), 0)));
	EXPECT_EQ(~0ULL, item(report(sync), 1)->cookie);
	EXPECT_STREQ("value", text(item(report(sync), 1)));
	EXPECT_STREQ("value", outcome(sync));
}

TEST(a_failure_commits_what_came_before)
{
	int c = new_channel();
	struct sync *sender = POST(ev_send(c, str("why")));
	struct sync *sync =
		COMMIT(ev_seq3(ev_recv(c), ev_fail(CURRENT), ev_never()));

	EXPECT_EQ(TE_REPORT_FAILED, report(sync)->flags);
	EXPECT_STREQ("why", outcome(sync));
	FINISH(sender);
}

TEST(the_innermost_handler_catches)
{
	struct event fail = ev_seq(ev_fail(str("inner")), ev_never());
	struct sync *sync = COMMIT(
		ev_catch(ev_catch(fail, ev_always(CURRENT)), ev_never()));

	EXPECT_EQ(0, report(sync)->flags);
	EXPECT_STREQ("inner", outcome(sync));

	sync = COMMIT(ev_catch(ev_catch(fail, ev_fail(str("again"))),
			       ev_always(CURRENT)));
	EXPECT_EQ(0, report(sync)->flags);
	EXPECT_STREQ("again", outcome(sync));
}

TEST(a_handler_covers_only_its_body)
{
	struct event quiet =
		ev_catch(ev_always(str("fine")), ev_always(str("handled")));
	struct sync *sync = COMMIT(ev_seq(quiet, ev_fail(CURRENT)));

	EXPECT_EQ(TE_REPORT_FAILED, report(sync)->flags);
	EXPECT_STREQ("fine", outcome(sync));
}

static const struct te_item *meeting_of(struct sync *sync, unsigned int rank)
{
	const struct te_item *everyone = result(sync);

	EXPECT_EQ(rank, everyone->aux);
	EXPECT_EQ(3 * sizeof(__u32) + 3, everyone->len);
	EXPECT_STREQ("abb", text(everyone) + 3 * sizeof(__u32));
	return everyone;
}

TEST(a_meeting_gives_ranks_and_all_values)
{
	int c = new_channel();
	struct sync *first = POST(ev_meet(c, 3, str("a")));
	struct sync *other_count = POST(ev_meet(c, 2, str("x")));
	struct sync *second = POST(ev_meet(c, 3, NOTHING));
	const struct te_item *everyone;

	EXPECT_BLOCKS(ev_recv(c));
	EXPECT_BLOCKS(ev_send(c, NOTHING));
	everyone = meeting_of(COMMIT(ev_meet(c, 3, str("bb"))), 2);
	EXPECT_EQ(1, item_u32(everyone, 0));
	EXPECT_EQ(1, item_u32(everyone, 1));
	EXPECT_EQ(3, item_u32(everyone, 2));
	meeting_of(FINISH(first), 0);
	meeting_of(FINISH(second), 1);
	EXPECT_TRUE(still_waits(other_count));
}

TEST(a_meeting_of_one_needs_nobody)
{
	const struct te_item *alone =
		result(COMMIT(ev_meet(new_channel(), 1, str("me"))));

	EXPECT_EQ(2, item_u32(alone, 0));
	EXPECT_STREQ("me", text(alone) + sizeof(__u32));
}

TEST(a_meeting_leaves_out_whoever_cannot_finish)
{
	int c = new_channel();
	struct sync *stuck =
		POST(ev_seq(ev_meet(c, 2, NOTHING), ev_recv(new_channel())));
	struct sync *willing = POST(ev_meet(c, 2, NOTHING));

	COMMIT(ev_meet(c, 2, NOTHING));
	FINISH(willing);
	EXPECT_TRUE(still_waits(stuck));
}
