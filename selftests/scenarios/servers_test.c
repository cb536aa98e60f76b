// SPDX-License-Identifier: GPL-2.0
/* The increment servers and lock servers of examples/, and their clients. */
#include <stdatomic.h>
#include <stdio.h>

#include "play.h"

static struct party increment_server(const char *kind)
{
	return start_example(ARGV("increment-server", kind, "numbers"));
}

static struct party client(const char *how)
{
	return start_example(ARGV("increment-client", how, "numbers"));
}

TEST(the_simple_server_counts_from_zero)
{
	int numbers = named("numbers");
	struct party early = client("once");

	settle(early.pid);
	increment_server("simple");
	ASSERT_OUTCOME(early, "0");
	for (int n = 1; n < 10; n++)
		ASSERT_EQ(n, sync_int(te_recv(numbers)));
}

/* Two clients that each take a number, and then talk. One yields both. */
static te_event *talker(int numbers, int talk)
{
	return then(te_recv(numbers), te_send(talk, te_current()));
}

static te_event *append(te_value second, const void *first)
{
	char both[64];

	snprintf(both, sizeof(both), "%s %s", (const char *)first,
		 (const char *)second.data);
	return te_always(te_str(both));
}

static te_event *listen_after(te_value first, const void *talk)
{
	return te_then(te_recv(*(const int *)talk), append, first.data,
		       first.len + 1);
}

/*
 * In each order, let a server meet a client that receives twice, or a @pair
 * that talk. The simple server must leave them waiting, and serve others.
 */
static void meet_greedy_clients(const char *kind, bool pair)
{
	int numbers = named("numbers"), talk = channel();
	int order[] = { 0, 1, 2 }, nr = pair ? 3 : 2;
	bool simple = kind[0] == 's';

	do {
		struct party parties[3];

		for (int i = 0; i < nr; i++) {
			struct party *next = &parties[order[i]];

			if (order[i] == 0)
				*next = increment_server(kind);
			else if (!pair)
				*next = client("twice");
			else if (order[i] == 1)
				*next = start(te_then(te_recv(numbers),
						      listen_after,
						      TE_ENV(talk)));
			else
				*next = start(talker(numbers, talk));
			if (simple || i < nr - 1)
				settle(next->pid);
		}
		if (!simple)
			ASSERT_OUTCOME(parties[1], pair ? "@(0 1|1 0)" : "1");
		if (!simple && pair)
			ASSERT_OUTCOME(parties[2], "");
		ASSERT_YIELDS(te_recv(numbers), simple ? "0" : "2");
		if (simple)
			ASSERT_BLOCKS(then(te_recv(numbers), te_recv(numbers)));
		ASSERT_YIELDS(te_recv(numbers), simple ? "1" : "3");
		for (int i = simple ? nr - 1 : 0; i >= 0; i--) {
			settle(parties[i].pid);
			kill_and_reap(parties[i].pid);
		}
	} while (next_order(order, nr));
}

TEST(the_simple_server_blocks_a_client_that_receives_twice)
{
	meet_greedy_clients("simple", false);
}

TEST(the_simple_server_blocks_two_clients_that_talk)
{
	meet_greedy_clients("simple", true);
}

TEST(looping_servers_serve_a_client_that_receives_twice)
{
	meet_greedy_clients("better", false);
	meet_greedy_clients("loop", false);
}

TEST(looping_servers_serve_two_clients_that_talk)
{
	meet_greedy_clients("better", true);
	meet_greedy_clients("loop", true);
}

enum {
	CLIENTS = 12,
	VISITS = 10,
	MOST_AT_ONCE = 3
};
enum {
	TOTAL = CLIENTS * VISITS * (1 + MOST_AT_ONCE) / 2
};

static atomic_int *times_given;

static void tally(te_value value, const void *env)
{
	int64_t n;

	(void)env;
	ASSERT_EQ(0, te_to_int(value, &n));
	ASSERT_TRUE(n >= 0 && n < TOTAL);
	times_given[n]++;
}

static void visit(int numbers, int at_once)
{
	te_event *one = te_on_commit(te_recv(numbers), tally, TE_NO_ENV);
	te_event *event = te_ref(one);

	while (--at_once)
		event = then(te_ref(one), event);
	for (int i = 0; i < VISITS; i++)
		ASSERT_EQ(0, te_sync(te_ref(event), NULL));
}

static void serve_a_crowd(const char *kind)
{
	int numbers = named("numbers");
	struct party server = increment_server(kind);
	pid_t clients[CLIENTS];

	times_given = shared(TOTAL * sizeof(*times_given));
	for (int i = 0; i < CLIENTS; i++)
		clients[i] = SPAWN(visit(numbers, 1 + i % MOST_AT_ONCE));
	for (int i = 0; i < CLIENTS; i++)
		JOIN(clients[i]);
	for (int n = 0; n < TOTAL; n++)
		ASSERT_EQ(1, times_given[n]);
	ASSERT_EQ(TOTAL, sync_int(te_recv(numbers)));
	kill_and_reap(server.pid);
}

TEST(looping_servers_neither_repeat_nor_skip_a_number)
{
	serve_a_crowd("better");
	serve_a_crowd("loop");
}

static int lock_server(void)
{
	int locks = named("locks");

	start_example(ARGV("lock-server", "locks"));
	return locks;
}

TEST(a_held_lock_blocks_until_its_release)
{
	int locks = lock_server();
	struct party second;

	ASSERT_YIELDS(put(locks, "acquire 1"), "");
	second = park(put(locks, "acquire 1"));
	ASSERT_YIELDS(put(locks, "acquire 2"), "");
	settle(second.pid);
	ASSERT_YIELDS(put(locks, "release 1"), "");
	ASSERT_OUTCOME(second, "");
	ASSERT_BLOCKS(put(locks, "acquire 1"));
}

TEST(a_timed_out_acquire_leaves_no_trace)
{
	int locks = lock_server();

	ASSERT_YIELDS(put(locks, "acquire 1"), "");
	ASSERT_YIELDS(te_timeout(te_seq(put(locks, "acquire 2"),
					put(locks, "acquire 1")),
				 A_MOMENT),
		      "failed: " TE_TIMED_OUT);
	ASSERT_YIELDS(put(locks, "release 1"), "");
	ASSERT_YIELDS(put(locks, "acquire 1"), "");
	ASSERT_YIELDS(put(locks, "acquire 2"), "");
}

static void use_both(int locks, const char *first, const char *second,
		     atomic_int *inside)
{
	for (int i = 0; i < 20; i++) {
		ASSERT_YIELDS(then(put(locks, first), put(locks, second)), "");
		ASSERT_EQ(1, ++*inside);
		usleep(200);
		--*inside;
		ASSERT_YIELDS(put(locks, "release 1"), "");
		ASSERT_YIELDS(put(locks, "release 2"), "");
	}
}

TEST(two_locks_in_opposite_orders_never_deadlock)
{
	atomic_int *inside = shared(sizeof(*inside));
	int locks = lock_server();
	pid_t other = SPAWN(use_both(locks, "acquire 2", "acquire 1", inside));

	use_both(locks, "acquire 1", "acquire 2", inside);
	JOIN(other);
}

static struct party acquire_cml(const char *lock, const char *milliseconds)
{
	return start_example(
		ARGV("lock-cml", "acquire", "locks", lock, milliseconds));
}

TEST(an_abort_action_withdraws_a_request_for_a_lock)
{
	int locks = named("locks");
	struct party patient;

	start_example(ARGV("lock-cml", "serve", "locks"));
	ASSERT_OUTCOME(acquire_cml("1", "3600000"), "");
	/* More than the server's queue holds, were they not withdrawn. */
	for (int i = 0; i < 9; i++)
		ASSERT_OUTCOME(acquire_cml("1", "1"), "*timed out\nexit 1");
	patient = acquire_cml("1", "3600000");
	ASSERT_OUTCOME(acquire_cml("2", "3600000"), "");
	settle(patient.pid);
	ASSERT_OUTCOME(start_example(ARGV("lock-cml", "release", "locks", "1")),
		       "");
	ASSERT_OUTCOME(patient, "");
	close(locks);
}
