// SPDX-License-Identifier: GPL-2.0
/*
 * A libFuzzer target: the decoder, with the engine behind it. The input is a series
 * of commands, and also the address space in which they find their literals.
 *
 * Random bytes rarely make a valid node, so most nodes are filled in from a short
 * form. The others go to the decoder as they are.
 */
#include <poll.h>
#include <stdint.h>

#include "host.h"

#define MAX_INPUT 4096
#define MAX_NODES 64
#define MAX_WAITERS 12
#define MAX_UPCALLS 48
#define PROCESSES 3
#define FDS 12

static struct {
	u8 input[MAX_INPUT];
	s32 fds[FDS + 4];
	struct te_node nodes[MAX_NODES];
} memory;

static size_t input_size, next_byte;
static struct waiter *waiters[MAX_WAITERS];
static unsigned int nr_waiters;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static u8 byte(void)
{
	return next_byte < input_size ? memory.input[next_byte++] : 0;
}

static void read_operand(struct te_operand *operand)
{
	u8 form = byte();

	if (form % 4 == 1) {
		operand->source = 1 + form / 4 % 4;
		return;
	}
	operand->len = form / 4 == 63 ? byte() * 2 : form / 4 % 16;
	operand->data = next_byte;
	next_byte += operand->len % 16;
	if (form % 4 == 2) {
		operand->nr_fds = 1 + byte() % 3;
		operand->fds = MAX_INPUT +
			       byte() % ARRAY_SIZE(memory.fds) * sizeof(s32);
	}
}

static bool is_one_of(u32 op, u32 ops)
{
	return ops & 1U << op;
}

#define OP(name) (1U << TE_OP_##name)

/* @count is the length of the event so far, and children go at its end. */
static void read_node(struct te_node *node, u32 *count)
{
	u8 head = byte();

	*node = (struct te_node){ .op = head % 32 };
	if (node->op >= TE_NR_OPS) {
		for (size_t i = 0; i < sizeof(*node); i++)
			((u8 *)node)[i] = byte();
		return;
	}
	if (head >= 128)
		node->flags = 1 << head / 32 % 4
				<< (node->op == TE_OP_CHOOSE ||
						    node->op == TE_OP_COMPARE ?
					    2 :
					    0);
	if (head >= 224 && is_one_of(node->op, OP(SEND) | OP(RECV)))
		node->flags = TE_NODE_REPLY;
	if (is_one_of(node->op,
		      OP(SEQ) | OP(CHOOSE) | OP(PREFER) | OP(CATCH)) &&
	    *count + 2 <= MAX_NODES) {
		node->left = (*count)++;
		node->right = (*count)++;
	}
	if (is_one_of(node->op, OP(SEND) | OP(RECV) | OP(FILTER) | OP(READY) |
					OP(HANGUP) | OP(MEET) | OP(TAKE) |
					OP(GIVE) | OP(POST) | OP(LEASE) |
					OP(SETTLE) | OP(CONVERT)))
		node->fd = memory.fds[byte() % ARRAY_SIZE(memory.fds)];
	if (node->op == TE_OP_RECV && node->flags == TE_NODE_REPLY)
		node->fd = 0;
	if (is_one_of(node->op, OP(CALL) | OP(COMPARE) | OP(BIND) | OP(MARK) |
					OP(AFTER) | OP(READY) | OP(MEET) |
					OP(TAKE) | OP(GIVE) | OP(POST) |
					OP(CONVERT)))
		node->arg = (u32)(byte() - 1);
	if (node->op == TE_OP_AFTER)
		node->arg *= TE_MSEC;
	if (is_one_of(node->op, OP(ALWAYS) | OP(SEND) | OP(COMPARE) | OP(MARK) |
					OP(FAIL) | OP(MEET) | OP(POST) |
					OP(SETTLE)))
		read_operand(&node->operand);
}

static u32 read_event(void)
{
	u32 count = 1;

	for (u32 i = 0; i < count; i++)
		read_node(&memory.nodes[i], &count);
	/* Now and then, orphans or missing children. */
	if (next_byte < input_size && memory.input[next_byte] == 0xff)
		count = memory.input[++next_byte % MAX_INPUT] % MAX_NODES;
	return count;
}

#define NODES offsetof(__typeof__(memory), nodes)

/* An even cookie repeats the answer that it names, which makes endless events. */
static void continuation(struct waiter *waiter, const struct te_upcall *upcall)
{
	u64 cookie = upcall->entry.cookie;
	size_t resume = next_byte;
	u32 count;

	if (host.upcalls > MAX_UPCALLS)
		return;
	if (cookie % 2 == 0)
		next_byte = cookie / 2;
	count = read_event();
	if (cookie % 2 == 0)
		next_byte = resume;
	host_answer(waiter, NODES, count);
}

static bool take_shortcut(struct process *process, u32 count)
{
	struct te_shortcut shortcut;
	bool done =
		host_find_shortcut(&shortcut, process, memory.nodes, count) &&
		te_shortcut_commit(&shortcut);

	te_shortcut_release(&shortcut);
	return done;
}

static void start(u8 detail)
{
	u64 deadline = detail >= 192 ? host.now + detail % 8 * 20 * TE_MSEC :
				       TE_NO_DEADLINE;
	struct process *process = host_process(detail % PROCESSES);
	u32 count = read_event();
	struct waiter *waiter;

	/* The module tries none if the sync is for an event loop. */
	if (!(detail & 32) && take_shortcut(process, count))
		return;
	waiter = host_waiter(process, deadline);
	waiter->continuation = continuation;
	if (!host_start(waiter, NODES, count))
		waiters[nr_waiters++] = waiter;
}

static void obey(u8 command, u8 detail)
{
	struct waiter *waiter = nr_waiters ? waiters[detail % nr_waiters] :
					     NULL;

	switch (command % 16) {
	case 0:
		host_run(host.now + detail * TE_MSEC);
		break;
	case 1:
		if (waiter)
			te_sync_abort(&waiter->sync, -ECANCELED);
		break;
	case 2:
		if (waiter && !host_deliver(waiter))
			host_answer(waiter, NODES, read_event());
		break;
	case 3:
		te_holder_leave_queues(
			&host_process(detail % PROCESSES)->holder,
			command & 16);
		host_exit(host_process(detail % PROCESSES), TE_ENDED_KILLED);
		break;
	case 4:
		host_close(detail % FDS);
		break;
	case 5:
		if (host.fds[detail % FDS])
			host_raise(detail % FDS, POLLIN);
		break;
	case 6:
		host.fail_in = detail;
		break;
	case 7:
		te_limits.user_quota = (1 + detail) << 10;
		te_limits.max_steps = 1 + command / 16;
		te_limits.max_parties = 2 + command / 64;
		break;
	default:
		if (nr_waiters < MAX_WAITERS)
			start(detail);
	}
}

static void open_files(void)
{
	for (int i = 0; i < 4; i++)
		host_channel();
	host_reopen(3, TE_RIGHT_RECV);
	host_reopen(3, TE_RIGHT_SEND);
	host_pool(1);
	host_pool(3);
	host_open(FILE_FLAG);
	host_open(FILE_FILTER);
	host_open(FILE_SOCKET);
	for (int i = 0; i < (int)ARRAY_SIZE(memory.fds); i++)
		memory.fds[i] = i < FDS ? i : TE_FD_PLACEHOLDER + i - FDS;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	memset(&memory, 0, sizeof(memory));
	input_size = min_t(size_t, size, MAX_INPUT);
	memcpy(memory.input, data, input_size);
	next_byte = 0;
	nr_waiters = 0;
	host.memory = (const u8 *)&memory;
	host.memory_size = sizeof(memory);
	/* A slow machine, so that a hard search soon meets the throttle. */
	host.tick = TE_MSEC / 2;
	open_files();

	while (next_byte < input_size) {
		u8 command = byte();

		obey(command, byte());
	}
	host_run(host.now + 300 * TE_MSEC);
	host_reset();
	return 0;
}
