// SPDX-License-Identifier: GPL-2.0
/* What people ask of queues and of select. */
#include <poll.h>
#include <signal.h>
#include <sys/syscall.h>

#include "play.h"

TEST(no_message_goes_to_a_killed_receiver)
{
	static const char *const messages[] = { "first", "second" };
	int c = channel();

	for (int victim = 0; victim < 3; victim++) {
		struct party receivers[3];

		for (int i = 0; i < 3; i++)
			receivers[i] = park(te_recv(c));
		/* Not even while it has yet to run, and exit. */
		ASSERT_OK(kill(receivers[victim].pid, SIGKILL));
		ASSERT_YIELDS(put(c, messages[0]), "");
		ASSERT_YIELDS(put(c, messages[1]), "");
		ASSERT_BLOCKS(put(c, "third"));
		for (int i = 0; i < 3; i++)
			ASSERT_OUTCOME(receivers[i],
				       i == victim ?
					       "exit 137" :
					       messages[i - (i > victim)]);
	}
}

#define MEBIBYTE (1 << 20)

/* No two words are alike, in one sender's message or across them. */
static te_value large_message(uint32_t sender)
{
	static uint32_t words[MEBIBYTE / sizeof(uint32_t)];

	for (size_t i = 0; i < MEBIBYTE / sizeof(*words); i++)
		words[i] = sender + 8 * i;
	return te_borrow(words, sizeof(words));
}

TEST(large_messages_from_eight_senders_arrive_whole_and_once)
{
	struct party senders[8];
	unsigned int seen = 0;
	int c = channel();

	for (int i = 0; i < 8; i++)
		senders[i] = start(te_send(c, large_message(i)));
	for (int i = 0; i < 8; i++) {
		te_value message;
		uint32_t sender;

		ASSERT_EQ(0, te_sync(te_recv(c), &message));
		ASSERT_EQ(MEBIBYTE, message.len);
		sender = *(const uint32_t *)message.data;
		ASSERT_LT(sender, 8);
		ASSERT_MEMEQ(large_message(sender).data, message.data,
			     MEBIBYTE);
		seen |= 1U << sender;
		te_value_free(&message);
	}
	ASSERT_EQ(0xff, seen);
	ASSERT_BLOCKS(te_recv(c));
	for (int i = 0; i < 8; i++)
		ASSERT_OUTCOME(senders[i], "");
}

TEST(one_byte_over_the_limit_is_refused)
{
	static char too_large[MEBIBYTE + 1];
	int c = channel();
	struct party receiver = park(te_recv(c));

	ASSERT_YIELDS(te_send(c, TE_VALUE(too_large)), "EMSGSIZE");
	ASSERT_YIELDS(put(c, "small"), "");
	ASSERT_OUTCOME(receiver, "small");
}

TEST(empty_and_binary_messages_survive)
{
	unsigned char bytes[257];
	int c = channel();

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = i;
	for (size_t len = 0; len <= sizeof(bytes); len += sizeof(bytes)) {
		struct party sender = start(te_send(c, te_bytes(bytes, len)));
		te_value message;

		ASSERT_EQ(0, te_sync(te_recv(c), &message));
		ASSERT_EQ(len, message.len);
		ASSERT_MEMEQ(bytes, message.data, len);
		te_value_free(&message);
		ASSERT_OUTCOME(sender, "");
	}
}

static te_event *message_or_death(int from, pid_t peer)
{
	int pidfd = syscall(SYS_pidfd_open, peer, 0);

	ASSERT_OK(pidfd);
	return te_choose(te_recv(from), te_seq(te_ready(pidfd, POLLIN),
					       te_always(te_str("dead"))));
}

TEST(waiting_for_a_message_or_a_death_ends_with_the_first)
{
	int c = channel(), go = channel();
	struct party peer = park(te_seq(te_recv(go), put(c, "alive")));
	te_event *either = message_or_death(c, peer.pid);
	struct party waiter = park(te_ref(either));

	ASSERT_YIELDS(put(go, ""), "");
	ASSERT_OUTCOME(waiter, "alive");
	ASSERT_OUTCOME(peer, "");
	ASSERT_YIELDS(either, "dead");

	peer = park(te_seq(te_recv(go), put(c, "alive")));
	waiter = park(message_or_death(c, peer.pid));
	kill_and_reap(peer.pid);
	ASSERT_OUTCOME(waiter, "dead");

	peer = park(put(c, "alive"));
	ASSERT_YIELDS(message_or_death(c, peer.pid), "alive");
}

TEST(a_send_through_a_proxy_completes_only_when_the_destination_has_it)
{
	int in = channel(), out = channel();
	te_event *proxy = te_seq(te_recv(in), te_send(out, te_current()));

	block_in_every_order(ROLES(SYNCS(put(in, "x"), ""),
				   SYNCS(te_ref(proxy), "")),
			     ROLES(SYNCS(te_recv(out), "x")));
	commit_in_every_order(ROLES(SYNCS(put(in, "x"), ""), SYNCS(proxy, ""),
				    SYNCS(te_recv(out), "x")));
}

#define PICKS 200

static void offer_many(int to, int64_t value, int ready)
{
	te_queue *queue;

	ASSERT_EQ(0, te_queue_new(&queue));
	for (int i = 0; i < 2 * PICKS; i++)
		ASSERT_GT(te_queue_start(queue, te_send(to, te_int(value)),
					 TE_NO_DEADLINE, NULL),
			  0);
	ASSERT_YIELDS(put(ready, ""), "");
	pause();
}

/* How often the second of two branches is taken, when both always could be. */
static int second_picks(te_event *(*either)(te_event *, te_event *), int a,
			int b)
{
	int picks = 0;

	for (int i = 0; i < PICKS; i++)
		picks += sync_int(either(te_recv(a), te_recv(b)));
	return picks;
}

TEST(prefer_takes_the_urgent_and_choose_takes_both)
{
	int urgent = channel(), normal = channel(), ready = channel(), picks;

	/* The normal work is the older. */
	SPAWN(offer_many(normal, 1, ready));
	ASSERT_YIELDS(te_recv(ready), "");
	SPAWN(offer_many(urgent, 0, ready));
	ASSERT_YIELDS(te_recv(ready), "");

	ASSERT_EQ(0, second_picks(te_prefer, urgent, normal));
	/* A fair coin falls outside this once in a hundred million runs. */
	picks = second_picks(te_choose, urgent, normal);
	ASSERT_GE(picks, PICKS * 3 / 10);
	ASSERT_LE(picks, PICKS * 7 / 10);
}

static bool is_even(te_value value, const void *env)
{
	int64_t n;

	(void)env;
	return !te_to_int(value, &n) && n % 2 == 0;
}

TEST(a_refused_message_stays_with_its_sender)
{
	int c = channel();

	block_in_every_order(
		ROLES(SYNCS(te_when(te_recv(c), is_even, TE_NO_ENV), "2"),
		      SYNCS(put(c, "1"), "")),
		ROLES(SYNCS(put(c, "2"), ""), SYNCS(te_recv(c), "1")));
}

static void pick_the_even(int c, te_event *even)
{
	struct party senders[6];

	for (int i = 0; i < 6; i++)
		senders[i] = park(te_send(c, te_int(i + 1)));
	for (int n = 2; n <= 6; n += 2)
		ASSERT_EQ(n, sync_int(te_ref(even)));
	ASSERT_BLOCKS(even);
	for (int n = 1; n <= 5; n += 2)
		ASSERT_EQ(n, sync_int(te_recv(c)));
	for (int i = 0; i < 6; i++)
		ASSERT_OUTCOME(senders[i], "");
}

TEST(messages_that_do_not_match_wait_for_others_in_order)
{
	int c = channel();

	pick_the_even(c, te_if(te_recv(c), TE_CMP_GLOB, te_str("*[02468]")));
	pick_the_even(c, te_when(te_recv(c), is_even, TE_NO_ENV));
}
