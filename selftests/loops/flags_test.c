// SPDX-License-Identifier: GPL-2.0
/* A queue shares its ring with requests that drain it, form chains or skip completions. */
#include <poll.h>

#include "loop.h"

#define OURS 7
#define NR_SETUPS 2

static const unsigned int setups[NR_SETUPS] = {
	0,
	IORING_SETUP_SQE128 | IORING_SETUP_CQE32 | IORING_SETUP_SINGLE_ISSUER |
		IORING_SETUP_DEFER_TASKRUN,
};

static struct loop loop;
static int channel;

/* Leaves one receive waiting, and both of the queue's polls on the ring. */
static void open_ring(unsigned int entries, unsigned int setup)
{
	channel = te_channel();
	loop_open_ring(&loop, entries, setup);
	loop_start(&loop, te_recv(channel), NULL);
	loop_settle(&loop, 1);
}

/* A poll of @fd, or a no-op if that is -1. */
static void add(int fd, unsigned int flags)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(&loop.ring);

	ASSERT_TRUE(sqe);
	if (fd < 0)
		io_uring_prep_nop(sqe);
	else
		io_uring_prep_poll_add(sqe, fd, POLLIN);
	io_uring_sqe_set_data64(sqe, OURS);
	io_uring_sqe_set_flags(sqe, flags);
}

/* Returns how many of the test's own requests completed. */
static int turn(bool wait)
{
	struct io_uring_cqe *cqe;
	int count = 0;

	ASSERT_EQ(0, te_uring_prepare(loop.uring));
	ASSERT_GE(wait ? io_uring_submit_and_wait(&loop.ring, 1) :
			 io_uring_submit_and_get_events(&loop.ring),
		  0);
	while (!io_uring_peek_cqe(&loop.ring, &cqe)) {
		ASSERT_EQ(cqe->user_data != OURS,
			  te_uring_handle(loop.uring, cqe));
		if (cqe->user_data == OURS) {
			ASSERT_GE(cqe->res, 0);
			count++;
		}
		io_uring_cqe_seen(&loop.ring, cqe);
	}
	return count;
}

static void await(int count)
{
	while (count > 0)
		count -= turn(true);
}

/* The receive still waits and can commit, and new syncs still end with the ring. */
static void expect_a_working_queue(void)
{
	struct te_completion done;

	ASSERT_EQ(0, te_poll(te_send(channel, te_str("after")), NULL));
	done = loop_next(&loop);
	ASSERT_EQ(0, done.status);
	EXPECT_STREQ("after", done.result.data);
	te_value_free(&done.result);

	loop_start(&loop, te_recv(channel), NULL);
	loop_settle(&loop, 1);
	io_uring_queue_exit(&loop.ring);
	WAIT_UNTIL(!count_syncs(getpid()));
	te_uring_free(loop.uring);
}

TEST(drains_complete_and_the_syncs_go_on)
{
	for (size_t i = 0; i < NR_SETUPS; i++) {
		open_ring(4, setups[i]);
		for (int round = 0; round < 10; round++) {
			add(-1, IOSQE_IO_DRAIN);
			await(1);
		}
		expect_a_working_queue();
	}
}

TEST(a_drain_that_was_submitted_already_completes)
{
	open_ring(8, 0);
	add(-1, IOSQE_IO_DRAIN);
	ASSERT_EQ(1, io_uring_submit(&loop.ring));
	await(1);
	expect_a_working_queue();
}

TEST(drains_still_wait_for_the_programs_requests)
{
	int ends[2];

	for (size_t i = 0; i < NR_SETUPS; i++) {
		ASSERT_OK(pipe(ends));
		open_ring(8, setups[i]);
		add(ends[0], 0);
		for (int drain = 0; drain < 3; drain++) {
			add(-1, IOSQE_IO_DRAIN);
			ASSERT_EQ(0, turn(false));
		}
		ASSERT_EQ(1, write(ends[1], "", 1));
		await(4);
		expect_a_working_queue();
	}
}

TEST(a_drain_inside_a_chain_that_fills_the_ring_completes)
{
	open_ring(4, 0);
	add(-1, IOSQE_IO_LINK);
	add(-1, IOSQE_IO_LINK | IOSQE_IO_DRAIN);
	add(-1, IOSQE_IO_LINK);
	add(-1, 0);
	await(4);
	expect_a_working_queue();
}

TEST(an_open_chain_does_not_take_in_the_queues_requests)
{
	int ends[2];

	ASSERT_OK(pipe(ends));
	open_ring(8, 0);
	ASSERT_EQ(0, te_poll(te_send(channel, te_nothing()), NULL));
	ASSERT_EQ(0, turn(true));
	add(ends[0], IOSQE_IO_LINK);
	ASSERT_EQ(0, loop_next(&loop).status);
}

TEST(skipped_completions_do_not_disturb_the_queue)
{
	open_ring(8, 0);
	add(-1, IOSQE_CQE_SKIP_SUCCESS);
	ASSERT_EQ(0, turn(false));
	expect_a_working_queue();
}
