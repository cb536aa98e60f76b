// SPDX-License-Identifier: MIT
/*
 * Each kind is used as its manual advises: blocking calls, one for a message,
 * and no copy that its interface lets us avoid.
 */
#include <fcntl.h>
#include <mqueue.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <zmq.h>

#include <linux/futex.h>

#include "link.h"
#include "team.h"

struct mailbox {
	_Alignas(64) atomic_uint nr_put;
	uint64_t message;
};

struct link {
	enum link_kind kind;
	size_t size;
	/* For each end: what it reads, and what it writes. They may repeat. */
	int reads[2], writes[2];
	char name[64];
	/* The one that each end reads. */
	struct mailbox *mailboxes;

	/* After link_attach(). */
	int end, in, out;
	unsigned int nr_got;
	char *buffer;
	te_value received;
	void *zmq;
	zmq_msg_t zmq_received;
};

static void open_pipes(struct link *link)
{
	for (int end = 0; end < 2; end++) {
		int fds[2];

		SYS(pipe(fds));
		link->reads[end] = fds[0];
		link->writes[!end] = fds[1];
	}
}

static void open_sockets(struct link *link, int type)
{
	/* As much as the system allows, so that the sender can run ahead. */
	int room = 4 << 20;

	SYS(socketpair(AF_UNIX, type, 0, link->reads));
	for (int end = 0; end < 2; end++) {
		link->writes[end] = link->reads[end];
		SYS(setsockopt(link->writes[end], SOL_SOCKET, SO_SNDBUF, &room,
			       sizeof(room)));
	}
}

static int open_queue(const struct link *link)
{
	struct mq_attr attr = { .mq_maxmsg = 8, .mq_msgsize = link->size };
	int queue = SYS(
		mq_open(link->name, O_RDWR | O_CREAT | O_EXCL, 0600, &attr));

	SYS(mq_unlink(link->name));
	return queue;
}

struct link *link_new(enum link_kind kind, size_t size)
{
	struct link *link = malloc(sizeof(*link));

	if (!link)
		die_errno("malloc", errno);
	*link = (struct link){ kind, size, { -1, -1 }, { -1, -1 }, .in = -1 };
	switch (kind) {
	case LINK_TE:
	case LINK_TE_POST:
		link->reads[0] = link->writes[1] = TRY(te_channel());
		link->reads[1] = link->writes[0] = TRY(te_channel());
		break;
	case LINK_PIPE:
		open_pipes(link);
		break;
	case LINK_SEQPACKET:
		open_sockets(link, SOCK_SEQPACKET);
		break;
	case LINK_STREAM:
		open_sockets(link, SOCK_STREAM);
		break;
	case LINK_MQUEUE:
		snprintf(link->name, sizeof(link->name), "/te-bench.%d",
			 getpid());
		link->reads[0] = link->writes[1] = open_queue(link);
		link->reads[1] = link->writes[0] = open_queue(link);
		break;
	case LINK_ZEROMQ:
		snprintf(link->name, sizeof(link->name), "ipc://@te-bench.%d",
			 getpid());
		break;
	case LINK_FUTEX:
	case LINK_SPIN:
		link->mailboxes = shared_memory(2 * sizeof(struct mailbox));
		break;
	}
	return link;
}

void link_free(struct link *link)
{
	for (int end = 0; end < 2 && link->reads[end] >= 0; end++) {
		close(link->reads[end]);
		if (link->kind == LINK_PIPE)
			close(link->writes[end]);
	}
	if (link->mailboxes)
		munmap(link->mailboxes, 2 * sizeof(struct mailbox));
	free(link);
}

/* Its I/O thread starts here, and so shares the member's CPU. */
static void attach_zeromq(struct link *link, int end)
{
	int retry_ms = 1, queued = 16;

	link->zmq = zmq_socket(zmq_ctx_new(), ZMQ_PAIR);
	if (!link->zmq)
		die_errno("zmq_socket", errno);
	SYS(zmq_setsockopt(link->zmq, ZMQ_RECONNECT_IVL, &retry_ms,
			   sizeof(retry_ms)));
	/* The default of 1,000 would fill 500 MiB of fresh pages with bulk. */
	SYS(zmq_setsockopt(link->zmq, ZMQ_SNDHWM, &queued, sizeof(queued)));
	SYS(zmq_setsockopt(link->zmq, ZMQ_RCVHWM, &queued, sizeof(queued)));
	SYS((end ? zmq_connect : zmq_bind)(link->zmq, link->name));
	SYS(zmq_msg_init(&link->zmq_received));
}

void link_attach(struct link *link, int end)
{
	link->end = end;
	link->in = link->reads[end];
	link->out = link->writes[end];
	if (link->kind == LINK_ZEROMQ)
		attach_zeromq(link, end);
	else if (!(link->buffer = malloc(link->size)))
		die_errno("malloc", errno);
}

static void mailbox_put(struct link *link, const void *message)
{
	struct mailbox *box = &link->mailboxes[!link->end];

	memcpy(&box->message, message, sizeof(box->message));
	box->nr_put++;
	if (link->kind == LINK_FUTEX)
		SYS(syscall(SYS_futex, &box->nr_put, FUTEX_WAKE, 1));
}

static const void *mailbox_get(struct link *link)
{
	struct mailbox *box = &link->mailboxes[link->end];

	while (box->nr_put == link->nr_got)
		if (link->kind == LINK_FUTEX)
			syscall(SYS_futex, &box->nr_put, FUTEX_WAIT,
				link->nr_got, NULL);
	link->nr_got++;
	return &box->message;
}

/* The manual keeps te_borrow() for large messages. */
static te_value value_of(const void *message, size_t size)
{
	return size > 4096 ? te_borrow(message, size) : te_bytes(message, size);
}

void link_put(struct link *link, const void *message)
{
	long size = link->size;

	switch (link->kind) {
	case LINK_TE:
		TRY(te_sync(te_send(link->out, value_of(message, size)), NULL));
		break;
	case LINK_TE_POST:
		TRY(te_sync(te_post(link->out, value_of(message, size),
				    QUEUE_LIMIT),
			    NULL));
		break;
	case LINK_PIPE:
		CHECK(SYS(write(link->out, message, size)) == size);
		break;
	case LINK_SEQPACKET:
	case LINK_STREAM:
		CHECK(SYS(send(link->out, message, size, MSG_NOSIGNAL)) ==
		      size);
		break;
	case LINK_MQUEUE:
		SYS(mq_send(link->out, message, size, 0));
		break;
	case LINK_ZEROMQ:
		SYS(zmq_send(link->zmq, message, size, 0));
		break;
	case LINK_FUTEX:
	case LINK_SPIN:
		mailbox_put(link, message);
		break;
	}
}

const void *link_get(struct link *link)
{
	const void *message = link->buffer;
	size_t size = 0;

	switch (link->kind) {
	case LINK_TE:
	case LINK_TE_POST:
		te_value_free(&link->received);
		TRY(te_sync(te_recv(link->in), &link->received));
		message = link->received.data;
		size = link->received.len;
		break;
	case LINK_PIPE:
		size = SYS(read(link->in, link->buffer, link->size));
		break;
	case LINK_SEQPACKET:
	case LINK_STREAM:
		size = SYS(
			recv(link->in, link->buffer, link->size, MSG_WAITALL));
		break;
	case LINK_MQUEUE:
		size = SYS(
			mq_receive(link->in, link->buffer, link->size, NULL));
		break;
	case LINK_ZEROMQ:
		size = SYS(zmq_msg_recv(&link->zmq_received, link->zmq, 0));
		message = zmq_msg_data(&link->zmq_received);
		break;
	case LINK_FUTEX:
	case LINK_SPIN:
		return mailbox_get(link);
	}
	CHECK(size == link->size);
	return message;
}
