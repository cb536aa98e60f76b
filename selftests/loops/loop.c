// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <sys/epoll.h>

#include "loop.h"

#define SOCKET_DATA 1

void loop_open_epoll(struct loop *loop)
{
	struct epoll_event event = { .events = EPOLLIN };

	*loop = (struct loop){ .epoll = epoll_create1(EPOLL_CLOEXEC) };
	ASSERT_EQ(0, te_queue_new(&loop->queue));
	ASSERT_OK(epoll_ctl(loop->epoll, EPOLL_CTL_ADD,
			    te_queue_fd(loop->queue), &event));
}

void loop_open_ring(struct loop *loop, unsigned int entries, unsigned int flags)
{
	NEED_MODULE("only it takes io_uring commands");
	*loop = (struct loop){ .epoll = -1 };
	ASSERT_EQ(0, io_uring_queue_init(entries, &loop->ring, flags));
	ASSERT_EQ(0, te_uring_new(&loop->ring, TE_URING_TAG, &loop->uring));
	loop->queue = te_uring_queue(loop->uring);
}

void loop_close(struct loop *loop)
{
	if (loop->uring) {
		te_uring_free(loop->uring);
		io_uring_queue_exit(&loop->ring);
	} else {
		te_queue_free(loop->queue);
		close(loop->epoll);
	}
}

void loop_watch(struct loop *loop, int socket)
{
	struct epoll_event event = { .events = EPOLLIN | EPOLLONESHOT,
				     .data.u64 = SOCKET_DATA };
	struct io_uring_sqe *sqe;

	if (!loop->uring) {
		ASSERT_OK(
			epoll_ctl(loop->epoll, EPOLL_CTL_ADD, socket, &event));
		return;
	}
	sqe = io_uring_get_sqe(&loop->ring);
	ASSERT_TRUE(sqe);
	io_uring_prep_poll_add(sqe, socket, POLLIN);
	io_uring_sqe_set_data64(sqe, SOCKET_DATA);
}

int64_t loop_start(struct loop *loop, te_event *event, void *data)
{
	int64_t id = te_queue_start(loop->queue, event, TE_NO_DEADLINE, data);

	ASSERT_GT(id, 0);
	return id;
}

static void turn_ring(struct loop *loop, bool wait)
{
	struct io_uring_cqe *cqe;

	ASSERT_EQ(0, te_uring_prepare(loop->uring));
	ASSERT_GE(wait ? io_uring_submit_and_wait(&loop->ring, 1) :
			 io_uring_submit_and_get_events(&loop->ring),
		  0);
	while (!io_uring_peek_cqe(&loop->ring, &cqe)) {
		ASSERT_EQ(cqe->user_data != SOCKET_DATA,
			  te_uring_handle(loop->uring, cqe));
		loop->readable |= cqe->user_data == SOCKET_DATA;
		io_uring_cqe_seen(&loop->ring, cqe);
	}
}

void loop_turn(struct loop *loop, bool wait)
{
	struct epoll_event events[2];
	int count;

	if (loop->uring) {
		turn_ring(loop, wait);
		return;
	}
	count = epoll_wait(loop->epoll, events, 2, wait ? -1 : 0);
	ASSERT_OK(count);
	while (count--)
		loop->readable |= events[count].data.u64 == SOCKET_DATA;
}

struct te_completion loop_next(struct loop *loop)
{
	struct te_completion done;
	int got;

	while (!(got = te_queue_next(loop->queue, &done)))
		loop_turn(loop, true);
	ASSERT_EQ(1, got);
	return done;
}

static bool has_settled(struct loop *loop, size_t count)
{
	struct te_completion done;

	do {
		loop_turn(loop, false);
		ASSERT_EQ(0, te_queue_next(loop->queue, &done));
		if (loop->uring)
			ASSERT_EQ(0, te_uring_prepare(loop->uring));
	} while (loop->uring && io_uring_sq_ready(&loop->ring));
	return count_syncs(getpid()) == count;
}

void loop_settle(struct loop *loop, size_t count)
{
	WAIT_UNTIL(has_settled(loop, count));
}

size_t count_syncs(pid_t pid)
{
	const struct te_record_sync *sync;
	te_snapshot *snapshot;
	size_t count = 0;

	ASSERT_EQ(0, te_snapshot_new(&snapshot));
	for (size_t i = 0; (sync = te_snapshot_sync(snapshot, i)); i++)
		count += sync->owner.pid == pid;
	te_snapshot_free(snapshot);
	return count;
}
