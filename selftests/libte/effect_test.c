// SPDX-License-Identifier: GPL-2.0
/* Guards, wraps and actions, and results that are held. */

#include "common.h"

TEST(wraps_run_inside_out_on_the_committed_branch)
{
	te_event *inner = suffixed(say("b"), "2");

	EXPECT_YIELDS("a12", suffixed(te_choose(suffixed(te_never(), "0"),
						suffixed(say("a"), "1")),
				      "2"));
	EXPECT_YIELDS("b23", suffixed(then_return(say("a"), inner), "3"));
	EXPECT_ENDS(TE_FAILED, "c", suffixed(te_fail(te_str("c")), "1"));
	EXPECT_YIELDS("d2", te_catch(suffixed(te_fail(te_str("c")), "1"),
				     suffixed(say("d"), "2")));
	te_unref(inner);
}

static int sync_again(te_value *result, const void *env)
{
	te_value_free(result);
	return te_sync(*(te_event *const *)env, result);
}

TEST(a_wrap_may_sync_and_may_fail)
{
	static char large[10000];
	te_event *next = suffixed(say("next"), "1");
	te_event *first = te_always(TE_VALUE(large));

	EXPECT_YIELDS("next12",
		      suffixed(te_wrap(first, sync_again, TE_ENV(next)), "2"));
	next = te_fail(te_str("why"));
	EXPECT_ENDS(TE_FAILED, "why",
		    suffixed(te_wrap(say("a"), sync_again, TE_ENV(next)), "2"));
	next = te_error(-EXDEV);
	EXPECT_ENDS(-EXDEV, "",
		    suffixed(te_wrap(say("a"), sync_again, TE_ENV(next)), "2"));
}

TEST(a_wrap_from_a_continuation_must_be_last)
{
	te_event *wrapped = suffixed(say("w"), "1");
	te_event *shared = then_return(say("a"), wrapped);

	EXPECT_YIELDS("w1", then_return(say("a"), shared));
	EXPECT_EQ(-EILSEQ, te_sync(te_seq(te_ref(shared), say("b")), NULL));
	EXPECT_EQ(-EILSEQ,
		  te_sync(te_seq(then_return(say("a"), shared), say("b")),
			  NULL));
	EXPECT_YIELDS("w1", shared);
	te_unref(wrapped);
}

TEST(actions_follow_the_committed_path)
{
	te_event *later = noted_commit(say("3"), "c");
	te_event *steps[] = {
		te_choose(te_seq(noted_commit(say("0"), "lost"), te_never()),
			  noted_commit(say("1"), "a")),
		then_return(noted_commit(say("2"), "b"), later),
		noted_commit(suffixed(say("4"), "!"), "d"),
	};

	EXPECT_YIELDS("4!", te_seq_all(steps, 3));
	EXPECT_STREQ("a(1)b(2)c(3)d(4!)", journal);
	te_unref(later);
}

static void keep_first(te_value value, const void *env)
{
	**(int *const *)env = te_keep_fd(value, 0);
}

TEST(an_action_may_keep_a_descriptor)
{
	int fds[] = { new_channel(), new_channel() };
	int before = count_fds(), kept = -1, *where = &kept;
	te_event *event = te_always(te_with_fds(te_nothing(), fds, 2));

	EXPECT_EQ(0, te_sync(te_on_commit(event, keep_first, TE_ENV(where)),
			     NULL));
	EXPECT_TRUE(is_open(kept));
	EXPECT_EQ(before + 1, count_fds());
}

TEST(only_the_losers_abort)
{
	te_event *shared = noted_abort(say("s"), "shared");
	te_event *branches[] = {
		te_seq(te_ref(shared), te_never()),
		noted_commit(te_seq(noted_abort(shared, "winner"), say("w")),
			     "c"),
		noted_abort(te_never(), "last"),
	};

	EXPECT_YIELDS("w", te_choose_all(branches, 3));
	EXPECT_STREQ("shared(aborted)last(aborted)c(w)", journal);
}

TEST(every_abort_action_runs_when_nothing_commits)
{
	te_event *event = te_choose(noted_abort(te_never(), "a"),
				    noted_abort(te_never(), "b"));

	EXPECT_BLOCKS(te_ref(event));
	EXPECT_EQ(-EAGAIN, te_poll(te_ref(event), NULL));
	EXPECT_EQ(-EBADF,
		  te_sync(te_choose(te_ref(event), te_recv(200)), NULL));
	te_unref(event);
	EXPECT_STREQ(
		"a(aborted)b(aborted)a(aborted)b(aborted)a(aborted)b(aborted)",
		journal);
}

TEST(guards_run_once_a_sync_from_left_to_right)
{
	te_event *loser = noted_abort(te_never(), "loser");
	te_event *winner = suffixed(say("w"), "!");
	te_event *nested = noted_guard(winner, "c");
	te_event *event = te_choose(te_seq(noted_guard(loser, "a"), say("x")),
				    noted_guard(nested, "b"));

	for (int i = 0; i < 2; i++) {
		journal[0] = '\0';
		EXPECT_YIELDS("w!", te_ref(event));
		EXPECT_STREQ("a(guard)b(guard)c(guard)loser(aborted)", journal);
	}
	te_unref(event);
	te_unref(nested);
	te_unref(winner);
	te_unref(loser);
}

TEST(a_failed_guard_undoes_the_earlier_ones)
{
	te_event *early = noted_abort(say("e"), "early");
	te_event *branches[] = { noted_guard(early, "a"),
				 noted_guard(te_error(-EXDEV), "b"),
				 noted_guard(early, "c") };

	EXPECT_EQ(-EXDEV, te_sync(te_choose_all(branches, 3), NULL));
	EXPECT_STREQ("a(guard)b(guard)early(aborted)", journal);
	te_unref(early);
}

TEST(a_continuation_cannot_guard_or_act_on_abort)
{
	te_event *guard = noted_guard(te_never(), "guard");
	te_event *action = noted_abort(say("a"), "action");

	EXPECT_EQ(-EILSEQ, te_sync(then_return(say("a"), guard), NULL));
	EXPECT_EQ(-EILSEQ, te_sync(then_return(say("a"), action), NULL));
	EXPECT_STREQ("", journal);
	te_unref(guard);
	te_unref(action);
}

TEST(results_with_no_room_are_held_in_order)
{
	int channel = new_channel();
	te_event *event =
		te_choose(suffixed(te_recv_with(channel, TE_RECV_FDS), "!"),
			  noted_abort(te_never(), "loser"));
	pid_t child = SPAWN(for (int i = 1; i <= 3; i++) EXPECT_YIELDS(
		"", te_send(channel, te_with_fds(te_int(i), &channel, 1))));
	te_value result;

	EXPECT_EQ(-ENOMSG, te_fetch(0, &result));
	exhaust_fds();
	EXPECT_EQ(-EMFILE, te_sync(event, &result));
	EXPECT_EQ(-EMFILE,
		  te_sync(te_recv_with(channel, TE_RECV_FDS), &result));
	EXPECT_EQ(0, te_sync(te_recv_with(channel, TE_RECV_FDS), NULL));
	JOIN(child);
	EXPECT_EQ(-EMFILE, te_fetch(0, &result));
	EXPECT_EQ(-EINVAL, te_fetch(~0U, &result));
	JOIN(SPAWN(EXPECT_EQ(-ENOMSG, te_fetch(0, NULL))));
	EXPECT_STREQ("", journal);

	ASSERT_EQ(0, te_fetch(TE_DROP_FDS, &result));
	EXPECT_STREQ("1!", result.data);
	EXPECT_STREQ("loser(aborted)", journal);
	te_value_free(&result);

	restore_fds();
	ASSERT_EQ(0, te_fetch(0, &result));
	EXPECT_STREQ("2", result.data);
	ASSERT_EQ(1, result.nr_fds);
	EXPECT_TRUE(is_open(result.fds[0]));
	te_value_free(&result);
	EXPECT_EQ(-ENOMSG, te_fetch(0, &result));
}
