// SPDX-License-Identifier: MIT
/* Searches that have many ways to fail. Each row compares two sizes of one of them. */
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench.h"

#define MAX_CROWD 200
#define RISING 5
#define LOCKS 8

static int crowd, crowd_size;

static size_t count_waiting(void)
{
	te_snapshot *snapshot;
	size_t count = 0;

	TRY(te_snapshot_new(&snapshot));
	while (te_snapshot_sync(snapshot, count))
		count++;
	te_snapshot_free(snapshot);
	return count;
}

/* Each sends its own number again and again. The numbers are 0 to @size - 1, shuffled. */
static void gather_senders(int size)
{
	size_t others = count_waiting();
	uint64_t numbers[MAX_CROWD];

	crowd = TRY(te_channel());
	crowd_size = size;
	for (int i = 0; i < size; i++) {
		int place = (int)(random() % (i + 1));

		numbers[i] = place < i ? numbers[place] : 0;
		numbers[place] = i;
	}
	for (int i = 0; i < size; i++) {
		if (team_member(ANY_CPU)) {
			team_ready();
			for (;;)
				TRY(te_sync(te_send(crowd,
						    TE_VALUE(numbers[i])),
					    NULL));
		}
	}
	team_await(size);
	for (int i = 0; i < 1000 && count_waiting() < others + size; i++)
		usleep(1000);
}

static double measure_crowd(void (*operation)(void), double seconds)
{
	double rate;

	if (team_counter(ANY_CPU)) {
		for (;; team_count())
			operation();
	}
	rate = team_measure(seconds).total;
	close(crowd);
	return rate;
}

static void poll_one_too_many(void)
{
	te_event *receives[MAX_CROWD + 1];

	for (int i = 0; i <= crowd_size; i++)
		receives[i] = te_recv(crowd);
	CHECK(te_poll(te_seq_all(receives, crowd_size + 1), NULL) == -EAGAIN);
}

/* Polls for one more message than the @arg senders that wait, as Santa Claus does. */
double santa(int arg, double seconds)
{
	gather_senders(arg);
	return measure_crowd(poll_one_too_many, seconds);
}

struct ascent {
	uint64_t least;
	uint64_t left;
};

static te_event *climb(te_value number, const void *env)
{
	const struct ascent *ascent = env;
	struct ascent rest = { *(const uint64_t *)number.data + 1,
			       ascent->left - 1 };

	if (rest.least <= ascent->least)
		return te_never();
	return rest.left ? te_then(te_recv(crowd), climb, TE_ENV(rest)) :
			   te_always(number);
}

static void receive_rising(void)
{
	struct ascent all = { 0, RISING };

	CHECK(sync_number(te_then(te_recv(crowd), climb, TE_ENV(all))) >=
	      RISING - 1);
}

/* Receives 5 numbers that rise, as a continuation judges them, from @arg senders. */
double rising(int arg, double seconds)
{
	gather_senders(arg);
	return measure_crowd(receive_rising, seconds);
}

static uint64_t nr_leaves;

/* The nodes of the tree are numbered as in a heap. */
static te_event *descend(te_value value __attribute__((unused)),
			 const void *env)
{
	uint64_t left = 2 * *(const uint64_t *)env, right = left + 1;

	if (left >= 2 * nr_leaves)
		return te_never();
	return te_choose(
		te_then(te_always(te_nothing()), descend, TE_ENV(left)),
		te_then(te_always(te_nothing()), descend, TE_ENV(right)));
}

static void refute_tree(void)
{
	uint64_t root = 1;

	CHECK(te_poll(descend(te_nothing(), &root), NULL) == -EAGAIN);
}

/* Polls a binary tree of @arg continuations, all of whose leaves refuse. */
double call_tree(int arg, double seconds)
{
	gather_senders(0);
	nr_leaves = arg / 2 + 1;
	return measure_crowd(refute_tree, seconds);
}

static int replies[MAX_CROWD];
static bool downwards;

/* The environment is how many followers have traded. Each gets that number for its own. */
static te_event *trade(te_value number, const void *env)
{
	uint64_t traded = *(const uint64_t *)env, next = traded + 1;
	uint64_t wanted = downwards ? crowd_size - next : traded;
	te_event *reply;

	if (*(const uint64_t *)number.data != wanted)
		return te_never();
	reply = te_send(replies[wanted], TE_VALUE(traded));
	if (next == (uint64_t)crowd_size)
		return reply;
	return te_seq(reply, te_then(te_recv(crowd), trade, TE_ENV(next)));
}

static void lead(void)
{
	uint64_t none = 0;

	downwards = !downwards;
	TRY(te_sync(te_then(te_recv(crowd), trade, TE_ENV(none)), NULL));
}

/*
 * Swaps among @arg processes, whose leader accepts the others in one order only. That is
 * the reverse of the last, so the follower that it wants is about the last to have come.
 */
double ordered_swap(int arg, double seconds)
{
	double rate;

	crowd = TRY(te_channel());
	crowd_size = arg - 1;
	for (uint64_t me = 0; me < (uint64_t)crowd_size; me++) {
		replies[me] = TRY(te_channel());
		if (!team_member(ANY_CPU))
			continue;
		for (;;) {
			uint64_t got =
				sync_number(te_seq(te_send(crowd, TE_VALUE(me)),
						   te_recv(replies[me])));

			CHECK(got == me || got == crowd_size - 1 - me);
		}
	}
	rate = measure_crowd(lead, seconds);
	for (int i = 0; i < crowd_size; i++)
		close(replies[i]);
	return rate;
}

struct request {
	uint32_t lock;
	uint32_t acquire;
};

/* Yields the locks that are held after the request. */
static te_event *decide(te_value value, const void *env)
{
	const struct request *request = value.data;
	uint64_t held = *(const uint64_t *)env, bit = 1ULL << request->lock;

	if (request->acquire && (held & bit))
		return te_never();
	held ^= bit;
	return te_always(TE_VALUE(held));
}

static te_event *next_request(te_value held,
			      void *state __attribute__((unused)))
{
	return te_then(te_recv(crowd), decide, held.data, held.len);
}

static void request_both(const uint32_t *locks, bool acquire)
{
	struct request first = { locks[0], acquire },
		       second = { locks[1], acquire };

	TRY(te_sync(te_seq(te_send(crowd, TE_VALUE(first)),
			   te_send(crowd, TE_VALUE(second))),
		    NULL));
}

static void use_locks(atomic_bool *held)
{
	for (srandom(getpid());; team_count()) {
		uint32_t locks[2] = { random() % LOCKS };

		locks[1] = (locks[0] + 1 + random() % (LOCKS - 1)) % LOCKS;
		request_both(locks, true);
		for (int i = 0; i < 2; i++)
			CHECK(!atomic_exchange(&held[locks[i]], true));
		for (int i = 0; i < 2; i++)
			held[locks[i]] = false;
		request_both(locks, false);
	}
}

/* @arg clients of the paper's lock server each take 2 of 8 locks in one event, and give them back. */
double lock_server(int arg, double seconds)
{
	atomic_bool *held = shared_memory(LOCKS * sizeof(*held));
	uint64_t none = 0;
	double rate;

	crowd = TRY(te_channel());
	if (team_member(ANY_CPU)) {
		TRY(te_serve(next_request(TE_VALUE(none), NULL), next_request,
			     TE_NO_ENV));
		die("the server has stopped");
	}
	for (int i = 0; i < arg; i++) {
		if (team_counter(ANY_CPU))
			use_locks(held);
	}
	rate = team_measure(seconds).total;
	munmap(held, LOCKS * sizeof(*held));
	close(crowd);
	return rate;
}
