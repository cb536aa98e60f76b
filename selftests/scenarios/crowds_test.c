// SPDX-License-Identifier: GPL-2.0
/* Transactions of many parties, which all go through continuations. */
#include <stdio.h>

#include "play.h"

#define MAX_SWAPPERS 32
#define CHAIN 100

TEST(three_swap_once_all_three_can)
{
	close(named("swap"));
	commit_in_every_order(
		ROLES(RUNS(ARGV("swap3", "swap", "1"), "@(2 3|3 2)"),
		      RUNS(ARGV("swap3", "swap", "2"), "@(1 3|3 1)"),
		      RUNS(ARGV("swap3", "swap", "3"), "@(1 2|2 1)")));
}

/* The parties differ only in their values, so one order stands for all. */
static void swap_among(int nr)
{
	struct party parties[MAX_SWAPPERS];
	bool given[MAX_SWAPPERS] = { 0 };
	char count[16], mine[16];

	close(named("swap"));
	snprintf(count, sizeof(count), "%d", nr);
	for (int i = 0; i < nr; i++) {
		for (int j = 0; j < i && i == nr - 1; j++)
			await_sync(parties[j].pid);
		snprintf(mine, sizeof(mine), "%d", i);
		parties[i] = start_example(ARGV("swap", "swap", count, mine));
	}
	for (int i = 0; i < nr; i++) {
		const char *text = outcome(parties[i]);
		int64_t got;

		if (te_to_int(te_str(text), &got) || got < 0 || got >= nr ||
		    got == i || given[got])
			FAIL("party %d of %d got \"%s\"", i, nr, text);
		given[got] = true;
	}
}

TEST(a_few_swap_once_all_can)
{
	swap_among(2);
	swap_among(5);
}

TEST(thirty_two_swap_and_anyone_may_lead)
{
	swap_among(32);
}

static te_event *pass_on_successor(te_value value, const void *to)
{
	int64_t n;

	if (te_to_int(value, &n))
		return te_never();
	return te_seq(te_send(*(const int *)to, te_int(n + 1)),
		      te_always(value));
}

/* Party i hears i on link i - 1, and says i + 1 on link i. */
static te_event *link_of_chain(const int *links, int i)
{
	if (i == 0)
		return te_seq(te_send(links[0], te_int(1)),
			      te_always(te_int(0)));
	if (i == CHAIN - 1)
		return te_recv(links[i - 1]);
	return te_then(te_recv(links[i - 1]), pass_on_successor,
		       TE_ENV(links[i]));
}

/* They arrive in steps of @stride, which has no factor in common with CHAIN. */
static void cross_chain(int first, int stride)
{
	struct party parties[CHAIN];
	int links[CHAIN - 1];
	char heard[16];

	for (int i = 0; i < CHAIN - 1; i++)
		links[i] = channel();
	for (int n = 0; n < CHAIN; n++) {
		int i = (first + n * stride) % CHAIN;

		/* The first would be gone if anything had moved. */
		if (n == CHAIN - 1)
			await_sync(parties[first].pid);
		parties[i] = start(link_of_chain(links, i));
		if (n < CHAIN - 1)
			await_sync(parties[i].pid);
	}
	for (int i = 0; i < CHAIN; i++) {
		snprintf(heard, sizeof(heard), "%d", i);
		ASSERT_OUTCOME(parties[i], heard);
	}
}

TEST(a_chain_of_a_hundred_commits_when_its_receiver_comes)
{
	cross_chain(0, 1);
}

TEST(a_chain_of_a_hundred_commits_when_its_sender_comes)
{
	cross_chain(CHAIN - 1, CHAIN - 1);
}

TEST(a_chain_of_a_hundred_commits_when_its_last_gap_closes)
{
	cross_chain(0, 37);
}
