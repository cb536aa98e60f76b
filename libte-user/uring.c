// SPDX-License-Identifier: MIT
/*
 * Commands complete inline, so the only request that stays in the kernel is one
 * poll with a read linked to it. A lone read would do, but a context may be
 * readable with nothing to report, and io_uring hands a read to a worker thread
 * after 128 such wake-ups.
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "te-uring.h"

/* The lower half of user_data: one of these, or a command's number. */
#define REQUEST_POLL 0x80000000U
#define REQUEST_READ 0x80000001U
#define NUMBER_MASK 0x7fffffffU

/* A poll, a read and a command. */
#define LEAST_ROOM 3
#define FIRST_CAPACITY 64

struct te_uring {
	struct io_uring *ring;
	/* Our own, so that requests can be cancelled after the ring's is closed. */
	int ring_fd;
	pid_t owner;
	uint64_t tag;
	te_queue *queue;

	/*
	 * A circular array, by number. Those from @oldest to @issued are on the
	 * ring, or NULL once complete; those from there to @next wait for room.
	 */
	struct te_sync_args **commands;
	uint32_t capacity;
	uint32_t oldest, issued, next;

	bool reading;
	/* All zeros but for what a read has left, which can so be found without its CQE. */
	uint64_t reports[8192];
};

static struct te_sync_args **command(const te_uring *uring, uint32_t number)
{
	return &uring->commands[number & (uring->capacity - 1)];
}

static int grow(te_uring *uring)
{
	uint32_t capacity = uring->capacity ? 2 * uring->capacity :
					      FIRST_CAPACITY;
	struct te_sync_args **commands = calloc(capacity, sizeof(*commands));

	if (!commands)
		return -ENOMEM;
	for (uint32_t i = uring->oldest; i != uring->next; i++)
		commands[i & (capacity - 1)] = *command(uring, i);
	free(uring->commands);
	uring->commands = commands;
	uring->capacity = capacity;
	return 0;
}

static int add_command(struct te_sync_args *args, void *data)
{
	te_uring *uring = data;

	if (uring->next - uring->oldest == uring->capacity && grow(uring))
		return -ENOMEM;
	*command(uring, uring->next++) = args;
	return 0;
}

int te_uring_new(struct io_uring *ring, uint32_t tag, te_uring **uring)
{
	te_uring *made;
	int err;

	*uring = NULL;
	if (ring->flags & (IORING_SETUP_SQPOLL | IORING_SETUP_IOPOLL) ||
	    ring->sq.ring_entries < LEAST_ROOM)
		return -EINVAL;
	err = te_require(1, TE_FEATURE_URING);
	if (err)
		return err;
	made = calloc(1, sizeof(*made));
	if (!made)
		return -ENOMEM;

	made->ring = ring;
	made->owner = getpid();
	made->tag = (uint64_t)tag << 32;
	made->ring_fd = fcntl(ring->ring_fd, F_DUPFD_CLOEXEC, 3);
	err = made->ring_fd < 0 ? -errno : te_queue_new(&made->queue);
	if (!err)
		err = te_queue_set_submit(made->queue, add_command, made);
	if (err)
		te_uring_free(made);
	else
		*uring = made;
	return err;
}

static int feed(te_uring *uring, size_t len)
{
	int err = te_queue_feed(uring->queue, uring->reports, len);

	memset(uring->reports, 0, len);
	return err;
}

/* Reports that were read already hold descriptors, and have actions to run. */
static void stop_reading(te_uring *uring)
{
	struct io_uring_sync_cancel_reg cancel = {
		.addr = uring->tag | REQUEST_POLL,
		.timeout = { -1, -1 },
	};
	const struct te_report *report;
	size_t len = 0;

	io_uring_register(uring->ring_fd, IORING_REGISTER_SYNC_CANCEL, &cancel,
			  1);
	/* If the poll was over, this runs the read, which never waits. */
	io_uring_enter(uring->ring_fd, 0, 0, IORING_ENTER_GETEVENTS, NULL);

	for (; len < sizeof(uring->reports); len += report->size) {
		report = (const void *)((char *)uring->reports + len);
		if (!report->size)
			break;
	}
	feed(uring, len);
}

void te_uring_free(te_uring *uring)
{
	if (!uring)
		return;
	if (uring->owner == getpid()) {
		if (uring->reading)
			stop_reading(uring);
		while (uring->issued != uring->next)
			te_queue_submitted(uring->queue,
					   *command(uring, uring->issued++),
					   -ECANCELED);
	}
	te_queue_free(uring->queue);
	if (uring->ring_fd >= 0)
		close(uring->ring_fd);
	free(uring->commands);
	free(uring);
}

te_queue *te_uring_queue(const te_uring *uring)
{
	return uring->queue;
}

static void issue_command(te_uring *uring, int fd)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(uring->ring);
	uint32_t number = uring->issued++;

	io_uring_prep_rw(IORING_OP_URING_CMD, sqe, fd, NULL, 0, 0);
	sqe->cmd_op = TE_IOC_SYNC;
	/* The first 8 bytes of cmd. */
	sqe->addr3 = (uintptr_t)*command(uring, number);
	sqe->user_data = uring->tag | (number & NUMBER_MASK);
}

static void issue_read(te_uring *uring, int fd)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(uring->ring);

	io_uring_prep_poll_add(sqe, fd, POLLIN);
	sqe->flags |= IOSQE_IO_LINK;
	sqe->user_data = uring->tag | REQUEST_POLL;

	sqe = io_uring_get_sqe(uring->ring);
	io_uring_prep_read(sqe, fd, uring->reports, sizeof(uring->reports), 0);
	sqe->rw_flags = RWF_NOWAIT;
	sqe->user_data = uring->tag | REQUEST_READ;
	uring->reading = true;
}

int te_uring_prepare(te_uring *uring)
{
	int fd = te_queue_fd(uring->queue);
	unsigned int room;

	if (uring->reading && uring->issued == uring->next)
		return 0;
	while ((room = io_uring_sq_space_left(uring->ring)) < LEAST_ROOM) {
		int submitted = io_uring_submit(uring->ring);

		if (submitted <= 0)
			return submitted ?: -EBUSY;
	}
	if (!uring->reading)
		room -= 2;
	while (room-- && uring->issued != uring->next)
		issue_command(uring, fd);
	if (!uring->reading)
		issue_read(uring, fd);
	return 0;
}

static void complete_command(te_uring *uring, uint32_t number, int status)
{
	struct te_sync_args *args = *command(uring, number);

	*command(uring, number) = NULL;
	while (uring->oldest != uring->issued &&
	       !*command(uring, uring->oldest))
		uring->oldest++;
	te_queue_submitted(uring->queue, args, status);
}

int te_uring_handle(te_uring *uring, const struct io_uring_cqe *cqe)
{
	uint32_t request = cqe->user_data;
	int result = cqe->res;

	if (cqe->user_data - request != uring->tag)
		return 0;
	if (request <= NUMBER_MASK) {
		complete_command(uring, request, result);
		return 1;
	}
	if (request == REQUEST_READ) {
		uring->reading = false;
		if (result > 0)
			result = feed(uring, result);
	}
	/* The next te_uring_prepare() reads again. */
	if (result == -EAGAIN || result == -EINTR || result == -ECANCELED)
		return 1;
	return result < 0 ? result : 1;
}
