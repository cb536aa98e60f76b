// SPDX-License-Identifier: GPL-2.0
/* What the oracle does not judge of queues: order, errors, memory and the amount of work. */
#include <stdio.h>

#include "stage.h"

#define MANY 1000000

static void post(int channel, const char *text)
{
	struct waiter *poster = start(ev_post(channel, str(text), MANY));

	ASSERT_EQ(false, waits(poster));
	ASSERT_EQ(0, poster->sync.error);
	host_forget(poster);
}

static void fill(int channel, const char *text, int count)
{
	while (count--)
		post(channel, text);
}

static struct te_queue *queue_at(int channel)
{
	return te_queue_of(host.fds[channel]->object);
}

/* In the form that tectl gives it. */
static struct event recv_if(int channel, const char *text)
{
	return ev_seq3(ev_seq(ev_recv(channel), ev_bind(0)), ev_always(VAR(0)),
		       ev_compare(TE_CMP_SAME, str(text)));
}

/* A search reads the clock after a fixed amount of work. */
static long work_since(long fuel)
{
	host_settle();
	return fuel - host.fuel;
}

ENGINE_TEST(posts_and_senders_are_received_in_the_order_of_their_coming)
{
	int channel = host_channel();

	post(channel, "a");
	start_in(1, ev_send(channel, str("b")), NULL);
	post(channel, "c");
	start_in(1, ev_send(channel, str("d")), NULL);
	EXPECT_STREQ("a", outcome(start(ev_recv(channel))));
	EXPECT_STREQ("b", outcome(start(ev_recv(channel))));
	EXPECT_STREQ("c", outcome(start(ev_recv(channel))));
	EXPECT_STREQ("d", outcome(start(ev_recv(channel))));
}

ENGINE_TEST(waiting_posters_and_receivers_are_served_oldest_first)
{
	int channel = host_channel();
	struct waiter *first = start(ev_recv(channel));
	struct waiter *second = start(ev_recv(channel));

	post(channel, "a");
	EXPECT_STREQ("a", outcome(first));
	EXPECT_EQ(WAITING, fate(second));
	host_forget(second);

	post(channel, "b");
	start(ev_post(channel, str("c"), 1));
	start(ev_post(channel, str("d"), 1));
	EXPECT_STREQ("b", outcome(start(ev_recv(channel))));
	EXPECT_STREQ("c", outcome(start(ev_recv(channel))));
	EXPECT_STREQ("d", outcome(start(ev_recv(channel))));
}

static int racing_channel;
static struct waiter *late_sender;

static void send_once_indexed(void)
{
	if (late_sender ||
	    !host.fds[racing_channel]->object->index[TE_RECEIVERS].count)
		return;
	host.preempt = NULL;
	late_sender = start_in(1, ev_send(racing_channel, str("b")), NULL);
}

ENGINE_TEST(a_send_does_not_overtake_a_post_while_the_receiver_arrives)
{
	racing_channel = host_channel();
	post(racing_channel, "a");
	host.preempt = send_once_indexed;
	EXPECT_STREQ("a", outcome(start(ev_recv(racing_channel))));
	EXPECT_EQ(WAITING, fate(late_sender));
}

ENGINE_TEST(a_message_comes_back_to_its_place)
{
	int channel = host_channel();
	struct waiter *again;

	post(channel, "a");
	post(channel, "b");
	post(channel, "c");
	start_in(1,
		 ev_seq(ev_lease(channel), ev_compare(TE_CMP_SAME, str("b"))),
		 NULL);
	host_exit(host_process(1), TE_ENDED_KILLED);
	EXPECT_STREQ("a", outcome(start(ev_recv(channel))));
	again = start(ev_lease(channel));
	EXPECT_STREQ("b", outcome(again));
	EXPECT_EQ(1, again->sync.result.last.aux);
}

ENGINE_TEST(a_give_settles_the_newest_or_the_oldest)
{
	int channel = host_channel();

	post(channel, "a");
	post(channel, "b");
	post(channel, "c");
	post(channel, "d");
	for (int i = 0; i < 4; i++)
		start_in(1, ev_lease(channel), NULL);
	start_in(1, ev_give(channel, TE_ANY_SLOT), NULL);
	start_in(1, ev_give(channel, 0), NULL);
	start_in(1, ev_settle(channel, str("b")), NULL);
	host_exit(host_process(1), TE_ENDED_KILLED);
	EXPECT_EQ(1, queue_at(channel)->count);
	EXPECT_STREQ("c", outcome(start(ev_recv(channel))));
}

ENGINE_TEST(mistakes_are_refused)
{
	int channel = host_channel(), pool = host_pool(1);
	int reader = host_reopen(channel, TE_RIGHT_RECV);

	EXPECT_EQ(-ERANGE, refusal(ev_post(channel, NOTHING, 0)));
	EXPECT_EQ(-ERANGE, refusal(ev_post(channel, NOTHING, 1ULL << 32)));
	EXPECT_EQ(-ETOOMANYREFS,
		  refusal(ev_post(channel, with_fds("", &pool, 1), 1)));
	EXPECT_EQ(-EACCES, refusal(ev_post(reader, NOTHING, 1)));
	EXPECT_EQ(-EBADFD, refusal(ev_post(pool, NOTHING, 1)));
	EXPECT_EQ(-EBADFD, refusal(ev_lease(pool)));
	EXPECT_EQ(-ENOLCK, refusal(ev_give(channel, TE_ANY_SLOT)));
	EXPECT_EQ(-ENOLCK, refusal(ev_settle(channel, str("a"))));
	EXPECT_EQ(-ERANGE, refusal(ev_give(channel, 1)));
}

ENGINE_TEST(descriptors_cannot_be_forwarded_into_a_queue)
{
	int in = host_channel(), out = host_channel();
	struct waiter *sender =
		start_in(1, ev_send(in, with_fds("a", &in, 1)), NULL);

	EXPECT_EQ(-ETOOMANYREFS, fate(start(ev_seq(ev_recv_fds(in),
						   ev_post(out, CURRENT, 1)))));
	EXPECT_EQ(WAITING, fate(sender));
}

ENGINE_TEST(a_channel_hangs_up_only_when_its_last_message_is_gone)
{
	int writer = host_channel();
	int reader = host_reopen(writer, TE_RIGHT_RECV);
	struct waiter *hangup = start(ev_hangup(reader));

	post(writer, "a");
	host_close(writer);
	EXPECT_EQ(WAITING, fate(hangup));
	EXPECT_STREQ("a", outcome(start(ev_lease(reader))));
	EXPECT_EQ(WAITING, fate(hangup));
	start(ev_give(reader, TE_ANY_SLOT));
	EXPECT_EQ(COMMITTED, fate(hangup));
}

ENGINE_TEST(a_short_message_costs_at_most_128_bytes_more)
{
	int channel = host_channel();
	char text[129] = "";

	for (int len = 0; len <= 128; len++) {
		long before = host_bytes(host_process(0));

		memset(text, 'x', len);
		post(channel, text);
		EXPECT_LE(host_bytes(host_process(0)) - before, len + 128);
	}
}

ENGINE_TEST(a_user_who_has_posted_to_the_quota_can_still_receive)
{
	int channel = host_channel(), count = 0;
	struct waiter *poster;

	te_limits.user_quota = 1 << 20;
	while (fate(poster = start(ev_post(channel, str("a"), MANY))) ==
	       COMMITTED) {
		host_forget(poster);
		count++;
	}
	EXPECT_EQ(-EDQUOT, fate(poster));
	EXPECT_EQ(count, queue_at(channel)->count);
	EXPECT_STREQ("a", outcome(start(recv_if(channel, "a"))));
}

ENGINE_TEST(plain_steps_need_no_search)
{
	int channel = host_channel();
	struct waiter *receiver = start(ev_recv(channel));

	/* The memory of a search is more than this. */
	te_limits.user_quota = sizeof(struct te_sync);
	post(channel, "a");
	EXPECT_STREQ("a", outcome(receiver));
	post(channel, "b");
	EXPECT_STREQ("b", outcome(start(ev_recv(channel))));
}

ENGINE_TEST(a_guard_that_accepts_the_first_looks_no_further)
{
	int channel = host_channel();
	long fuel;

	fill(channel, "a", 20000);
	fuel = host.fuel;
	EXPECT_STREQ("a", outcome(start(recv_if(channel, "a"))));
	EXPECT_LT(work_since(fuel), 10);
}

ENGINE_TEST(a_waiting_guard_judges_each_message_once)
{
	int channel = host_channel();
	struct waiter *receiver;
	long fuel;

	fill(channel, "a", 20000);
	receiver = start(recv_if(channel, "b"));
	EXPECT_EQ(WAITING, fate(receiver));
	fuel = host.fuel;
	post(channel, "a");
	EXPECT_LT(work_since(fuel), 10);
	post(channel, "b");
	EXPECT_STREQ("b", outcome(receiver));

	fuel = host.fuel;
	start(recv_if(channel, "b"));
	EXPECT_GT(work_since(fuel), 100);
	fuel = host.fuel;
	te_channel_recheck(host.fds[channel]->object);
	EXPECT_GT(work_since(fuel), 100);
}

static void accept_done(struct waiter *waiter, const struct te_upcall *upcall)
{
	bool done = strcmp(text_of(upcall->entry.value), "done") == 0;

	reply(waiter, done ? ev_always(CURRENT) : ev_never());
}

ENGINE_TEST(so_does_a_continuation)
{
	int channel = host_channel();
	struct waiter *receiver;
	char text[16];
	long fuel;

	for (int i = 0; i < 2000; i++) {
		sprintf(text, "%d", i);
		post(channel, text);
	}
	receiver =
		start_in(1, ev_seq(ev_recv(channel), ev_call(0)), accept_done);
	EXPECT_EQ(WAITING, fate(receiver));
	fuel = host.fuel;
	post(channel, "more");
	EXPECT_LT(work_since(fuel), 20);
	EXPECT_EQ(2001, host.upcalls);
	post(channel, "done");
	EXPECT_STREQ("done", outcome(receiver));
}

ENGINE_TEST(a_worker_that_waits_for_a_slot_does_not_go_through_the_queue)
{
	int channel = host_channel(), pool = host_pool(1);
	struct waiter *worker;
	long fuel;

	fill(channel, "a", 20000);
	start_in(1, ev_take(pool, 1), NULL);
	fuel = host.fuel;
	worker = start_in(2, ev_seq(recv_if(channel, "a"), ev_take(pool, 1)),
			  NULL);
	EXPECT_LT(work_since(fuel), 10);
	/* A post reads the clock once, and wakes no search. */
	fuel = host.fuel;
	fill(channel, "a", 100);
	EXPECT_LT(work_since(fuel), 110);
	host_exit(host_process(1), TE_ENDED_KILLED);
	EXPECT_EQ(COMMITTED, fate(worker));
}

ENGINE_TEST(messages_move_to_a_channel_that_has_its_own)
{
	int from = host_channel(), to = host_channel();
	struct te_object *object = host.fds[from]->object;
	struct te_queue aside;

	post(from, "b");
	post(to, "a");
	te_queue_init(&aside);
	te_port_lock(&object->latch);
	te_queue_move_out(object, &aside);
	te_port_unlock(&object->latch);
	object = host.fds[to]->object;
	te_port_lock(&object->latch);
	te_queue_move_in(object, &aside);
	te_port_unlock(&object->latch);
	post(to, "c");

	EXPECT_EQ(WAITING, fate(start(ev_recv(from))));
	EXPECT_STREQ("b", outcome(start(recv_if(to, "b"))));
	EXPECT_STREQ("a", outcome(start(ev_recv(to))));
	EXPECT_STREQ("c", outcome(start(ev_recv(to))));
}
