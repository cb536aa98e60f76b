// SPDX-License-Identifier: GPL-2.0
/* Upcalls and their answers. */
#include "raw.h"

#define ASKED(sync) report_at(TH_HERE, sync, TE_SYNC_WAIT, TE_REPORT_UPCALL)

static void answer_and_commit(struct sync *sync, struct event event)
{
	ASSERT_EQ(0, answer(sync, event, 0));
	ASSERT_EQ(TE_REPORT_COMMIT, report(sync)->kind);
}

TEST(an_upcall_shows_cookie_and_value)
{
	struct sync *sync =
		UPCALL(ev_seq(ev_always(str("asked")), ev_call(1ULL << 40)));

	EXPECT_EQ(1, report(sync)->nr_items);
	EXPECT_EQ(1ULL << 40, result(sync)->cookie);
	EXPECT_STREQ("asked", outcome(sync));
	answer_and_commit(sync, ev_always(str("answered")));
	EXPECT_STREQ("answered", outcome(sync));
}

TEST(an_answer_goes_on_with_the_path)
{
	struct sync *sync =
		UPCALL(ev_seq3(ev_always(str("bound")), ev_bind(3),
			       ev_catch(ev_call(1), ev_mark(9, CURRENT))));

	ASSERT_EQ(0, answer(sync, ev_seq(ev_always(NOTHING), ev_call(2)), 0));
	ASSERT_EQ(TE_REPORT_UPCALL, report(sync)->kind);
	EXPECT_EQ(2, result(sync)->cookie);
	answer_and_commit(sync, ev_fail(VAR(3)));
	EXPECT_EQ(0, report(sync)->flags);
	EXPECT_EQ(9, item(report(sync), 0)->cookie);
	EXPECT_STREQ("bound", outcome(sync));
}

TEST(a_refused_message_stays_with_its_sender)
{
	int c = new_channel();
	struct sync *odd = POST(ev_send(c, str("1")));
	struct sync *even = POST(ev_send(c, str("2")));
	struct sync *sync = UPCALL(ev_seq(ev_recv(c), ev_call(1)));

	EXPECT_STREQ("1", outcome(sync));
	ASSERT_EQ(0, answer(sync, ev_never(), 0));
	EXPECT_STREQ("2", outcome(sync));
	answer_and_commit(sync, ev_always(CURRENT));
	FINISH(even);
	EXPECT_TRUE(still_waits(odd));
}

TEST(answers_are_remembered_by_value)
{
	int c = new_channel(), d = new_channel();
	struct sync *first = POST(ev_send(c, str("same")));
	struct sync *sync = UPCALL(ev_seq(ev_recv(c), ev_call(1)));
	__u64 upcalls = totals().upcalls;

	ASSERT_EQ(-EAGAIN, answer(sync, ev_send(d, CURRENT), TE_SYNC_NOWAIT));
	ASSERT_EQ(-ECANCELED, issue(first, TE_SYNC_CANCEL, 0));
	POST(ev_send(c, str("same")));
	EXPECT_STREQ("same", outcome(COMMIT(ev_recv(d))));
	FINISH(sync);
	EXPECT_EQ(upcalls, totals().upcalls);
}

TEST(an_answer_without_an_upcall_is_refused)
{
	struct sync *sync = POST(ev_recv(new_channel()));

	EXPECT_EQ(-EPROTO, answer(sync, ev_always(NOTHING), 0));
	EXPECT_TRUE(still_waits(sync));
}

TEST(the_upcall_stands_after_a_refused_answer)
{
	struct sync *sync = UPCALL(ev_call(1));

	EXPECT_EQ(-EBADF, answer(sync, ev_recv(CLOSED_FD), 0));
	EXPECT_EQ(TE_SYNC_ANSWER, sync->args.command);
	sync->args.nodes = BAD_ADDRESS;
	EXPECT_EQ(-EFAULT, issue(sync, TE_SYNC_ANSWER, 0));
	EXPECT_EQ(TE_SYNC_ANSWER, sync->args.command);
	answer_and_commit(sync, ev_always(str("good")));
	EXPECT_STREQ("good", outcome(sync));
}

TEST(an_answer_after_the_commit_is_ignored)
{
	int c = new_channel();
	struct sync *sync = UPCALL(ev_choose(ev_call(1), ev_recv(c)));

	COMMIT(ev_send(c, str("meanwhile")));
	answer_and_commit(sync, ev_always(str("too late")));
	EXPECT_STREQ("meanwhile", outcome(sync));
}

TEST(an_unanswered_upcall_holds_nobody_hostage)
{
	int c = new_channel();
	struct sync *slow = POST(ev_seq(ev_recv(c), ev_call(1)));
	pid_t sender = SPAWN(COMMIT(ev_send(c, str("free"))));

	EXPECT_STREQ("free", outcome(ASKED(slow)));
	EXPECT_STREQ("free", outcome(COMMIT(ev_recv(c))));
	JOIN(sender);
	EXPECT_EQ(-EAGAIN, answer(slow, ev_always(NOTHING), TE_SYNC_NOWAIT));
}

TEST(a_sender_passes_over_a_silent_continuation)
{
	int c = new_channel();
	struct sync *silent = POST(ev_seq(ev_recv(c), ev_call(1)));
	struct sync *willing = POST(ev_recv(c));

	COMMIT(ev_send(c, str("second")));
	EXPECT_STREQ("second", outcome(FINISH(willing)));
	EXPECT_EQ(-ECANCELED, issue(silent, TE_SYNC_CANCEL, 0));
}

TEST(prefer_gives_a_silent_continuation_its_grace)
{
	int c = new_channel();
	__u64 start;

	POST(ev_seq(ev_recv(c), ev_call(1)));
	start = now();
	EXPECT_STREQ("gave up",
		     outcome(COMMIT(ev_prefer(ev_send(c, NOTHING),
					      ev_always(str("gave up"))))));
	EXPECT_GE(now() - start, info().grace_ms * MS);
}

TEST(a_deadline_ends_a_sync_that_owes_an_answer)
{
	int c = new_channel();
	struct sync *sync = prepare(ev_choose(ev_call(1), ev_recv(c)));
	int err;

	/* A busy machine may let the deadline pass before the upcall. */
	do {
		sync->args.deadline = now() + 50 * MS;
		err = issue(sync, TE_SYNC_START, 0);
	} while (err == -ETIMEDOUT);
	ASSERT_EQ(0, err);
	WAIT_UNTIL(now() > sync->args.deadline);
	EXPECT_EQ(-ETIMEDOUT, answer(sync, ev_never(), 0));
	EXPECT_BLOCKS(ev_send(c, NOTHING));
}
