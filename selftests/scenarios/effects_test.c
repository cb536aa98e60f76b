// SPDX-License-Identifier: GPL-2.0
/* When wraps, guards and abort actions run, and time limits built on them. */
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

#include "play.h"

#define AN_HOUR (3600 * TE_SEC)

static char trail[64];

static void note(const void *word)
{
	size_t len = strlen(trail);

	snprintf(trail + len, sizeof(trail) - len, "%s", (const char *)word);
}

/* The sender ends only once its message has committed. */
static int inner(te_value *result, const void *sender)
{
	ASSERT_OUTCOME(*(const struct party *)sender, "");
	note("inner:");
	note(result->data);
	return te_value_set(result, te_str("y"));
}

static int outer(te_value *result, const void *env)
{
	(void)env;
	note(" outer:");
	note(result->data);
	return te_value_set(result, te_str("z"));
}

TEST(two_wraps_run_once_in_order_after_the_commit)
{
	int c = channel();
	struct party sender = park(put(c, "x"));

	ASSERT_YIELDS(te_wrap(te_wrap(te_recv(c), inner, TE_ENV(sender)), outer,
			      TE_NO_ENV),
		      "z");
	ASSERT_STREQ("inner:x outer:y", trail);
}

static te_event *note_and_receive(const void *from)
{
	note(waits(getpid(), 0) ? "late " : "guard ");
	return te_recv(*(const int *)from);
}

TEST(a_guard_runs_once_before_each_sync)
{
	int c = channel();
	te_event *guarded = te_guard(note_and_receive, TE_ENV(c));
	struct party sender;

	ASSERT_STREQ("", trail);
	ASSERT_BLOCKS(te_ref(guarded));
	ASSERT_STREQ("guard ", trail);
	sender = start(put(c, "x"));
	ASSERT_YIELDS(guarded, "x");
	ASSERT_STREQ("guard guard ", trail);
	ASSERT_OUTCOME(sender, "");
}

typedef te_event *timeout_fn(te_event *event, uint64_t delay);

struct timed {
	te_event *event;
	uint64_t delay;
};

static te_event *start_timer(const void *env)
{
	const struct timed *timed = env;
	int timer = channel();

	start(te_seq(te_after(timed->delay), put(timer, TE_TIMED_OUT)));
	return te_choose(te_ref(timed->event),
			 then(te_recv(timer), te_fail(te_current())));
}

/* The paper's first form: a guard starts a process that says when to give up. */
static te_event *timeout_by_guard(te_event *event, uint64_t delay)
{
	struct timed timed = { event, delay };

	return te_guard(start_timer, TE_ENV(timed));
}

static te_event *sleep_and_fail(te_value value, const void *delay)
{
	(void)value;
	usleep(*(const uint64_t *)delay / TE_USEC);
	return te_fail(te_str(TE_TIMED_OUT));
}

/* Its second: a continuation sleeps. */
static te_event *timeout_by_sleep(te_event *event, uint64_t delay)
{
	return te_choose(event, te_then(te_always(te_nothing()), sleep_and_fail,
					TE_ENV(delay)));
}

static void check_expiry(timeout_fn *timeout)
{
	int c = channel(), silent = channel();
	struct party sender = park(put(c, "x"));
	uint64_t begun = te_now();

	ASSERT_YIELDS(timeout(then(te_recv(c), te_recv(silent)), A_MOMENT),
		      "failed: " TE_TIMED_OUT);
	ASSERT_GE(te_now() - begun, A_MOMENT);
	ASSERT_YIELDS(te_recv(c), "x");
	ASSERT_OUTCOME(sender, "");
}

TEST(a_timeout_fails_with_nothing_consumed)
{
	check_expiry(te_timeout);
	check_expiry(timeout_by_guard);
	check_expiry(timeout_by_sleep);
}

TEST(a_timeout_does_not_delay_the_other_branch)
{
	int c = channel();

	commit_in_every_order(ROLES(SYNCS(te_timeout(te_recv(c), AN_HOUR), "x"),
				    SYNCS(put(c, "x"), "")));
	commit_in_every_order(
		ROLES(SYNCS(timeout_by_guard(te_recv(c), AN_HOUR), "x"),
		      SYNCS(put(c, "x"), "")));
}

static void ignore(int signal)
{
	(void)signal;
}

/* The sleeper's own thread learns of the commit only when it wakes. */
TEST(a_sleeping_continuation_does_not_delay_the_commit_of_the_other_branch)
{
	int c = channel();
	struct party sleeper;
	siginfo_t info = { 0 };

	handle_signal(SIGUSR1, ignore, SA_RESTART);
	sleeper = start(timeout_by_sleep(te_recv(c), AN_HOUR));
	WAIT_UNTIL(waits(sleeper.pid, TE_WAITER_CALLING));
	ASSERT_YIELDS(put(c, "x"), "");
	WAIT_UNTIL(!kill(sleeper.pid, SIGUSR1) &&
		   !waitid(P_PID, sleeper.pid, &info,
			   WEXITED | WNOHANG | WNOWAIT) &&
		   info.si_pid);
	ASSERT_OUTCOME(sleeper, "x");
}

TEST(only_the_losers_abort_action_runs)
{
	int a = channel(), b = channel();
	te_event *either =
		te_choose(te_wrap_abort(te_recv(a), note, TE_ENV("a")),
			  te_wrap_abort(te_recv(b), note, TE_ENV("b")));
	struct party sender = start(put(a, "1"));

	ASSERT_YIELDS(te_ref(either), "1");
	ASSERT_OUTCOME(sender, "");
	ASSERT_STREQ("b", trail);

	sender = park(put(b, "2"));
	ASSERT_YIELDS(te_ref(either), "2");
	ASSERT_OUTCOME(sender, "");
	ASSERT_STREQ("ba", trail);

	*trail = 0;
	ASSERT_BLOCKS(either);
	ASSERT_TRUE(!strcmp(trail, "ab") || !strcmp(trail, "ba"));
}
