// SPDX-License-Identifier: MIT
/* Work for the search: many parties and continuations, on any CPU. */
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench.h"

#define MAX_SWAPPERS 32
#define RECENT 1024

/* A token is a round's number times MAX_SWAPPERS, plus that of its party. */
struct leader {
	int nr_tokens;
	uint64_t tokens[MAX_SWAPPERS];
};

static int nr_swappers, offers, replies[MAX_SWAPPERS];

/* Collect everyone's token, then deal each the one before its own. */
static te_event *collect(te_value token, const void *env)
{
	struct leader leader = *(const struct leader *)env;
	te_event *steps[MAX_SWAPPERS];
	int nr;

	leader.tokens[leader.nr_tokens++] = *(const uint64_t *)token.data;
	if (leader.nr_tokens < nr_swappers)
		return te_then(te_recv(offers), collect, TE_ENV(leader));
	for (nr = 0; nr + 1 < nr_swappers; nr++)
		steps[nr] =
			te_send(replies[leader.tokens[nr + 1] % MAX_SWAPPERS],
				TE_VALUE(leader.tokens[nr]));
	steps[nr] = te_always(TE_VALUE(leader.tokens[nr]));
	return te_seq_all(steps, nr + 1);
}

static void swap_for_ever(unsigned int me)
{
	for (uint64_t round = 0;; round++) {
		uint64_t mine = round * MAX_SWAPPERS + me, got;
		struct leader leader = { 1, { mine } };

		got = sync_number(te_choose(
			te_then(te_recv(offers), collect, TE_ENV(leader)),
			te_seq(te_send(offers, TE_VALUE(mine)),
			       te_recv(replies[me]))));
		CHECK(got / MAX_SWAPPERS == round && got != mine);
		if (!me)
			team_count();
	}
}

/*
 * Whole swaps among @arg processes. Each offers both to follow and to lead, and
 * a leader learns from a continuation, after each token, what it does next.
 */
double swap(int arg, double seconds)
{
	double rate;

	nr_swappers = arg;
	offers = TRY(te_channel());
	for (int i = 0; i < arg; i++)
		replies[i] = TRY(te_channel());
	for (int me = 0; me < arg; me++)
		if (me ? team_member(ANY_CPU) : team_counter(ANY_CPU))
			swap_for_ever(me);
	rate = team_measure(seconds).total;
	for (int i = 0; i < arg; i++)
		close(replies[i]);
	close(offers);
	return rate;
}

static int numbers;

static te_event *next_number(te_value sent __attribute__((unused)), void *state)
{
	uint64_t *number = state;

	++*number;
	return te_send(numbers, TE_VALUE(*number));
}

static te_event *refuse(te_value number __attribute__((unused)),
			const void *env __attribute__((unused)))
{
	return te_never();
}

/* Its numbers rise, and no other client has had one of them lately. */
static void take_numbers(atomic_ullong *recent)
{
	for (uint64_t last = 0;;) {
		uint64_t number = sync_number(te_recv(numbers));

		CHECK(number > last);
		CHECK(atomic_exchange(&recent[number % RECENT], number) !=
		      number);
		last = number;
		team_count();
	}
}

/* The doomed come first, so that they are the server's oldest partners. */
static struct rates serve(int clients, int nr_doomed, double seconds)
{
	atomic_ullong *recent = shared_memory(RECENT * sizeof(*recent));
	struct rates rates;

	numbers = TRY(te_channel());
	for (int i = 0; i < nr_doomed; i++) {
		if (team_member(ANY_CPU)) {
			team_ready();
			TRY(te_sync(te_then(te_recv(numbers), refuse,
					    TE_NO_ENV),
				    NULL));
			die("a client that always refuses has committed");
		}
	}
	team_await(nr_doomed);
	if (team_member(ANY_CPU)) {
		uint64_t number = 1;

		TRY(te_serve(te_send(numbers, TE_VALUE(number)), next_number,
			     TE_ENV(number)));
		die("the server has stopped");
	}
	for (int i = 0; i < clients; i++)
		if (team_counter(ANY_CPU))
			take_numbers(recent);
	rates = team_measure(seconds);
	munmap(recent, RECENT * sizeof(*recent));
	close(numbers);
	return rates;
}

/* Requests of @arg clients to an increment server that runs on te_serve(). */
double server(int arg, double seconds)
{
	return serve(arg, 0, seconds).total;
}

/* The same with 2 clients, beside @arg whose continuations refuse every number. */
double doomed(int arg, double seconds)
{
	return serve(2, arg, seconds).total;
}

/* How evenly that server treats 64 clients. */
void served(double seconds)
{
	struct rates rates = serve(64, 0, seconds);
	double factor = rates.most / rates.least;

	report("%-14s server_scale, requests a second: least %.1f, most %.1f, factor %.2f (must 2.00%s)\n",
	       "served", rates.least, rates.most, factor,
	       factor > 2 ? ", MISSED" : "");
}
