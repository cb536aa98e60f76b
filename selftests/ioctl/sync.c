// SPDX-License-Identifier: GPL-2.0
#include <pthread.h>

#include "raw.h"

#define ATTEMPT_TIME (20 * MS)

static int own_context = -1;

static void forget_context(void)
{
	if (own_context >= 0)
		close(own_context);
	own_context = -1;
}

__attribute__((constructor)) static void watch_forks(void)
{
	pthread_atfork(NULL, NULL, forget_context);
}

int new_context(int flags)
{
	int fd = open(TE_DEVICE, O_RDWR | O_CLOEXEC | flags);

	ASSERT_OK(fd);
	return fd;
}

int context(void)
{
	if (own_context < 0)
		own_context = new_context(0);
	return own_context;
}

int control(int fd, unsigned long request, void *arg)
{
	int ret = ioctl(fd, request, arg);

	return ret < 0 ? -errno : ret;
}

struct te_info info(void)
{
	struct te_info info = { .size = sizeof(info) };

	ASSERT_EQ(0, control(context(), TE_IOC_INFO, &info));
	return info;
}

int open_object(int fd, int kind, int rights, int flags, int slots)
{
	struct te_open_args args = {
		.size = sizeof(args),
		.flags = flags,
		.fd = fd,
		.kind = kind,
		.rights = rights,
		.slots = slots,
	};

	return control(context(), TE_IOC_OPEN, &args);
}

int reopen(int channel, int rights, int flags)
{
	int fd = open_object(channel, TE_KIND_CHANNEL, rights, flags, 0);

	ASSERT_GE(fd, 0);
	return fd;
}

int new_channel(void)
{
	return reopen(-1, BOTH_RIGHTS, 0);
}

int new_pool(int slots)
{
	int fd = open_object(-1, TE_KIND_POOL, TE_RIGHT_RECV, 0, slots);

	ASSERT_GE(fd, 0);
	return fd;
}

struct sync *prepare_nodes(const struct te_node *nodes, unsigned int nr)
{
	static _Atomic unsigned int last_id;
	struct sync *sync = th_zeroed(sizeof(*sync));

	sync->context = context();
	sync->args = (struct te_sync_args){
		.size = sizeof(sync->args),
		.id = ++last_id,
		.nodes = (uintptr_t)nodes,
		.nr_nodes = nr,
		.buf = (uintptr_t)sync->room,
		.buf_len = sizeof(sync->room),
	};
	return sync;
}

static void load(struct sync *sync, const struct event *event)
{
	sync->event = *event;
	sync->args.nodes = (uintptr_t)sync->event.nodes;
	sync->args.nr_nodes = event->nr;
}

struct sync *prepare(struct event event)
{
	struct sync *sync = prepare_nodes(NULL, 0);

	load(sync, &event);
	return sync;
}

struct sync *with_room(struct sync *sync, size_t size)
{
	sync->args.buf = (uintptr_t)th_zeroed(size);
	sync->args.buf_len = size;
	return sync;
}

int issue(struct sync *sync, int command, int flags)
{
	sync->args.command = command;
	sync->args.flags = flags;
	return control(sync->context, TE_IOC_SYNC, &sync->args);
}

int answer(struct sync *sync, struct event event, int flags)
{
	load(sync, &event);
	return issue(sync, TE_SYNC_ANSWER, flags);
}

int attempt(struct event event)
{
	struct sync *sync = prepare(event);
	int err;

	sync->args.deadline = now() + ATTEMPT_TIME;
	err = issue(sync, TE_SYNC_START, 0);
	free(sync);
	return err;
}

bool still_waits(struct sync *sync)
{
	return issue(sync, TE_SYNC_WAIT, TE_SYNC_NOWAIT) == -EAGAIN;
}

static void require(const char *at, const char *what, int wanted, int got)
{
	if (got == wanted)
		return;
	th_mismatch(at, what, wanted, got);
	th_abort();
}

struct sync *post_at(const char *at, struct sync *sync)
{
	require(at, "the sync to wait", -EAGAIN,
		issue(sync, TE_SYNC_START, TE_SYNC_NOWAIT));
	return sync;
}

struct sync *report_at(const char *at, struct sync *sync, int command, int kind)
{
	require(at, "a report", 0, issue(sync, command, 0));
	require(at, "another kind of report", kind, report(sync)->kind);
	ASSERT_EQ(sync->args.id, report(sync)->id);
	return sync;
}

const struct te_report *report(const struct sync *sync)
{
	return (const void *)(uintptr_t)sync->args.buf;
}

const struct te_item *item(const struct te_report *report, unsigned int index)
{
	const struct te_item *item = NULL;
	size_t offset = sizeof(*report);

	ASSERT_LT(index, report->nr_items);
	do {
		item = (const void *)((const char *)report + offset);
		ASSERT_EQ(0, item->size % 8);
		ASSERT_GE(item->size, TE_ITEM_FDS(item->len) +
					      item->nr_fds * sizeof(__s32));
		offset += item->size;
		ASSERT_LE(offset, report->size);
	} while (index--);
	ASSERT_EQ(0, text(item)[item->len]);
	return item;
}

const struct te_item *result(const struct sync *sync)
{
	return item(report(sync), report(sync)->nr_items - 1);
}

const char *text(const struct te_item *item)
{
	return (const char *)(item + 1);
}

const char *outcome(const struct sync *sync)
{
	return text(result(sync));
}

__u32 item_u32(const struct te_item *item, unsigned int index)
{
	ASSERT_LT(index, item->len / sizeof(__u32));
	return ((const __u32 *)(item + 1))[index];
}

int item_fd(const struct te_item *item, unsigned int index)
{
	ASSERT_LT(index, item->nr_fds);
	return ((const __s32 *)((const char *)item +
				TE_ITEM_FDS(item->len)))[index];
}
