// SPDX-License-Identifier: GPL-2.0
/* What the decoder refuses, and what it makes of descriptors. */
#include <poll.h>

#include "stage.h"

#define BAD_ADDRESS 16
#define CLOSED_FD 999

static int with_children(u32 left, u32 right, u32 nr)
{
	const struct te_node nodes[4] = {
		{ .op = TE_OP_SEQ, .left = left, .right = right }
	};

	return refusal_of_nodes(nodes, nr);
}

ENGINE_TEST(an_event_must_be_a_tree)
{
	EXPECT_EQ(0, with_children(1, 2, 3));
	EXPECT_EQ(-EINVAL, with_children(1, 2, 0));
	EXPECT_EQ(-ERANGE, with_children(1, 3, 3));
	EXPECT_EQ(-ELOOP, with_children(0, 1, 2));
	EXPECT_EQ(-EINVAL, with_children(1, 1, 2));
	EXPECT_EQ(-EINVAL, with_children(1, 2, 4));
	EXPECT_EQ(-EFAULT, refusal_of_nodes((void *)BAD_ADDRESS, 1));
}

ENGINE_TEST(unused_fields_must_be_zero)
{
	const struct te_node nodes[] = {
		{ .flags = 1 },
		{ .fd = 1 },
		{ .left = 1 },
		{ .right = 1 },
		{ .arg = 1 },
		{ .operand.source = 1 },
		{ .operand.len = 1 },
		{ .operand.nr_fds = 1 },
		{ .op = TE_OP_ALWAYS, .operand = { .source = 1, .data = 1 } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(nodes); i++)
		EXPECT_EQ(-EINVAL, refusal_of_nodes(&nodes[i], 1));
	EXPECT_EQ(-EOPNOTSUPP, refusal(ev_leaf(TE_NR_OPS, 0, 0, NOTHING)));
}

ENGINE_TEST(a_reply_is_received_right_after_its_request)
{
	const struct te_node request = { .op = TE_OP_SEND,
					 .flags = TE_NODE_REPLY,
					 .fd = host_channel() },
			     answer = { .op = TE_OP_RECV,
					.flags = TE_NODE_REPLY };
	struct te_node nodes[] = { { .op = TE_OP_SEQ, .left = 1, .right = 2 },
				   request,
				   answer };

	EXPECT_EQ(0, refusal_of_nodes(nodes, 3));
	EXPECT_EQ(-EINVAL, refusal_of_nodes(&answer, 1));
	te_limits.max_fds = 0;
	EXPECT_EQ(-ETOOMANYREFS, refusal_of_nodes(nodes, 3));
	te_limits.max_fds = 1;
	nodes[2].fd = 1;
	EXPECT_EQ(-EINVAL, refusal_of_nodes(nodes, 3));
	nodes[2] = answer;
	nodes[1].operand.source = TE_SOURCE_CURRENT;
	EXPECT_EQ(-EINVAL, refusal_of_nodes(nodes, 3));
	nodes[1] = (struct te_node){ .op = TE_OP_SEND, .fd = request.fd };
	EXPECT_EQ(-EINVAL, refusal_of_nodes(nodes, 3));
}

ENGINE_TEST(arguments_must_be_in_range)
{
	static const char pattern[TE_GLOB_MAX + 1];
	int channel = host_channel(), pool = host_pool(2);

	EXPECT_EQ(-EINVAL, refusal(ev_compare(TE_CMP_GE + 1, NOTHING)));
	EXPECT_EQ(0, refusal(ev_compare(TE_CMP_GLOB,
					bytes(pattern, TE_GLOB_MAX))));
	EXPECT_EQ(-ENAMETOOLONG,
		  refusal(ev_compare(TE_CMP_GLOB,
				     bytes(pattern, sizeof(pattern)))));
	EXPECT_EQ(0, refusal(ev_bind(TE_VAR_MAX)));
	EXPECT_EQ(-ERANGE, refusal(ev_bind(TE_VAR_MAX + 1)));
	EXPECT_EQ(-EINVAL, refusal(ev_ready(channel, 1 << 16)));
	EXPECT_EQ(-ERANGE, refusal(ev_meet(channel, 0, NOTHING)));
	EXPECT_EQ(-ERANGE, refusal(ev_take(pool, 0)));
	EXPECT_EQ(-ERANGE, refusal(ev_take(pool, 3)));
	EXPECT_EQ(-EINVAL, refusal(ev_flags(TE_NODE_SHARED, ev_take(pool, 1))));
	EXPECT_EQ(-ERANGE, refusal(ev_give(pool, 2)));
	EXPECT_EQ(-ENOLCK, refusal(ev_give(pool, 1)));
	EXPECT_EQ(-ENODATA, fate(start(ev_always(VAR(0)))));
}

ENGINE_TEST(descriptors_must_fit)
{
	int channel = host_channel(), socket = host_open(FILE_SOCKET);
	int closed = CLOSED_FD;

	EXPECT_EQ(-EBADF, refusal(ev_recv(closed)));
	EXPECT_EQ(-EBADF, refusal(ev_filter(closed)));
	EXPECT_EQ(-EBADF, refusal(ev_recv(TE_FD_PLACEHOLDER)));
	EXPECT_EQ(-EBADF, refusal(ev_ready(TE_FD_PLACEHOLDER, POLLIN)));
	EXPECT_EQ(-EBADFD, refusal(ev_recv(socket)));
	EXPECT_EQ(-EBADFD, refusal(ev_take(channel, 1)));
	EXPECT_EQ(-EACCES,
		  refusal(ev_recv(host_reopen(channel, TE_RIGHT_SEND))));
	EXPECT_EQ(-EBADF, refusal(ev_send(channel, with_fds("", &closed, 1))));
	EXPECT_EQ(-EPERM, refusal(ev_send(channel, with_fds("", &socket, 1))));
	EXPECT_EQ(-EFAULT,
		  refusal(ev_send(channel, bytes((void *)BAD_ADDRESS, 1))));
	EXPECT_EQ(-ETOOMANYREFS,
		  refusal(ev_meet(channel, 2, with_fds("", &channel, 1))));
}

static void stay_silent(struct waiter *waiter, const struct te_upcall *upcall)
{
	waiter->data = (void *)(long)upcall->first_fd;
}

ENGINE_TEST(a_refused_answer_leaves_the_upcall_standing)
{
	struct waiter *waiter = start_in(0, ev_call(1), stay_silent);
	struct event bad = ev_recv(CLOSED_FD);

	EXPECT_EQ(-EPROTO, host_answer(waiter, (unsigned long)bad.nodes, 1));
	EXPECT_EQ(WAITING, fate(waiter));
	EXPECT_EQ(-EBADF, host_answer(waiter, (unsigned long)bad.nodes, 1));
	reply(waiter, ev_always(str("late")));
	EXPECT_STREQ("late", outcome(waiter));
}

ENGINE_TEST(a_sender_that_leaves_takes_its_descriptor_along)
{
	int channel = host_channel(), flag = host_open(FILE_FLAG), placeholder;
	struct waiter *receiver = start_in(
		0, ev_seq(ev_recv_fds(channel), ev_call(1)), stay_silent);
	struct waiter *sender =
		start_in(1, ev_send(channel, with_fds("", &flag, 1)), NULL);

	EXPECT_EQ(WAITING, fate(sender));
	EXPECT_EQ(2, host.fds[flag]->refs);
	host_forget(sender);
	EXPECT_EQ(1, host.fds[flag]->refs);
	EXPECT_EQ(0, host_bytes(host_process(1)));

	placeholder = (long)receiver->data;
	reply(receiver, ev_always(with_fds("", &placeholder, 1)));
	EXPECT_EQ(WAITING, fate(receiver));
}

ENGINE_TEST(a_waiting_offer_delays_a_hangup)
{
	int both = host_channel(), out = host_reopen(both, TE_RIGHT_SEND);
	int in = host_reopen(both, TE_RIGHT_RECV);
	struct te_object *channel = host.fds[in]->object;
	struct waiter *watcher = start(ev_hangup(in));
	struct waiter *sender = start(ev_send(out, NOTHING));

	host_close(both);
	host_close(out);
	EXPECT_EQ(WAITING, fate(watcher));
	EXPECT_TRUE(te_channel_has_waiter(channel, TE_SENDERS));
	EXPECT_FALSE(te_channel_has_waiter(channel, TE_RECEIVERS));
	host_forget(sender);
	EXPECT_EQ(COMMITTED, fate(watcher));
}

static struct waiter *transfer(int fd, const char *text, bool nowait)
{
	struct process *process = host_process(0);
	struct waiter *waiter = host_waiter(process, TE_NO_DEADLINE);
	struct te_value *message = NULL;

	if (text) {
		message = te_value_new(process->account, strlen(text), 0);
		memcpy(message->data, text, message->len);
	}
	ASSERT_EQ(0,
		  te_sync_load_transfer(&waiter->sync, host.fds[fd]->object,
					host.fds[fd]->rights, message, nowait));
	host_offer(waiter);
	return waiter;
}

ENGINE_TEST(transfers_need_no_nodes)
{
	int both = host_channel(), in = host_reopen(both, TE_RIGHT_RECV);
	struct waiter *reader;

	reader = transfer(in, NULL, false);
	EXPECT_EQ(COMMITTED, fate(transfer(both, "hello", true)));
	EXPECT_STREQ("hello", outcome(reader));

	reader = transfer(in, NULL, false);
	host_close(both);
	EXPECT_EQ(COMMITTED, fate(reader));
	EXPECT_TRUE(reader->sync.result.failed);
}
