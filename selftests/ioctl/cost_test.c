// SPDX-License-Identifier: GPL-2.0
/* What a rendezvous and a waiter cost, counted rather than timed. */
#include "raw.h"

#define ROUNDS 100

/* COMMIT() is one ioctl, and fails unless that returns the commit. */
static void repeat(struct event event)
{
	for (int i = 0; i < ROUNDS; i++)
		COMMIT(event);
}

TEST(a_rendezvous_is_one_system_call_each_side)
{
	int c = new_channel();
	struct te_record_totals before = totals(), after;
	pid_t receiver = SPAWN(repeat(ev_recv(c)));

	repeat(ev_send(c, str("message")));
	JOIN(receiver);
	after = totals();
	EXPECT_EQ(2 * ROUNDS, after.syncs - before.syncs);
	EXPECT_EQ(2 * ROUNDS, after.commits - before.commits);
	EXPECT_EQ(ROUNDS, after.transactions - before.transactions);
	EXPECT_EQ(before.upcalls, after.upcalls);
	EXPECT_EQ(before.aborts, after.aborts);
}

TEST(an_idle_waiter_never_runs)
{
	int c = new_channel(), other = new_channel();
	pid_t plain = PARK(COMMIT(ev_recv(c)));
	pid_t compound = PARK(
		COMMIT(ev_seq(ev_send(c, NOTHING), ev_recv(new_channel()))));
	long long switches =
		context_switches(plain) + context_switches(compound);
	__u64 time = cpu_time(plain) + cpu_time(compound);
	pid_t receiver = SPAWN(repeat(ev_recv(other)));

	repeat(ev_send(other, NOTHING));
	JOIN(receiver);
	COMMIT(ev_after(500 * MS));
	EXPECT_EQ(switches,
		  context_switches(plain) + context_switches(compound));
	EXPECT_EQ(time, cpu_time(plain) + cpu_time(compound));
}

TEST(an_idle_waiter_holds_under_2_kib)
{
	int c = new_channel();
	long long before = user_bytes(getuid()), each;

	/* A process of its own, so that what it costs to be one is counted. */
	PARK(COMMIT(ev_recv(c)));
	each = user_bytes(getuid()) - before;
	TH_LOG("a waiting process holds %lld bytes", each);
	EXPECT_GT(each, 0);
	EXPECT_LT(each, 2 * KIB);
}

/* What a receiver that refuses every message adds to its user's memory. */
static long long cost_of_refuser(int c)
{
	long long before = user_bytes(getuid());

	PARK(COMMIT(ev_seq(ev_recv(c), ev_compare(TE_CMP_SAME, NOTHING))));
	return user_bytes(getuid()) - before;
}

TEST(a_finished_search_keeps_no_memory)
{
	int c = new_channel();
	long long without_search = cost_of_refuser(new_channel());

	for (int i = 0; i < ROUNDS; i++)
		POST(ev_send(c, bytes(&i, sizeof(i))));
	EXPECT_GT(without_search, 0);
	EXPECT_EQ(without_search, cost_of_refuser(c));
}
