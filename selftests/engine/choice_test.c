// SPDX-License-Identifier: GPL-2.0
/* Wide choices: what they cost, and how fair they are. */
#include "stage.h"

#define WIDTH 255
#define NODES (2 * WIDTH - 1)

static int channels[WIDTH];
static struct te_node *wide;

/* A receive on each of WIDTH new channels, in a tree as deep as can be. */
static void make_wide_choice(void)
{
	int count = 0;

	wide = ev_repeat(TE_OP_CHOOSE, ev_recv(0), WIDTH);
	for (int i = 0; i < NODES; i++) {
		if (wide[i].op == TE_OP_RECV)
			wide[i].fd = channels[count++] = host_channel();
	}
}

ENGINE_TEST(every_alternative_is_found_from_either_side)
{
	make_wide_choice();
	for (int i = 0; i < WIDTH; i++) {
		struct waiter *server = start_nodes(1, wide, NODES, NULL);

		EXPECT_EQ(COMMITTED,
			  fate(start(ev_send(channels[i], str("late")))));
		EXPECT_STREQ("late", outcome(server));
		start(ev_send(channels[i], str("early")));
		EXPECT_STREQ("early",
			     outcome(start_nodes(1, wide, NODES, NULL)));
	}
	free(wide);
}

/* A search reads the clock after every so many moves. */
ENGINE_TEST(idle_alternatives_cost_no_moves)
{
	make_wide_choice();
	for (int i = 0; i < WIDTH; i++) {
		long fuel;

		start_nodes(1, wide, NODES, NULL);
		fuel = host.fuel;
		ASSERT_EQ(false, waits(start(ev_send(channels[i], NOTHING))));
		ASSERT_LE(fuel - host.fuel, 2);
	}
	free(wide);
}

/* How often the first of the alternatives @ready wins, of @rounds in which all are. */
static int wins_of_first(const int *ready, int count, int rounds)
{
	int wins = 0;

	while (rounds--) {
		struct waiter *senders[count];

		for (int i = 0; i < count; i++)
			senders[i] =
				start(ev_send(channels[ready[i]], NOTHING));
		host_forget(start_nodes(1, wide, NODES, NULL));
		wins += !waits(senders[0]);
		for (int i = 0; i < count; i++)
			host_forget(senders[i]);
	}
	return wins;
}

ENGINE_TEST(a_place_in_the_tree_is_no_advantage)
{
	static const int ready[][3] = {
		{ 0, 1, 2 }, { 254, 0, 253 }, { 101, 100, 229 }, { 128, 0, 64 }
	};

	make_wide_choice();
	for (size_t i = 0; i < ARRAY_SIZE(ready); i++) {
		int of_two = wins_of_first(ready[i], 2, 400);
		int of_three = wins_of_first(ready[i], 3, 400);

		EXPECT_GT(of_two, 160);
		EXPECT_LT(of_two, 240);
		EXPECT_GT(of_three, 70);
		EXPECT_LT(of_three, 200);
	}
	free(wide);
}

ENGINE_TEST(two_alternatives_on_one_channel_take_turns)
{
	int channel = host_channel(), idle = host_channel(), firsts = 0;

	for (int i = 0; i < 400; i++) {
		struct waiter *server = start(
			ev_choose(ev_named("1", ev_recv(channel)),
				  ev_choose(ev_recv(idle),
					    ev_named("2", ev_recv(channel)))));

		host_forget(start(ev_send(channel, NOTHING)));
		firsts += outcome(server)[0] == '1';
		host_forget(server);
	}
	EXPECT_GT(firsts, 160);
	EXPECT_LT(firsts, 240);
}

ENGINE_TEST(a_posted_message_is_found_too)
{
	int channel = host_channel(), idle = host_channel();

	start(ev_leaf(TE_OP_POST, channel, 1, str("posted")));
	EXPECT_STREQ("posted", outcome(start(ev_choose(ev_recv(idle),
						       ev_recv(channel)))));
}
