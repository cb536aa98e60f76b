// SPDX-License-Identifier: GPL-2.0
/* What searches cost, and what they find where brute force cannot follow. */
#include <stdio.h>

#include "stage.h"

#define MAX_SWAPPERS 64

/* The parties that a leader has collected, or has yet to deal to. */
struct round {
	u8 count;
	u8 who[MAX_SWAPPERS];
};

static struct {
	int size;
	int channel;
	int replies[MAX_SWAPPERS];
	u8 names[MAX_SWAPPERS];
	/* A cookie is an index into this. */
	struct round rounds[1 << 18];
	int nr_rounds;
} swap;

enum {
	DEALING = 1 << 30,
	FOLLOWING = 1 << 29,
};

static u64 remember(const struct round *round)
{
	ASSERT_LT(swap.nr_rounds, ARRAY_SIZE(swap.rounds));
	swap.rounds[swap.nr_rounds] = *round;
	return swap.nr_rounds++;
}

static struct event collect(const struct round *round)
{
	return ev_seq(ev_recv(swap.channel), ev_call(remember(round)));
}

/* Each party gets the name of the one before it, and the leader the first's. */
static struct event deal(struct round round)
{
	u8 to = round.who[--round.count];

	if (!round.count)
		return ev_always(
			bytes(&swap.names[round.who[swap.size - 1]], 1));
	return ev_seq(
		ev_send(swap.replies[to],
			bytes(&swap.names[round.who[round.count - 1]], 1)),
		ev_call(DEALING | remember(&round)));
}

static void swap_on(struct waiter *waiter, const struct te_upcall *upcall)
{
	u64 cookie = upcall->entry.cookie;
	struct round round = swap.rounds[cookie % FOLLOWING];

	if (cookie & FOLLOWING) {
		reply(waiter, ev_recv(swap.replies[cookie % FOLLOWING]));
		return;
	}
	if (!(cookie & DEALING))
		round.who[round.count++] = upcall->entry.value->data[0];
	reply(waiter, cookie & DEALING || round.count == swap.size ?
			      deal(round) :
			      collect(&round));
}

static struct waiter *join_swap(int me)
{
	struct round alone = { .count = 1, .who = { me } };

	swap.names[me] = me;
	swap.replies[me] = host_channel();
	return start_in(0,
			ev_choose(collect(&alone),
				  ev_seq(ev_send(swap.channel,
						 bytes(&swap.names[me], 1)),
					 ev_call(FOLLOWING | me))),
			swap_on);
}

static void open_swap(int size)
{
	swap.size = size;
	swap.nr_rounds = 0;
	swap.channel = host_channel();
}

/* Anyone may lead, through continuations. The parties arrive @gap apart. */
static long upcalls_of_swap(int size, u64 gap)
{
	struct waiter *waiters[MAX_SWAPPERS];
	u64 names = 0;
	long upcalls;

	host.tick = TE_USEC;
	open_swap(size);
	for (int i = 0; i < size; i++) {
		waiters[i] = join_swap(i);
		host_run(host.now + gap);
	}
	host_settle();
	upcalls = host.upcalls;
	for (int i = 0; i < size; i++) {
		ASSERT_EQ(TE_COMMITTED, te_sync_state(&waiters[i]->sync));
		names |= 1ULL << waiters[i]->sync.result.last.value->data[0];
	}
	EXPECT_EQ(size, __builtin_popcountll(names));
	TH_LOG("%d-way swap, %s: %ld upcalls", size,
	       gap ? "one by one" : "all at once", upcalls);
	host_reset();
	return upcalls;
}

TEST(the_upcalls_of_a_swap_are_quadratic)
{
	for (int size = 8; size <= MAX_SWAPPERS; size *= 2) {
		EXPECT_LE(upcalls_of_swap(size, 0), 6 * size * size);
		EXPECT_LE(upcalls_of_swap(size, TE_MSEC / 2), 6 * size * size);
	}
}

ENGINE_TEST(a_swap_that_lacks_parties_is_throttled_and_still_commits)
{
	struct waiter *last = NULL;
	u64 busy = 0;

	/* About the time that a CPU takes from one reading of the clock to the next. */
	host.tick = 5 * TE_USEC;
	te_limits.search_ms = 500;
	open_swap(32);
	for (int i = 0; i < 16; i++) {
		join_swap(i);
		host_run(host.now + TE_MSEC);
	}
	TH_LOG("16 of 32 parties: %ld upcalls on arrival", host.upcalls);
	for (int i = 0; i < 2; i++) {
		long fuel = host.fuel, upcalls = host.upcalls;

		host_run(host.now + 20 * HOST_SECOND);
		busy = (fuel - host.fuel) * host.tick;
		TH_LOG("then %ld upcalls in 20 s, and %ld bytes",
		       host.upcalls - upcalls, host_bytes(host_process(0)));
	}
	EXPECT_LE(busy, HOST_SECOND);
	for (int i = 16; i < 32; i++)
		last = join_swap(i);
	host_run(host.now + HOST_SECOND);
	EXPECT_EQ(TE_COMMITTED, te_sync_state(&last->sync));
}

/* A cookie is a channel, under a number that makes each answer a new one. */
static u64 renew(u64 cookie)
{
	return (u32)cookie | (u64)host.upcalls << 32;
}

/* Go on for ever in two ways, and never stop. */
static void babble(struct waiter *waiter, const struct te_upcall *upcall)
{
	int channel = (int)upcall->entry.cookie;

	reply(waiter, ev_seq(ev_choose(ev_send(channel, str("0")),
				       ev_send(channel, str("1"))),
			     ev_call(renew(channel))));
}

static void listen_on(struct waiter *waiter, const struct te_upcall *upcall)
{
	int channel = (int)upcall->entry.cookie;

	reply(waiter, ev_seq(ev_recv(channel), ev_call(renew(channel))));
}

ENGINE_TEST(a_short_transaction_is_found_beside_an_endless_tree)
{
	int endless = host_channel(), way_out = host_channel();
	struct waiter *talker;

	host.tick = 5 * TE_USEC;
	te_limits.max_steps = 256;
	start_in(1, ev_seq(ev_recv(endless), ev_call(endless)), listen_on);
	start_in(1, ev_seq(ev_recv(way_out), ev_recv(way_out)), NULL);
	talker =
		start_in(0,
			 ev_flags(TE_NODE_ORDERED,
				  ev_choose(ev_call(endless),
					    ev_seq(ev_send(way_out, NOTHING),
						   ev_send(way_out, NOTHING)))),
			 babble);
	host_run(host.now + 10 * HOST_SECOND);
	EXPECT_EQ(TE_COMMITTED, te_sync_state(&talker->sync));
	TH_LOG("%ld upcalls", host.upcalls);
}

ENGINE_TEST(an_endless_search_stays_within_a_small_quota)
{
	int channel = host_channel();
	struct waiter *listener, *talker;

	host.tick = 5 * TE_USEC;
	te_limits.search_ms = 100;
	te_limits.max_steps = 24;
	te_limits.user_quota = 1 << 20;
	listener = start_in(1, ev_seq(ev_recv(channel), ev_call(channel)),
			    listen_on);
	talker = start_in(0, ev_call(channel), babble);
	host_run(host.now + 60 * HOST_SECOND);
	TH_LOG("%ld upcalls", host.upcalls);
	EXPECT_GT(host.upcalls, 5000);
	EXPECT_EQ(0, listener->sync.error);
	EXPECT_EQ(0, talker->sync.error);
}

static void follow_script(struct waiter *waiter, const struct te_upcall *upcall)
{
	int cookie = upcall->entry.cookie;

	reply(waiter, cookie < 0 ? ev_recv(~cookie) : ev_send(cookie, NOTHING));
}

ENGINE_TEST(a_passer_by_reveals_an_offer_and_leaves)
{
	int a = host_channel(), b = host_channel(), c = host_channel(),
	    d = host_channel();
	struct waiter *passer_by;

	start_in(0, ev_seq(ev_recv(d), ev_call(~a)), follow_script);
	start_in(0, ev_seq(ev_send(c, NOTHING), ev_call(d)), follow_script);
	passer_by = start(ev_recv(c));
	EXPECT_EQ(WAITING, fate(passer_by));
	host_forget(passer_by);
	EXPECT_EQ(WAITING,
		  fate(start_in(0, ev_seq(ev_send(a, NOTHING), ev_call(~b)),
				follow_script)));
	EXPECT_EQ(COMMITTED, fate(start_in(0, ev_seq(ev_recv(c), ev_call(b)),
					   follow_script)));
}

ENGINE_TEST(prefer_waits_for_a_silent_partner_only_for_the_grace)
{
	int channel = host_channel();
	struct waiter *poller;

	start(ev_seq(ev_recv(channel), ev_call(1)));
	poller = start(
		ev_prefer(ev_send(channel, NOTHING), ev_always(str("nobody"))));
	host_run(host.now + (te_limits.grace_ms - 10) * TE_MSEC);
	EXPECT_TRUE(waits(poller));
	host_run(host.now + 20 * TE_MSEC);
	EXPECT_FALSE(waits(poller));
	EXPECT_STREQ("nobody", outcome(poller));
}

/* The paper's lock server. A request is a lock's number, plus 64 to acquire it. */
#define ACQUIRE 64
#define AFTER_ROUND (1ULL << 63)
#define MAX_CLIENTS 32

static int requests;

static struct event next_request(u64 held)
{
	return ev_seq(ev_seq(ev_recv(requests), ev_call(held)),
		      ev_call(AFTER_ROUND));
}

static u64 held_in(const struct te_value *value)
{
	u64 held;

	memcpy(&held, te_value_data(value), sizeof(held));
	return held;
}

static void serve_locks(struct waiter *waiter, const struct te_upcall *upcall)
{
	const struct te_value *value = upcall->entry.value;
	u64 held = upcall->entry.cookie,
	    lock = 1ULL << value->data[0] % ACQUIRE;
	u64 after = held ^ lock;

	if (held == AFTER_ROUND)
		reply(waiter,
		      ev_flags(TE_NODE_ORDERED,
			       ev_choose(ev_always(CURRENT),
					 next_request(held_in(value)))));
	else if (value->data[0] >= ACQUIRE && (held & lock))
		reply(waiter, ev_never());
	else
		reply(waiter, ev_always(bytes(&after, sizeof(after))));
}

struct client {
	struct waiter *waiter;
	u8 requests[2];
	long since;
};

/* It takes two locks in one event, or gives back those that it has. */
static void request_both(struct client *client, u32 nr_locks)
{
	u32 dice = te_mix(host.now), first = dice % nr_locks;

	if (client->requests[0] < ACQUIRE) {
		client->requests[0] = first;
		client->requests[1] =
			(first + 1 + (dice >> 8) % (nr_locks - 1)) % nr_locks;
	}
	client->requests[0] ^= ACQUIRE;
	client->requests[1] ^= ACQUIRE;
	client->since = host.transactions;
	client->waiter = start(
		ev_seq(ev_send(requests, bytes(&client->requests[0], 1)),
		       ev_send(requests, bytes(&client->requests[1], 1))));
}

/* The upcalls for each transaction. A party takes as long to come back as an upcall does. */
static double upcalls_of_lock_server(int nr_clients, u32 nr_locks)
{
	struct client clients[MAX_CLIENTS] = {};
	long longest_wait = 0;
	struct waiter *server;
	double upcalls;

	requests = host_channel();
	server = start_in(1, next_request(0), serve_locks);
	for (int i = 0; i < nr_clients; i++)
		request_both(&clients[i], nr_locks);
	while (host.transactions < 1000) {
		/* Nobody had to wait for a pause to end. */
		ASSERT_LT(host.now, HOST_SECOND + 5 * TE_MSEC);
		host_run(host.now + 1);
		if (!waits(server)) {
			u64 held = held_in(server->sync.result.last.value);

			host_forget(server);
			server = start_in(1, next_request(held), serve_locks);
			continue;
		}
		for (struct client *c = clients; c < clients + nr_clients;
		     c++) {
			longest_wait =
				max(longest_wait, host.transactions - c->since);
			if (!waits(c->waiter)) {
				host_forget(c->waiter);
				request_both(c, nr_locks);
			}
		}
	}
	upcalls = (double)host.upcalls / (double)host.transactions;
	TH_LOG("%d clients, %u locks: %.1f upcalls a transaction, waits of up to %ld transactions",
	       nr_clients, nr_locks, upcalls, longest_wait);
	EXPECT_LE(longest_wait, 12 * nr_clients);
	host_reset();
	return upcalls;
}

/* The oldest goes first, so the server is asked about each different request that waits. */
TEST(a_lock_server_asks_only_about_the_requests_that_wait)
{
	EXPECT_LE(upcalls_of_lock_server(MAX_CLIENTS, 4),
		  2 * upcalls_of_lock_server(4, 4));
	EXPECT_LE(upcalls_of_lock_server(MAX_CLIENTS, 32), MAX_CLIENTS);
}
