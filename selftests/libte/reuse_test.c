// SPDX-License-Identifier: GPL-2.0
/* A wide event that is synced on again and again means each time what a new one would. */
#include <stdio.h>
#include <unistd.h>

#include "common.h"

#define WIDTH 16

static int channels[WIDTH];

/* A choice between @extra and a receive on each of WIDTH new channels. */
static te_event *wide(te_event *extra)
{
	te_event *each[WIDTH];

	for (int i = 0; i < WIDTH; i++) {
		channels[i] = new_channel();
		each[i] = te_recv(channels[i]);
	}
	return te_choose(te_choose_all(each, WIDTH), extra);
}

static void expect_served(te_event *event, int channel, const char *sent,
			  const char *text)
{
	pid_t child = sender(channel, te_str(sent));

	EXPECT_YIELDS(text, te_ref(event));
	JOIN(child);
}

TEST(wraps_and_continuations_run_each_time)
{
	te_event *any =
		suffixed(te_then(wide(te_never()), increment, NULL, 0), "!");

	expect_served(any, channels[3], "1", "2!");
	expect_served(any, channels[3], "1", "2!");
	EXPECT_BLOCKS(te_ref(any));
	expect_served(any, channels[15], "7", "8!");
	te_unref(any);
}

TEST(an_event_is_not_taken_for_the_one_that_had_its_memory)
{
	for (int i = 0; i < 3; i++) {
		char name[] = { (char)('a' + i), 0 };
		te_event *any = wide(say(name));

		EXPECT_YIELDS(name, te_ref(any));
		EXPECT_YIELDS(name, te_ref(any));
		te_unref(any);
	}
}

TEST(borrowed_bytes_are_read_each_time)
{
	char text[] = "a";
	te_event *any = wide(te_always(te_borrow(text, 1)));

	EXPECT_YIELDS("a", te_ref(any));
	text[0] = 'b';
	EXPECT_YIELDS("b", te_ref(any));
	te_unref(any);
}

TEST(a_number_may_come_to_mean_another_channel)
{
	te_event *any = wide(te_never());
	int other = new_channel();

	EXPECT_BLOCKS(te_ref(any));
	ASSERT_EQ(channels[5], dup2(other, channels[5]));
	expect_served(any, other, "moved", "moved");
	close(channels[6]);
	EXPECT_EQ(-EBADF, te_sync(any, NULL));
}

TEST(a_child_and_its_parent_both_go_on_with_it)
{
	te_event *any = wide(te_never());

	expect_served(any, channels[0], "before", "before");
	JOIN(SPAWN(expect_served(any, channels[1], "child", "child")));
	expect_served(any, channels[2], "parent", "parent");
	te_unref(any);
}

TEST(a_held_result_does_not_keep_it_from_being_used)
{
	int files = new_channel();
	te_event *any = wide(te_recv_with(files, TE_RECV_FDS));
	pid_t child = sender(files, te_with_fds(te_str("held"), &files, 1));
	te_value value;

	exhaust_fds();
	EXPECT_EQ(-EMFILE, te_sync(te_ref(any), &value));
	restore_fds();
	JOIN(child);
	expect_served(any, channels[0], "next", "next");
	ASSERT_EQ(0, te_fetch(0, &value));
	EXPECT_STREQ("held", value.data);
	te_value_free(&value);
	te_unref(any);
}
