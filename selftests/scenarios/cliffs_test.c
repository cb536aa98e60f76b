// SPDX-License-Identifier: GPL-2.0
/* Searches with many ways to fail, through the library. selftests/engine has the large sizes. */
#include "party.h"

#define REINDEER 12

static int stable;
/* It only counts, and no continuation's answer depends on it. */
static int questions;

static void send_numbers(int from, int to)
{
	while (from < to)
		park(te_send(stable, te_int(from++)));
}

static bool is_number(te_value value, const void *env __attribute__((unused)))
{
	int64_t number;

	questions++;
	return !te_to_int(value, &number);
}

static te_event *team_of(int size)
{
	te_event *all = te_always(te_nothing());

	while (size--)
		all = te_both(all,
			      te_when(te_recv(stable), is_number, TE_NO_ENV));
	return all;
}

TEST(tests_and_pairs_hide_no_step_from_the_count)
{
	te_value result, rest;
	int64_t number;

	stable = channel();
	send_numbers(0, REINDEER);
	EXPECT_EQ(-EAGAIN, te_poll(team_of(REINDEER + 1), NULL));
	EXPECT_LE(questions, 3 * REINDEER);
	send_numbers(REINDEER, REINDEER + 1);
	ASSERT_EQ(0, te_poll(team_of(REINDEER + 1), &result));
	rest = result;
	for (int i = REINDEER; i >= 0; i--, rest = te_first(rest)) {
		ASSERT_EQ(0, te_to_int(te_second(rest), &number));
		EXPECT_EQ(i, number);
	}
	te_value_free(&result);
}

static te_event *count_down(te_value value, const void *env)
{
	int left = *(const int *)env - 1;

	questions++;
	return left ? te_then(te_recv(stable), count_down, TE_ENV(left)) :
		      te_always(value);
}

/* Nothing can commit, so the sync ends up with a finished search. */
TEST(equal_continuations_are_asked_as_one)
{
	int *asked = shared(sizeof(*asked)), nine = 9;
	int done = channel();
	pid_t santa;

	stable = channel();
	send_numbers(0, 8);
	santa = SPAWN(ASSERT_EQ(0, te_sync(te_choose(te_then(te_recv(stable),
							     count_down,
							     TE_ENV(nine)),
						     te_recv(done)),
					   NULL));
		      *asked = questions);
	settle(santa);
	ASSERT_YIELDS(put(done, ""), "");
	JOIN(santa);
	EXPECT_GE(*asked, 8 * 8);
	EXPECT_LE(*asked, 300);
}

/* The search does not look ahead into a choice, so it tries every order of the numbers. */
static te_event *maze(void)
{
	te_event *all = te_always(te_nothing());

	for (int i = 0; i < REINDEER; i++)
		all = te_seq(all, te_bind(te_if(te_recv(stable), TE_CMP_GE,
						te_int(0)),
					  i));
	return te_seq(all, te_choose(te_if(te_always(te_current()), TE_CMP_SAME,
					   te_str("out")),
				     te_never()));
}

TEST(nothing_hangs_on_a_search_without_end)
{
	stable = channel();
	send_numbers(0, REINDEER);
	EXPECT_EQ(-ETIME, te_poll(maze(), NULL));
	EXPECT_CONTAINS(te_strerror(-ETIME), "cut short");
	ASSERT_YIELDS(te_timeout(maze(), A_MOMENT), "failed: " TE_TIMED_OUT);
	ASSERT_YIELDS(te_choose(maze(), te_seq(te_after(A_MOMENT),
					       te_always(te_str("late")))),
		      "late");
	ASSERT_BLOCKS(maze());
	/* The oldest sender is still there. */
	ASSERT_YIELDS(te_recv(stable), "0");
}
