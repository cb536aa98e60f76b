// SPDX-License-Identifier: GPL-2.0
/* Waiters that are stopped, or about to be killed. */
#include <sys/ptrace.h>
#include <sys/resource.h>

#include "party.h"

static struct party park_asleep(te_event *event)
{
	struct party party = park(event);

	WAIT_UNTIL(process_state(party.pid) == 'S');
	return party;
}

static struct party park_doomed(te_event *event, int signal)
{
	struct party party = park_asleep(event);

	stop(party.pid);
	ASSERT_OK(kill(party.pid, signal));
	return party;
}

TEST(no_message_goes_to_a_receiver_that_was_just_killed)
{
	int c = channel();

	for (int i = 0; i < 20; i++) {
		struct party victim = start(te_recv(c));

		while (!waits(victim.pid, 0))
			;
		ASSERT_OK(kill(victim.pid, SIGKILL));
		EXPECT_EQ(-EAGAIN, te_poll(put(c, "kept"), NULL));
	}
}

TEST(a_stopped_receiver_with_a_fatal_signal_gets_nothing)
{
	const int signals[] = { SIGTERM, SIGABRT, SIGRTMIN };
	int c = channel();

	ASSERT_OK(setrlimit(RLIMIT_CORE, &(struct rlimit){ 0 }));
	for (size_t i = 0; i < sizeof(signals) / sizeof(*signals); i++) {
		struct party victim = park_doomed(te_recv(c), signals[i]);

		ASSERT_BLOCKS(put(c, "kept"));
		ASSERT_OK(kill(victim.pid, SIGCONT));
		EXPECT_EQ(128 + signals[i], th_wait(victim.pid));
	}
}

TEST(a_doomed_waiter_holds_up_nobody_in_line)
{
	int lock = pool(1);
	struct party next;

	ASSERT_EQ(0, te_sync(te_take(lock, 1), NULL));
	park_doomed(te_take(lock, 1), SIGTERM);
	next = park(te_seq(te_take(lock, 1), te_always(te_str("mine"))));
	ASSERT_EQ(0, te_sync(te_give(lock, TE_ANY_SLOT), NULL));
	ASSERT_OUTCOME(next, "mine");
}

static void do_nothing(int signal __attribute__((unused)))
{
}

TEST(a_signal_that_is_handled_or_harmless_dooms_nobody)
{
	struct sigaction action = { .sa_handler = do_nothing,
				    .sa_flags = SA_RESTART };
	int c = channel();
	struct party receiver;

	ASSERT_OK(sigaction(SIGTERM, &action, NULL));
	receiver = park_doomed(te_recv(c), SIGTERM);
	ASSERT_OK(kill(receiver.pid, SIGTSTP));
	EXPECT_EQ(0, te_poll(put(c, "taken"), NULL));
	ASSERT_OK(kill(receiver.pid, SIGCONT));
	ASSERT_OUTCOME(receiver, "taken");
}

TEST(a_receiver_that_a_tracer_may_save_gets_the_message_after_all)
{
	int c = channel();
	struct party receiver = park_doomed(te_recv(c), SIGTERM);
	struct party sender = park(put(c, "late"));

	if (ptrace(PTRACE_SEIZE, receiver.pid, 0, 0))
		SKIP("cannot trace: %m");
	ASSERT_OUTCOME(sender, "");
}

TEST(a_stopped_receiver_commits_after_those_that_run)
{
	int c = channel();
	struct party stopped = park_asleep(te_recv(c));
	struct party running = park(te_recv(c));

	stop(stopped.pid);
	EXPECT_EQ(0, te_poll(put(c, "first"), NULL));
	EXPECT_EQ(0, te_poll(put(c, "second"), NULL));
	ASSERT_OUTCOME(running, "first");
	ASSERT_OK(kill(stopped.pid, SIGCONT));
	ASSERT_OUTCOME(stopped, "second");
}
