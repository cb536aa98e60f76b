// SPDX-License-Identifier: GPL-2.0
/* Each limit, from just below and just above; and what a waiter may cost. */
#include <stdio.h>

#include "stage.h"

static struct waiter *start_repeated(int op, struct event leaf, u32 count)
{
	struct te_node *nodes = ev_repeat(op, leaf, count);
	struct waiter *waiter = start_nodes(0, nodes, 2 * count - 1, NULL);

	free(nodes);
	return waiter;
}

ENGINE_TEST(message_size)
{
	static const char data[(1 << 20) + 1];
	int channel = host_channel();
	u32 most = te_limits.max_message;
	struct waiter *receiver = start(ev_recv(channel));

	EXPECT_EQ(-EMSGSIZE, refusal(ev_send(channel, bytes(data, most + 1))));
	EXPECT_EQ(COMMITTED, fate(start(ev_send(channel, bytes(data, most)))));
	EXPECT_EQ(most, te_value_len(receiver->sync.result.last.value));

	EXPECT_EQ(0, refusal(ev_meet(channel, 2, bytes(data, most / 2))));
	EXPECT_EQ(-EMSGSIZE,
		  refusal(ev_meet(channel, 2, bytes(data, most / 2 + 1))));

	/* Values that are not literals are measured when they are used. */
	receiver = start(
		ev_choose(ev_recv(channel), ev_meet(channel, 2, NOTHING)));
	EXPECT_EQ(-EMSGSIZE,
		  fate(start(ev_seq(ev_meet(channel, 1, bytes(data, most)),
				    ev_send(channel, CURRENT)))));
	EXPECT_EQ(-EMSGSIZE, fate(start(ev_seq(ev_always(bytes(data, most)),
					       ev_meet(channel, 2, CURRENT)))));
	EXPECT_EQ(WAITING, fate(receiver));
}

ENGINE_TEST(descriptors_and_nodes)
{
	static const int fds[17];
	int channel = host_channel();
	struct te_node *nodes =
		ev_repeat(TE_OP_CHOOSE, ev_recv(channel), 1 << 15);

	EXPECT_EQ(0, refusal(ev_send(channel, with_fds("", fds, 16))));
	EXPECT_EQ(-ETOOMANYREFS,
		  refusal(ev_send(channel, with_fds("", fds, 17))));
	te_limits.max_nodes--;
	EXPECT_EQ(0, refusal_of_nodes(nodes, te_limits.max_nodes));
	EXPECT_EQ(-E2BIG, refusal_of_nodes(nodes, te_limits.max_nodes + 1));
	free(nodes);
}

/* Pass a message along a chain, and return what becomes of its last party. */
static int chain(u32 parties)
{
	int in = host_channel();

	start(ev_send(in, str("baton")));
	while (--parties > 1) {
		int out = host_channel();

		start(ev_seq(ev_recv(in), ev_send(out, CURRENT)));
		in = out;
	}
	return fate(start(ev_recv(in)));
}

static int count_aborts(int error)
{
	const struct waiter *waiter;
	int count = 0;

	list_for_each_entry(waiter, &host.waiters, link)
		count += waiter->sync.error == error;
	return count;
}

ENGINE_TEST(parties)
{
	te_limits.max_parties = 200;
	EXPECT_EQ(COMMITTED, chain(200));
	EXPECT_EQ(0, count_aborts(-EUSERS));
	EXPECT_NE(COMMITTED, chain(201));
	EXPECT_GE(count_aborts(-EUSERS), 1);
	EXPECT_EQ(1, host.transactions);
}

ENGINE_TEST(the_largest_meeting)
{
	int channel = host_channel();
	struct waiter *last = NULL;

	EXPECT_EQ(-EUSERS, refusal(ev_meet(channel, te_limits.max_parties + 1,
					   NOTHING)));
	for (u32 i = 0; i < te_limits.max_parties; i++)
		last = start(ev_meet(channel, te_limits.max_parties, str("x")));
	ASSERT_TRUE(last);
	EXPECT_EQ(COMMITTED, fate(last));
	EXPECT_EQ(te_limits.max_parties - 1, last->sync.result.last.aux);
}

ENGINE_TEST(steps)
{
	u32 most = te_limits.max_steps;
	int channel = host_channel();

	start_repeated(TE_OP_SEQ, ev_recv(channel), most);
	EXPECT_EQ(COMMITTED,
		  fate(start_repeated(TE_OP_SEQ, ev_send(channel, NOTHING),
				      most)));
	start_repeated(TE_OP_SEQ, ev_recv(channel), most + 1);
	EXPECT_EQ(-EOVERFLOW,
		  fate(start_repeated(TE_OP_SEQ, ev_send(channel, NOTHING),
				      most + 1)));
}

static void call_again(struct waiter *waiter, const struct te_upcall *upcall)
{
	reply(waiter, ev_call(upcall->entry.cookie));
}

ENGINE_TEST(endless_questions_and_marks)
{
	te_limits.max_steps = 16;
	te_limits.max_parties = 2;
	EXPECT_EQ(-EOVERFLOW, fate(start_in(0, ev_call(1), call_again)));
	EXPECT_EQ(COMMITTED,
		  fate(start_repeated(TE_OP_SEQ, ev_mark(1, NOTHING), 100)));
	EXPECT_EQ(-EOVERFLOW,
		  fate(start_repeated(TE_OP_SEQ, ev_mark(1, NOTHING), 10000)));
}

/* Receive on the channel in the cookie again, or stop. */
static void serve(struct waiter *waiter, const struct te_upcall *upcall)
{
	u64 cookie = upcall->entry.cookie;

	reply(waiter,
	      ev_flags(TE_NODE_ORDERED,
		       ev_choose(ev_always(NOTHING),
				 ev_seq(ev_recv(cookie), ev_call(cookie)))));
}

ENGINE_TEST(a_client_cannot_bring_down_a_server)
{
	int channel = host_channel();
	struct waiter *server =
		start_in(1, ev_seq(ev_recv(channel), ev_call(channel)), serve);

	te_limits.max_steps = 16;
	EXPECT_EQ(
		-EOVERFLOW,
		fate(start_repeated(TE_OP_SEQ, ev_send(channel, NOTHING), 17)));
	EXPECT_EQ(WAITING, fate(server));
	EXPECT_EQ(
		COMMITTED,
		fate(start_repeated(TE_OP_SEQ, ev_send(channel, NOTHING), 16)));
}

ENGINE_TEST(quota)
{
	static const char data[4096];
	struct event event = ev_send(host_channel(), bytes(data, sizeof(data)));
	long each;

	start(event);
	each = host_bytes(host_process(0));
	te_limits.user_quota = 2 * each;
	EXPECT_EQ(0, refusal(event));
	te_limits.user_quota--;
	EXPECT_EQ(-EDQUOT, refusal(event));
	EXPECT_EQ(WAITING, fate(start_in(1, event, NULL)));
	te_limits.user_quota = each;
	EXPECT_EQ(-EDQUOT, refusal(event));
	EXPECT_EQ(each, host_bytes(host_process(0)));
}

static void refuse_numbers(struct waiter *waiter,
			   const struct te_upcall *upcall)
{
	bool good = strcmp(text_of(upcall->entry.value), "good") == 0;

	waiter->data = (char *)waiter->data + upcall->fresh;
	reply(waiter, good ? ev_always(CURRENT) : ev_never());
}

ENGINE_TEST(a_server_stays_small_while_refused_clients_come_and_go)
{
	int channel = host_channel();
	struct waiter *server = start_in(
		1, ev_seq(ev_recv(channel), ev_call(1)), refuse_numbers);
	static char forgettings[10000];
	long peak[2] = {};

	server->data = forgettings;
	for (int i = 0; i < 10000; i++) {
		struct waiter *client;
		char text[16];

		snprintf(text, sizeof(text), "%d", i);
		client = start(ev_send(channel, str(text)));
		ASSERT_EQ(WAITING, fate(client));
		host_forget(client);
		peak[i >= 1000] =
			max(peak[i >= 1000], host_bytes(server->process));
	}
	TH_LOG("at most %ld bytes", peak[1]);
	EXPECT_LE(peak[1], peak[0]);
	EXPECT_LE(peak[1], 64 << 10);
	EXPECT_NE(forgettings, server->data);
	start(ev_send(channel, str("good")));
	EXPECT_STREQ("good", outcome(server));
}

ENGINE_TEST(answers_to_clients_that_stay_are_kept)
{
	int channel = host_channel();
	struct waiter *server = start_in(
		1, ev_seq(ev_recv(channel), ev_call(1)), refuse_numbers);
	char forgettings[1];

	server->data = forgettings;
	for (int i = 0; i < 600; i++)
		ASSERT_EQ(WAITING,
			  fate(start(ev_send(channel, bytes(&i, sizeof(i))))));
	EXPECT_EQ(600, host.upcalls);
	EXPECT_EQ(WAITING, fate(server));
}

ENGINE_TEST(a_long_line_at_a_pool_is_served_whole)
{
	int pool = host_pool(1);
	struct waiter *last = NULL;

	start_in(1, ev_take(pool, 1), NULL);
	for (int i = 0; i < 300; i++)
		last = start(ev_share(pool));
	ASSERT_EQ(WAITING, fate(last));
	host_exit(host_process(1), TE_ENDED_KILLED);
	host_settle();
	EXPECT_EQ(301, host.transactions);
	EXPECT_EQ(TE_ENDED_KILLED, last->sync.result.last.aux);
}
