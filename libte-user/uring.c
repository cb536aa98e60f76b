// SPDX-License-Identifier: MIT
/*
 * Commands and reads complete inline. What stays in the kernel is two polls, which
 * point at no memory: one waits for news, and the other holds the tether. A waiting
 * read would save a trip, but a context may be readable with nothing to report, and
 * io_uring hands a read to a worker thread after 128 such wake-ups.
 *
 * A request with IOSQE_IO_DRAIN waits for all those before it, and so would wait for ever
 * for the polls. They are taken off the ring until a fence, which is a no-op behind the
 * drain, has completed.
 */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "te-uring.h"

/* The lower half of user_data. */
enum request {
	REQUEST_TETHER,
	REQUEST_POLL,
	REQUEST_READ,
	REQUEST_BATCH,
	REQUEST_FENCE,
};

/* A read and a batch. */
#define LEAST_ROOM 2
#define LEAST_ENTRIES 4
#define FIRST_CAPACITY 64
#define NOT_CARRIED_OUT INT64_MIN

struct te_uring {
	struct io_uring *ring;
	/* The program may close the ring first, and reuse its number. */
	int ring_fd;
	struct stat ring_file;
	pid_t owner;
	uint64_t tag;
	te_queue *queue;

	/* The commands for later batches: a circular array, from @oldest to @next. */
	struct te_sync_args **commands;
	uint32_t capacity;
	uint32_t oldest, next;

	/* The batch on the ring, unless it has no entries. */
	struct te_batch_args batch;
	struct te_batch_entry entries[TE_BATCH_MAX];

	/* The tether, until the ring holds it; otherwise -1. */
	int tether;
	/* Which requests are on the ring. */
	bool tethered, polling, reading;
	bool readable;
	/* The ring's entries before this one have been looked at for a drain. */
	unsigned int examined;
	bool draining;
	/* Those that are issued, and whose completions have not been handled. */
	unsigned int fences;
	/* The bytes in @reports that the queue has yet to take. */
	size_t unfed;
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
	    ring->sq.ring_entries < LEAST_ENTRIES)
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
	made->ring_fd = ring->ring_fd;
	made->tether = -1;
	err = fstat(made->ring_fd, &made->ring_file) ?
		      -errno :
		      te_queue_new(&made->queue);
	if (!err)
		err = te_queue_set_submit(made->queue, add_command, made);
	if (err)
		te_uring_free(made);
	else
		*uring = made;
	return err;
}

static int feed(te_uring *uring)
{
	int err = te_queue_feed(uring->queue, uring->reports, uring->unfed);

	if (!err) {
		memset(uring->reports, 0, uring->unfed);
		uring->unfed = 0;
	}
	return err;
}

/* Reports that were read already hold descriptors, and have actions to run. */
static void feed_the_rest(te_uring *uring)
{
	const struct te_report *report;

	for (; uring->unfed < sizeof(uring->reports);
	     uring->unfed += report->size) {
		report = (const void *)((char *)uring->reports + uring->unfed);
		if (!report->size)
			break;
	}
	feed(uring);
}

static void complete_batch(te_uring *uring, int status)
{
	for (uint32_t i = 0; i < uring->batch.nr_entries; i++) {
		const struct te_batch_entry *entry = &uring->entries[i];

		te_queue_submitted(uring->queue, (void *)(uintptr_t)entry->args,
				   entry->result == NOT_CARRIED_OUT ?
					   status :
					   entry->result);
	}
	uring->batch.nr_entries = 0;
}

/* Every ring has an inode of its own. */
static bool ring_is_open(const te_uring *uring)
{
	struct stat file;

	return !fstat(uring->ring_fd, &file) &&
	       file.st_dev == uring->ring_file.st_dev &&
	       file.st_ino == uring->ring_file.st_ino;
}

static void cancel_request(const te_uring *uring, enum request request)
{
	struct io_uring_sync_cancel_reg cancel = {
		.addr = uring->tag | request,
		.timeout = { -1, -1 },
	};

	if (uring->owner == getpid() && ring_is_open(uring))
		io_uring_register(uring->ring_fd, IORING_REGISTER_SYNC_CANCEL,
				  &cancel, 1);
}

static void cancel_polls(te_uring *uring)
{
	if (uring->polling)
		cancel_request(uring, REQUEST_POLL);
	if (uring->tethered)
		cancel_request(uring, REQUEST_TETHER);
	if (uring->tether >= 0)
		close(uring->tether);
	uring->tether = -1;
}

void te_uring_free(te_uring *uring)
{
	if (!uring)
		return;
	if (uring->queue && uring->owner == getpid()) {
		feed_the_rest(uring);
		complete_batch(uring, -ECANCELED);
		while (uring->oldest != uring->next)
			te_queue_submitted(uring->queue,
					   *command(uring, uring->oldest++),
					   -ECANCELED);
	}
	te_queue_free(uring->queue);
	cancel_polls(uring);
	free(uring->commands);
	free(uring);
}

te_queue *te_uring_queue(const te_uring *uring)
{
	return uring->queue;
}

static void issue_batch(te_uring *uring, int fd)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(uring->ring);
	uint32_t count = 0;

	while (uring->oldest != uring->next && count < TE_BATCH_MAX)
		uring->entries[count++] = (struct te_batch_entry){
			.args = (uintptr_t)*command(uring, uring->oldest++),
			.result = NOT_CARRIED_OUT,
		};
	uring->batch = (struct te_batch_args){
		.size = sizeof(uring->batch),
		.nr_entries = count,
		.entries = (uintptr_t)uring->entries,
	};
	io_uring_prep_rw(IORING_OP_URING_CMD, sqe, fd, NULL, 0, 0);
	sqe->cmd_op = TE_IOC_BATCH;
	/* The first 8 bytes of cmd. */
	sqe->addr3 = (uintptr_t)&uring->batch;
	sqe->user_data = uring->tag | REQUEST_BATCH;
}

static void issue_read(te_uring *uring, int fd)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(uring->ring);

	io_uring_prep_read(sqe, fd, uring->reports, sizeof(uring->reports), 0);
	sqe->rw_flags = RWF_NOWAIT;
	sqe->user_data = uring->tag | REQUEST_READ;
	uring->reading = true;
	uring->readable = false;
}

static void issue_poll(te_uring *uring, int fd, enum request request)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(uring->ring);

	io_uring_prep_poll_add(sqe, fd, POLLIN);
	sqe->user_data = uring->tag | request;
}

/* Submits what is on the ring until it has @room. */
static int make_room(te_uring *uring, unsigned int room)
{
	while (io_uring_sq_space_left(uring->ring) < room) {
		int submitted = io_uring_submit(uring->ring);

		if (submitted <= 0)
			return submitted ?: -EBUSY;
	}
	return 0;
}

static int submit_all(te_uring *uring)
{
	return make_room(uring, uring->ring->sq.ring_entries);
}

static unsigned int entry_flags(const struct io_uring *ring,
				unsigned int number)
{
	unsigned int shift = !!(ring->flags & IORING_SETUP_SQE128);

	return ring->sq.sqes[(number & ring->sq.ring_mask) << shift].flags;
}

/* A submitted entry stays in the ring until it is reused, so that is found too. */
static bool has_new_drain(const te_uring *uring)
{
	const struct io_uring_sq *sq = &uring->ring->sq;
	unsigned int count = sq->sqe_tail - uring->examined;

	for (count = MIN(count, sq->ring_entries); count; count--)
		if (entry_flags(uring->ring, sq->sqe_tail - count) &
		    IOSQE_IO_DRAIN)
			return true;
	return false;
}

/* A chain whose last entry is linked ends with its submission, and would take in ours. */
static int end_chain(te_uring *uring)
{
	const struct io_uring *ring = uring->ring;

	if (io_uring_sq_ready(ring) &&
	    entry_flags(ring, ring->sq.sqe_tail - 1) &
		    (IOSQE_IO_LINK | IOSQE_IO_HARDLINK))
		return submit_all(uring);
	return 0;
}

static int withdraw_polls(te_uring *uring, int fd)
{
	/* A poll cannot be cancelled before it is submitted. */
	int err = submit_all(uring);

	if (err)
		return err;
	if (ioctl(fd, TE_IOC_UNTETHER, 0))
		return errno == ENOTTY ? -EOPNOTSUPP : -errno;
	cancel_polls(uring);
	uring->draining = true;
	return 0;
}

static bool fences_have_completed(const te_uring *uring)
{
	unsigned int head, completed = 0;
	struct io_uring_cqe *cqe;

	io_uring_for_each_cqe(uring->ring, head, cqe)
		completed += cqe->user_data == (uring->tag | REQUEST_FENCE);
	return completed >= uring->fences;
}

/*
 * The kernel also holds back the first request after a drain has ended. Ours must not be
 * that one, since they name memory and descriptors. So the drain is over only once a
 * second fence has completed within its own submission.
 */
static int follow_drain(te_uring *uring)
{
	for (int i = 0; i < 2 && fences_have_completed(uring); i++) {
		struct io_uring_sqe *sqe;
		int err = make_room(uring, 1);

		if (err)
			return err;
		sqe = io_uring_get_sqe(uring->ring);
		io_uring_prep_nop(sqe);
		sqe->user_data = uring->tag | REQUEST_FENCE;
		uring->fences++;
		err = submit_all(uring);
		if (err)
			return err;
		uring->draining = !i || !fences_have_completed(uring);
	}
	return 0;
}

/* Deals with the flags of the program's entries that would catch the queue's requests. */
static int make_way(te_uring *uring, int fd)
{
	int err = has_new_drain(uring) ? withdraw_polls(uring, fd) :
					 end_chain(uring);

	if (err)
		return err;
	uring->examined = uring->ring->sq.sqe_tail;
	return uring->draining ? follow_drain(uring) : 0;
}

/* Leaves the ring with the only reference to a tether, so that the syncs end with the ring. */
static int tie_to_ring(te_uring *uring, int fd)
{
	int err;

	if (uring->tether < 0) {
		err = make_room(uring, 1);
		if (err)
			return err;
		uring->tether = ioctl(fd, TE_IOC_TETHER, 0);
		if (uring->tether < 0)
			return -errno;
		issue_poll(uring, uring->tether, REQUEST_TETHER);
		uring->tethered = true;
	}
	err = submit_all(uring);
	if (err)
		return err;
	close(uring->tether);
	uring->tether = -1;
	return 0;
}

int te_uring_prepare(te_uring *uring)
{
	int fd = te_queue_fd(uring->queue);
	bool busy = uring->unfed || uring->readable ||
		    uring->oldest != uring->next;
	int err = uring->unfed ? feed(uring) : 0;

	err = err ?: make_way(uring, fd);
	if (err || uring->draining)
		return err;
	if (!uring->tethered || uring->tether >= 0)
		err = tie_to_ring(uring, fd);
	if (err || (!busy && (uring->polling || uring->reading)))
		return err;
	err = make_room(uring, LEAST_ROOM);
	if (err)
		return err;

	/* A busy loop comes round again for these completions, so it needs no poll. */
	if (!busy) {
		issue_poll(uring, fd, REQUEST_POLL);
		uring->polling = true;
		return 0;
	}
	/* The read goes first: no command has its result at once while older ones wait. */
	if (!uring->reading)
		issue_read(uring, fd);
	if (uring->oldest != uring->next && !uring->batch.nr_entries)
		issue_batch(uring, fd);
	return 0;
}

int te_uring_handle(te_uring *uring, const struct io_uring_cqe *cqe)
{
	uint32_t request = cqe->user_data;
	int result = cqe->res;

	if (cqe->user_data - request != uring->tag)
		return 0;
	if (request == REQUEST_BATCH) {
		complete_batch(uring, result);
		return 1;
	}
	if (request == REQUEST_FENCE) {
		uring->fences--;
	} else if (request == REQUEST_TETHER) {
		uring->tethered = false;
	} else if (request == REQUEST_POLL) {
		uring->polling = false;
		uring->readable = true;
	} else {
		uring->reading = false;
		if (result > 0) {
			uring->unfed = result;
			result = feed(uring);
		}
	}
	/* The next te_uring_prepare() asks again. */
	if (result == -EAGAIN || result == -EINTR || result == -ECANCELED)
		return 1;
	return result < 0 ? result : 1;
}
