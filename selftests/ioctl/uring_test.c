// SPDX-License-Identifier: GPL-2.0
/* TE_IOC_SYNC as an io_uring command. */
#include <liburing.h>

#include "raw.h"

FIXTURE(uring)
{
	struct io_uring ring;
};

FIXTURE_SETUP(uring)
{
	int err = io_uring_queue_init(4, &self->ring, 0);

	if (err)
		SKIP("no io_uring: %s", strerror(-err));
	if (!(info().features & TE_FEATURE_URING))
		SKIP("the module has no io_uring command");
}

FIXTURE_TEARDOWN(uring)
{
	io_uring_queue_exit(&self->ring);
}

static int command(struct io_uring *ring, __u32 request, const void *args)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(ring);
	struct io_uring_cqe *cqe;
	int ret;

	/* The first 8 bytes of cmd are addr3. */
	*sqe = (struct io_uring_sqe){
		.opcode = IORING_OP_URING_CMD,
		.fd = context(),
		.cmd_op = request,
		.addr3 = (uintptr_t)args,
	};
	ASSERT_EQ(1, io_uring_submit(ring));
	ASSERT_EQ(0, io_uring_wait_cqe(ring, &cqe));
	ret = cqe->res;
	io_uring_cqe_seen(ring, cqe);
	return ret;
}

TEST_F(uring, a_command_starts_an_async_sync)
{
	int c = new_channel();
	struct sync *sync = prepare(ev_recv(c));

	ASSERT_EQ(0, command(&self->ring, TE_IOC_SYNC, &sync->args));
	COMMIT(ev_send(c, str("ring")));
	ASSERT_GT(read(context(), sync->room, sizeof(sync->room)), 0);
	EXPECT_EQ(sync->args.id, report(sync)->id);
	EXPECT_STREQ("ring", outcome(sync));
}

TEST_F(uring, bad_commands_fail)
{
	struct sync *sync = prepare(ev_recv(CLOSED_FD));

	EXPECT_EQ(-EBADF, command(&self->ring, TE_IOC_SYNC, &sync->args));
	EXPECT_EQ(-EFAULT, command(&self->ring, TE_IOC_SYNC, NULL));
	EXPECT_EQ(-ENOTTY, command(&self->ring, TE_IOC_QUERY, &sync->args));
}

/* The channel polls as readable, but the sender's first step cannot commit alone. */
TEST_F(uring, a_read_of_a_channel_does_not_block_the_submitter)
{
	int a = new_channel(), b = new_channel();
	struct io_uring_cqe *cqe;
	char text[8] = "";

	POST(ev_seq(ev_send(a, str("first")), ev_send(b, NOTHING)));
	io_uring_prep_read(io_uring_get_sqe(&self->ring), a, text, 7, 0);
	ASSERT_EQ(1, io_uring_submit(&self->ring));
	COMMIT(ev_recv(b));
	ASSERT_EQ(0, io_uring_wait_cqe(&self->ring, &cqe));
	EXPECT_EQ(5, cqe->res);
	EXPECT_STREQ("first", text);
}

static int complete(struct io_uring *ring)
{
	struct __kernel_timespec limit = { .tv_sec = th_scaled(10) };
	struct io_uring_cqe *cqe;
	int ret;

	ASSERT_OK(io_uring_submit(ring));
	ASSERT_EQ(0, io_uring_wait_cqe_timeout(ring, &cqe, &limit));
	ret = cqe->res;
	io_uring_cqe_seen(ring, cqe);
	return ret;
}

static void write_through_a_ring(int channel)
{
	struct io_uring ring;

	ASSERT_EQ(0, io_uring_queue_init(4, &ring, 0));
	for (int i = 0; i < 3; i++) {
		io_uring_prep_write(io_uring_get_sqe(&ring), channel, &"012"[i],
				    1, 0);
		ASSERT_EQ(1, complete(&ring));
	}
}

TEST_F(uring, a_reader_and_a_writer_meet_through_their_rings)
{
	for (int flags = 0; flags <= (int)TE_OPEN_NONBLOCK;
	     flags += TE_OPEN_NONBLOCK) {
		int c = reopen(new_channel(), BOTH_RIGHTS, flags);
		pid_t writer = SPAWN(write_through_a_ring(c));
		char text[4] = "";

		for (int i = 0; i < 3; i++) {
			io_uring_prep_read(io_uring_get_sqe(&self->ring), c,
					   text + i, 1, 0);
			ASSERT_EQ(1, complete(&self->ring));
		}
		EXPECT_STREQ("012", text);
		JOIN(writer);
	}
}

TEST_F(uring, a_write_is_an_offer_until_it_is_cancelled)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(&self->ring);
	int c = new_channel(), first, second;

	io_uring_prep_write(sqe, c, "x", 1, 0);
	io_uring_sqe_set_data64(sqe, 7);
	ASSERT_EQ(1, io_uring_submit(&self->ring));
	WAIT_UNTIL(poll_now(c, POLLIN));

	io_uring_prep_cancel64(io_uring_get_sqe(&self->ring), 7, 0);
	first = complete(&self->ring);
	second = complete(&self->ring);
	EXPECT_TRUE(first == -ECANCELED || second == -ECANCELED);
	EXPECT_BLOCKS(ev_recv(c));
}

/* Older kernels refuse a driver that cannot be polled; 7.3 runs its command. */
TEST_F(uring, a_ring_that_polls_for_completions_works_or_starts_nothing)
{
	int c = new_channel(), ret;
	struct sync *sync = prepare(ev_recv(c));
	struct io_uring polled;

	ASSERT_EQ(0, io_uring_queue_init(4, &polled, IORING_SETUP_IOPOLL));
	ret = command(&polled, TE_IOC_SYNC, &sync->args);
	if (ret == -EOPNOTSUPP) {
		EXPECT_BLOCKS(ev_send(c, str("ring")));
		return;
	}
	ASSERT_EQ(0, ret);
	COMMIT(ev_send(c, str("ring")));
	ASSERT_GT(read(context(), sync->room, sizeof(sync->room)), 0);
	EXPECT_STREQ("ring", outcome(sync));
}

TEST_F(uring, a_ring_cannot_be_sent)
{
	EXPECT_EQ(-EPERM,
		  attempt(ev_always(with_fds("", &self->ring.ring_fd, 1))));
}
