// SPDX-License-Identifier: GPL-2.0
/* Which sequences and choices make a transaction, and which do not. */
#include <signal.h>

#include "play.h"

#define FORWARD RUNS(ARGV("forward", "c1", "c2", "c3"), "")

TEST(choice_sends_to_a_receiver)
{
	commit_in_every_order(ROLES(FORWARD, SYNCS(te_recv(named("c1")), "5")));
}

TEST(choice_blocks_with_half_of_its_sequence)
{
	block_in_every_order(ROLES(FORWARD, SYNCS(put(named("c2"), "x"), "")),
			     ROLES(SYNCS(te_recv(named("c3")), "x")));
}

TEST(choice_forwards_between_two_others)
{
	commit_in_every_order(ROLES(FORWARD, SYNCS(put(named("c2"), "x"), ""),
				    SYNCS(te_recv(named("c3")), "x")));
}

static int send_five(te_value *result, const void *to)
{
	(void)result;
	return te_sync(put(*(const int *)to, "5"), NULL);
}

static te_event *two_syncs(int first, int second)
{
	return te_wrap(put(first, "4"), send_five, TE_ENV(second));
}

#define EITHER_ORDER(how, outcome) \
	RUNS(ARGV("either-order", how, "a", "b"), outcome)

TEST(two_receives_in_one_event_block_against_two_syncs)
{
	int a = named("a"), b = named("b");

	block_in_every_order(
		ROLES(EITHER_ORDER("then", "[46]"), SYNCS(two_syncs(a, b), "")),
		ROLES(SYNCS(put(b, "6"), ""), SYNCS(te_recv(b), "5")));
}

TEST(two_receives_in_one_event_commit_against_two_senders)
{
	commit_in_every_order(ROLES(EITHER_ORDER("then", "[45]"),
				    SYNCS(put(named("a"), "4"), ""),
				    SYNCS(put(named("b"), "5"), "")));
}

TEST(two_receives_in_one_event_commit_against_two_sends_in_one)
{
	int a = named("a"), b = named("b");

	commit_in_every_order(ROLES(EITHER_ORDER("then", "5"),
				    SYNCS(then(put(a, "4"), put(b, "5")), "")));
	commit_in_every_order(ROLES(EITHER_ORDER("then", "4"),
				    SYNCS(then(put(b, "5"), put(a, "4")), "")));
}

TEST(two_receives_joined_by_wrap_commit_against_two_syncs)
{
	int a = named("a"), b = named("b");

	commit_in_every_order(
		ROLES(EITHER_ORDER("wrap", "5"), SYNCS(two_syncs(a, b), "")));
	commit_in_every_order(
		ROLES(EITHER_ORDER("wrap", "5"), SYNCS(two_syncs(b, a), "")));
}

TEST(nobody_talks_to_itself)
{
	int c = channel();

	block_in_every_order(
		ROLES(SYNCS(te_choose(put(c, "1"), te_recv(c)), "")),
		ROLES(SYNCS(te_recv(c), "1")));
	block_in_every_order(ROLES(SYNCS(then(put(c, "1"), te_recv(c)), "2")),
			     ROLES(SYNCS(te_seq(te_recv(c), put(c, "2")), "")));
}

TEST(two_that_offer_both_directions_commit)
{
	int c = channel();
	te_event *either = te_choose(te_seq(put(c, "1"), te_always(te_int(10))),
				     te_recv(c));
	struct party first = park(te_ref(either));
	int64_t mine = sync_int(either);

	ASSERT_TRUE(mine == 1 || mine == 10);
	ASSERT_OUTCOME(first, mine == 1 ? "10" : "1");
}

static void block_on_a_cycle(te_event *(*join)(te_event *, te_event *))
{
	int a = channel(), b = channel();
	te_event *untangle = te_seq(te_seq(te_recv(a), te_recv(b)),
				    te_seq(put(a, "A"), put(b, "B")));

	block_in_every_order(ROLES(SYNCS(join(put(a, "1"), te_recv(b)), "B"),
				   SYNCS(join(put(b, "2"), te_recv(a)), "A")),
			     ROLES(SYNCS(untangle, "")));
}

TEST(an_order_with_a_cycle_blocks)
{
	block_on_a_cycle(te_seq);
	block_on_a_cycle(then);
}

TEST(four_commit_after_a_passer_by_has_revealed_an_offer)
{
	int a = channel(), b = channel(), c = channel(), d = channel();
	struct party parties[3];

	parties[0] = park(then(te_recv(d), te_recv(a)));
	parties[1] = park(then(put(c, "c"), put(d, "d")));
	ASSERT_OUTCOME(start_for(te_recv(c), 5 * A_MOMENT), "ETIMEDOUT");
	parties[2] = park(then(put(a, "a"), te_recv(b)));
	ASSERT_OUTCOME(start(then(te_recv(c), put(b, "b"))), "");
	ASSERT_OUTCOME(parties[0], "a");
	ASSERT_OUTCOME(parties[1], "");
	ASSERT_OUTCOME(parties[2], "b");
}

TEST(four_commit_through_continuations)
{
	int a = channel(), b = channel(), c = channel(), d = channel();

	commit_in_every_order(ROLES(SYNCS(then(te_recv(d), te_recv(a)), "a"),
				    SYNCS(then(put(c, "c"), put(d, "d")), ""),
				    SYNCS(then(put(a, "a"), te_recv(b)), "b"),
				    SYNCS(then(te_recv(c), put(b, "b")), "")));
}

/* The older partner gets the first chance, and does not answer. */
static void pass_over(struct party older, int c)
{
	struct party willing = park(then(te_recv(c), te_always(te_current()))),
		     sender;

	ASSERT_YIELDS(put(c, "first"), "");
	ASSERT_OUTCOME(willing, "first");

	sender = start(put(c, "second"));
	await_sync(sender.pid);
	ASSERT_YIELDS(te_recv(c), "second");
	ASSERT_OUTCOME(sender, "");
	ASSERT_TRUE(waits(older.pid, 0));
}

TEST(a_stopped_partner_holds_nobody_up)
{
	int c = channel();
	struct party stopped = park(then(te_recv(c), te_always(te_current())));

	stop(stopped.pid);
	pass_over(stopped, c);

	ASSERT_OK(kill(stopped.pid, SIGCONT));
	ASSERT_YIELDS(put(c, "third"), "");
	ASSERT_OUTCOME(stopped, "third");
}

static te_event *spin(te_value value, const void *env)
{
	(void)value, (void)env;
	while (te_now())
		;
	return te_never();
}

TEST(a_partner_that_loops_in_its_continuation_holds_nobody_up)
{
	int c = channel();
	struct party looping = park(te_then(te_recv(c), spin, TE_NO_ENV));

	pass_over(looping, c);
	ASSERT_TRUE(waits(looping.pid, TE_WAITER_CALLING));
	kill_and_reap(looping.pid);
}

static te_event *raise_it(te_value value, const void *env)
{
	(void)env;
	return te_fail(value);
}

TEST(a_receive_commits_although_its_continuation_fails)
{
	int c = channel(), skipped = channel(), handled = channel();
	te_event *failing = te_seq(te_then(te_recv(c), raise_it, TE_NO_ENV),
				   te_recv(skipped));

	commit_in_every_order(ROLES(SYNCS(te_ref(failing), "failed: x"),
				    SYNCS(put(c, "x"), "")));
	commit_in_every_order(ROLES(
		SYNCS(te_catch(failing, te_send(handled, te_current())), ""),
		SYNCS(put(c, "x"), ""), SYNCS(te_recv(handled), "x")));
}
