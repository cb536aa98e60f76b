// SPDX-License-Identifier: GPL-2.0
/*
 * Built for 32 bits. In one transaction on the channel that is its standard
 * input, it receives a message, answers an upcall, and sends the message back
 * with its standard output attached.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/te.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define COOKIE 0x123456789abcULL

static struct {
	struct te_report report;
	struct te_item item;
	char bytes[256];
} news;

static void sync_step(int context, int command, const struct te_node *nodes,
		      int nr_nodes, int kind)
{
	struct te_sync_args args = {
		.size = sizeof(args),
		.command = command,
		.id = COOKIE,
		.nodes = (uintptr_t)nodes,
		.nr_nodes = nr_nodes,
		.buf = (uintptr_t)&news,
		.buf_len = sizeof(news),
	};

	if (ioctl(context, TE_IOC_SYNC, &args))
		err(1, "TE_IOC_SYNC");
	if (news.report.kind != kind || news.report.id != COOKIE)
		errx(1, "unexpected report");
}

int main(void)
{
	static const struct te_node event[] = {
		{ .op = TE_OP_SEQ, .left = 1, .right = 2 },
		{ .op = TE_OP_RECV, .fd = STDIN_FILENO },
		{ .op = TE_OP_CALL, .arg = COOKIE },
	};
	static const __s32 attached = STDOUT_FILENO;
	struct te_node reply = { .op = TE_OP_SEND, .fd = STDIN_FILENO };
	int context = open(TE_DEVICE, O_RDWR);

	if (context < 0)
		err(1, TE_DEVICE);
	if (ioctl(STDIN_FILENO, TE_IOC_RECHECK, 0))
		err(1, "TE_IOC_RECHECK");
	sync_step(context, TE_SYNC_START, event, 3, TE_REPORT_UPCALL);
	if (news.item.cookie != COOKIE)
		errx(1, "unexpected cookie");
	reply.operand = (struct te_operand){
		.data = (uintptr_t)news.bytes,
		.len = news.item.len,
		.fds = (uintptr_t)&attached,
		.nr_fds = 1,
	};
	sync_step(context, TE_SYNC_ANSWER, &reply, 1, TE_REPORT_COMMIT);
	return 0;
}
