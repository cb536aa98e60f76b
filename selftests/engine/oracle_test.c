// SPDX-License-Identifier: GPL-2.0
/*
 * The engine against the oracle. $TE_SEED is the first program, and $TE_PROGRAMS
 * their number.
 */
#include "oracle/runs.h"
#include "play.h"

TEST_TIMEOUT(random_programs, 800)
{
	long first = from_environment("TE_SEED", 1),
	     count = from_environment("TE_PROGRAMS", 30000);

	for (long i = 0; i < count; i++)
		play(first + i, 0);

	TH_LOG("%ld programs, %ld upcalls, %ld timeouts, %ld preemptions, %ld priority checks",
	       count, score.upcalls, score.timeouts, score.preemptions,
	       score.priority_checks);
	log_sizes(score.transactions);
	TH_LOG("shortcuts: %ld sends, %ld receives, %ld takes, %ld gives; %ld of several steps",
	       score.shortcuts[TE_OP_SEND], score.shortcuts[TE_OP_RECV],
	       score.shortcuts[TE_OP_TAKE], score.shortcuts[TE_OP_GIVE],
	       score.long_shortcuts);
	TH_LOG("queues: %ld posts (%ld by shortcut), %ld receives, %ld leases, %ld settled by value",
	       score.changes[TE_OP_POST], score.shortcuts[TE_OP_POST],
	       score.changes[TE_OP_RECV], score.changes[TE_OP_LEASE],
	       score.changes[TE_OP_SETTLE]);
	/* The programs are worth the time only while they get this far. */
	EXPECT_GE(score.transactions[2], count / 3);
	EXPECT_GE(score.transactions[6], count / 200);
	EXPECT_LE(score.undecided, count / 50);
	EXPECT_GE(score.restarts, count / 10);
	EXPECT_GE(score.priority_checks, count / 20);
	EXPECT_GE(score.shortcuts[TE_OP_SEND], count / 100);
	EXPECT_GE(score.shortcuts[TE_OP_RECV], count / 100);
	EXPECT_GE(score.shortcuts[TE_OP_TAKE], count / 100);
	EXPECT_GE(score.shortcuts[TE_OP_GIVE], count / 300);
	EXPECT_GE(score.shortcuts[TE_OP_POST], count / 100);
	EXPECT_GE(score.long_shortcuts, count / 200);
	EXPECT_GE(score.changes[TE_OP_RECV], count / 10);
	EXPECT_GE(score.changes[TE_OP_LEASE], count / 30);
	EXPECT_GE(score.changes[TE_OP_SETTLE], count / 10000);
}

/* Someone gets the error, and all the rest is as the oracle has it. */
TEST_TIMEOUT(each_allocation_and_copy_fails_in_turn, 300)
{
	long first = from_environment("TE_SEED", 1),
	     count = from_environment("TE_PROGRAMS", 30000) / 500 + 1;
	long failures = 0;

	for (long i = 0; i < count; i++) {
		/* A hard search, many times over, would take too long. */
		long enough = score.readings + 50000;

		for (long fail_at = 1;
		     score.readings < enough && play(first + i, fail_at);
		     fail_at++)
			failures++;
	}
	TH_LOG("%ld failures in %ld programs", failures, count);
	EXPECT_GE(score.injected_errors, failures / 2);
	EXPECT_GT(failures, count);
}
