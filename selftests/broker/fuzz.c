// SPDX-License-Identifier: GPL-2.0
/*
 * Fuzzes a whole broker through its mailboxes, in one thread with its clients. An input is
 * a series of requests by two clients. Afterwards both leave, and all that they have been
 * charged for must come back.
 */
#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/process.h"
#include "broker/packet.h"
#include "clients/client.h"
#include "loop.h"
#include "objects/ledger.h"
#include "engine/protocol/protocol.h"
#include "objects/tenure.h"

#define NR_FDS 8
#define MAX_NODES 8

struct peer {
	int socket;
	struct wire_mailbox *mailbox;
};

static const u8 *input, *input_end;
/* What requests attach: some files, and the descriptors that have come back. */
static int fds[NR_FDS];
static unsigned int nr_received;

static u8 next(void)
{
	return input < input_end ? *input++ : 0;
}

static void connect_peer(struct peer *peer)
{
	struct wire_greeting greeting;
	struct enclosure enclosure;
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends))
		abort();
	client_welcome(ends[0], true);
	te_packet_receive(ends[1], &greeting, sizeof(greeting), &enclosure, 0);
	assert(enclosure.count == 2);
	peer->socket = ends[1];
	peer->mailbox = mmap(NULL, sizeof(*peer->mailbox),
			     PROT_READ | PROT_WRITE, MAP_SHARED,
			     enclosure.fds[0], 0);
	close(enclosure.fds[0]);
	close(enclosure.fds[1]);
}

static void take_descriptors(const struct peer *peer)
{
	struct enclosure enclosure;
	struct wire_packet packet;

	while (te_packet_receive(peer->socket, &packet, sizeof(packet),
				 &enclosure, MSG_DONTWAIT) > 0) {
		for (unsigned int i = 0; i < enclosure.count; i++) {
			int *slot = &fds[nr_received++ % (NR_FDS / 2)];

			close(*slot);
			*slot = enclosure.fds[i];
		}
	}
}

/* Nearly right, so that it gets far; the caller then damages it. */
static void compose(struct wire_mailbox *mailbox, int *attached)
{
	struct wire_request *request = &mailbox->request;
	struct wire_descriptor *table = (void *)mailbox->body;
	struct te_node *nodes;

	*request = (struct wire_request){ .op = next() % (WIRE_RESIZE + 2) };
	request->id = next() % 4;
	request->kind = next() % 3;
	request->rights = next() % 4;
	request->nr_attached = request->nr_descriptors = next() % 4;
	request->nr_nodes = next() % MAX_NODES;
	request->size = 1024;
	for (u32 i = 0; i < request->nr_attached; i++) {
		table[i] = (struct wire_descriptor){ .number = i,
						     .attachment = i };
		attached[i] = fds[next() % NR_FDS];
	}
	nodes = (void *)(table + request->nr_descriptors);
	for (u32 i = 0, children = 1; i < request->nr_nodes; i++) {
		struct te_node *node = &nodes[i];

		*node = (struct te_node){ .op = next() % (TE_OP_GIVE + 1) };
		if (node->op == TE_OP_CATCH ||
		    (node->op >= TE_OP_SEQ && node->op <= TE_OP_PREFER)) {
			node->left = children++;
			node->right = children++;
		} else {
			u8 bits = next();

			node->arg = bits & 3;
			node->fd = bits >> 2 & 1;
			node->flags = bits >> 3 & 3;
			node->operand.len = bits & 32 ? 200 : 0;
			node->operand.nr_fds = bits >> 6 & 1;
		}
	}
}

static void play(const struct peer *peer)
{
	struct wire_mailbox *mailbox = peer->mailbox;
	struct wire_packet packet = { mailbox->posted + 1 };
	int attached[4];
	u32 count;

	compose(mailbox, attached);
	count = mailbox->request.nr_attached;
	for (int damage = next() % 4; damage; damage--) {
		size_t at = next();

		((u8 *)&mailbox->request)[at + (next() & 1) * 256] = next();
	}
	mailbox->consumed = next() ? mailbox->consumed + next() :
				     mailbox->shown;
	mailbox->posted = packet.parcel;
	te_packet_send(peer->socket, &packet, sizeof(packet), attached, count,
		       0);
	while (mailbox->answered != packet.parcel)
		loop_turn(false);
	take_descriptors(peer);
}

static void start_once(void)
{
	static bool started;
	int ends[2];

	if (started)
		return;
	started = true;
	if (loop_init() || ledger_open(-1, "") || pipe(ends))
		abort();
	fds[NR_FDS - 1] = ends[1];
	fds[NR_FDS - 2] = eventfd(0, 0);
	fds[NR_FDS - 3] = memfd_create("name", 0);
	fds[NR_FDS - 4] = open(".", O_RDONLY);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct process *process;
	struct peer peers[2];

	start_once();
	input = data;
	input_end = data + size;
	nr_received = 0;
	for (int i = 0; i < NR_FDS / 2; i++)
		fds[i] = dup(fds[NR_FDS - 1]);
	connect_peer(&peers[0]);
	connect_peer(&peers[1]);
	process = process_of_peer(peers[0].socket, getpid(), users);
	while (input < input_end)
		play(&peers[next() % 2]);

	for (int i = 0; i < 2; i++) {
		close(peers[i].socket);
		munmap(peers[i].mailbox, sizeof(*peers[i].mailbox));
	}
	for (int i = 0; i < NR_FDS / 2; i++)
		close(fds[i]);
	loop_turn(false);
	/* This process does not end, so its leases are ended for it. */
	te_holder_leave_queues(&process->holder, false);
	tenures_end_with(process);
	process_put(process);
	/* A leak shows as the fuzzer's timeout. */
	while (atomic_long_read(&users->account.bytes) || processes_exist())
		loop_turn(false);
	assert(!users->backlog);
	return 0;
}
