// SPDX-License-Identifier: GPL-2.0
/* What is special to a queue on io_uring: its set-up, and every way of ending. */
#include <signal.h>

#include "loop.h"

#define IN_FLIGHT 100

/* Kernel memory of this user, which a context or a sync left behind would hold. */
static uint64_t quota_used(void)
{
	const struct te_record_user *user;
	te_snapshot *snapshot;
	uint64_t bytes = 0;

	ASSERT_EQ(0, te_snapshot_new(&snapshot));
	for (size_t i = 0; (user = te_snapshot_user(snapshot, i)); i++)
		if (user->uid == getuid())
			bytes = user->bytes;
	te_snapshot_free(snapshot);
	return bytes;
}

FIXTURE(ring)
{
	struct loop loop;
	int channel;
	size_t descriptors;
	uint64_t quota;
};

FIXTURE_SETUP(ring)
{
	self->channel = te_channel();
	ASSERT_EQ(-EAGAIN, te_poll(te_recv(self->channel), NULL));
	self->descriptors = count_fds();
	self->quota = quota_used();
}

FIXTURE_TEARDOWN(ring)
{
}

static void fill(FIXTURE_DATA(ring) * self, unsigned int entries,
		 unsigned int flags)
{
	loop_open_ring(&self->loop, entries, flags);
	for (int i = 0; i < IN_FLIGHT; i++)
		loop_start(&self->loop, te_recv(self->channel), NULL);
	loop_settle(&self->loop, IN_FLIGHT);
	ASSERT_GT(quota_used(), self->quota);
	EXPECT_EQ(1, status_of(getpid(), "Threads:"));
}

static void expect_nothing_left(FIXTURE_DATA(ring) * self)
{
	EXPECT_EQ(-EAGAIN, te_poll(te_send(self->channel, te_nothing()), NULL));
	EXPECT_EQ(self->descriptors, count_fds());
	WAIT_UNTIL(quota_used() <= self->quota);
}

static void drain(FIXTURE_DATA(ring) * self)
{
	for (int i = 0; i < IN_FLIGHT; i++) {
		struct te_completion done;

		ASSERT_EQ(0, te_sync(te_send(self->channel, te_int(i)), NULL));
		done = loop_next(&self->loop);
		ASSERT_EQ(0, done.status);
		te_value_free(&done.result);
	}
	loop_close(&self->loop);
	expect_nothing_left(self);
}

TEST_F(ring, smaller_than_the_batch)
{
	fill(self, 4, 0);
	drain(self);
}

TEST_F(ring, with_big_entries_and_deferred_work)
{
	fill(self, 64,
	     IORING_SETUP_SQE128 | IORING_SETUP_CQE32 |
		     IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN);
	drain(self);
}

TEST_F(ring, one_submission_starts_a_whole_batch)
{
	loop_open_ring(&self->loop, 128, 0);
	for (int i = 0; i < IN_FLIGHT; i++)
		loop_start(&self->loop, te_recv(self->channel), NULL);
	ASSERT_EQ(0, te_uring_prepare(self->loop.uring));
	EXPECT_EQ(0, count_syncs(getpid()));
	ASSERT_GT(io_uring_submit(&self->loop.ring), 0);
	EXPECT_EQ(IN_FLIGHT, count_syncs(getpid()));
	loop_close(&self->loop);
	expect_nothing_left(self);
}

TEST_F(ring, freeing_the_queue_leaves_nothing_on_a_live_ring)
{
	fill(self, 64, 0);
	te_uring_free(self->loop.uring);
	self->descriptors++;
	expect_nothing_left(self);
}

TEST_F(ring, closing_the_ring_leaves_nothing)
{
	fill(self, 64, 0);
	io_uring_queue_exit(&self->loop.ring);
	WAIT_UNTIL(!count_syncs(getpid()));
	EXPECT_EQ(-EAGAIN, te_poll(te_send(self->channel, te_nothing()), NULL));
	te_uring_free(self->loop.uring);
	expect_nothing_left(self);
}

TEST_F(ring, closing_a_ring_that_defers_its_work_leaves_nothing)
{
	fill(self, 64, IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN);
	io_uring_queue_exit(&self->loop.ring);
	WAIT_UNTIL(!count_syncs(getpid()));
	te_uring_free(self->loop.uring);
	expect_nothing_left(self);
}

TEST_F(ring, freeing_after_the_close_spares_a_ring_with_the_same_number)
{
	struct loop first;

	loop_open_ring(&first, 64, 0);
	loop_settle(&first, 0);
	io_uring_queue_exit(&first.ring);
	fill(self, 64, 0);
	ASSERT_EQ(first.ring.ring_fd, self->loop.ring.ring_fd);
	te_uring_free(first.uring);
	drain(self);
}

TEST_F(ring, killing_the_process_leaves_nothing)
{
	pid_t victim = SPAWN({
		fill(self, 64, 0);
		loop_next(&self->loop);
	});

	WAIT_UNTIL(count_syncs(victim) == IN_FLIGHT);
	ASSERT_OK(kill(victim, SIGKILL));
	ASSERT_EQ(128 + SIGKILL, th_wait(victim));
	expect_nothing_left(self);
}

TEST_F(ring, a_child_frees_only_its_copy)
{
	fill(self, 64, 0);
	JOIN(SPAWN(te_uring_free(self->loop.uring)));
	EXPECT_EQ(0, io_uring_cq_ready(&self->loop.ring));
	drain(self);
}

TEST_F(ring, cancelling_all_requests_cancels_each_sync_once)
{
	struct io_uring_sync_cancel_reg all = {
		.flags = IORING_ASYNC_CANCEL_ANY,
		.timeout = { -1, -1 },
	};

	fill(self, 64, 0);
	ASSERT_GE(io_uring_register_sync_cancel(&self->loop.ring, &all), 0);
	for (int i = 0; i < IN_FLIGHT; i++)
		ASSERT_EQ(-ECANCELED, loop_next(&self->loop).status);

	for (int i = 0; i < IN_FLIGHT; i++)
		loop_start(&self->loop, te_recv(self->channel), NULL);
	loop_settle(&self->loop, IN_FLIGHT);
	drain(self);
}

static int commits;

static void count_commit(te_value value, const void *env)
{
	(void)env;
	commits += value.nr_fds;
}

/* The ring has read the report, but the program never saw its completion. */
TEST_F(ring, an_unseen_result_runs_its_action_and_leaks_no_descriptor)
{
	te_event *receive = te_recv_with(self->channel, TE_RECV_FDS);
	int passed = STDERR_FILENO;

	loop_open_ring(&self->loop, 64, 0);
	loop_start(&self->loop, te_on_commit(receive, count_commit, NULL, 0),
		   NULL);
	loop_settle(&self->loop, 1);
	ASSERT_EQ(0, te_sync(te_send(self->channel,
				     te_with_fds(te_nothing(), &passed, 1)),
			     NULL));
	loop_turn(&self->loop, true);
	ASSERT_EQ(0, te_uring_prepare(self->loop.uring));
	ASSERT_EQ(1, io_uring_submit_and_wait(&self->loop.ring, 1));
	ASSERT_EQ(0, commits);
	loop_close(&self->loop);
	EXPECT_EQ(1, commits);
	expect_nothing_left(self);
}

TEST_F(ring, a_step_whose_partner_waits_ends_in_its_own_completion)
{
	pid_t sender = SPAWN(ASSERT_EQ(
		0, te_sync(te_send(self->channel, te_str("now")), NULL)));
	struct te_completion done;
	struct io_uring_cqe *cqe;

	WAIT_UNTIL(count_syncs(sender) == 1);
	loop_open_ring(&self->loop, 64, 0);
	loop_start(&self->loop, te_recv(self->channel), NULL);
	ASSERT_EQ(0, te_uring_prepare(self->loop.uring));
	ASSERT_GT(io_uring_submit(&self->loop.ring), 0);
	while (!io_uring_peek_cqe(&self->loop.ring, &cqe)) {
		ASSERT_EQ(1, te_uring_handle(self->loop.uring, cqe));
		io_uring_cqe_seen(&self->loop.ring, cqe);
	}
	ASSERT_EQ(1, te_queue_next(self->loop.queue, &done));
	EXPECT_STREQ("now", done.result.data);
	JOIN(sender);
}

/* The library's allocations come here too. */
static bool out_of_memory;

void *__libc_malloc(size_t size);

void *malloc(size_t size)
{
	return out_of_memory ? NULL : __libc_malloc(size);
}

TEST_F(ring, a_result_outlasts_a_lack_of_memory)
{
	static const char large[5000];
	struct io_uring_cqe *cqe;

	loop_open_ring(&self->loop, 64, 0);
	loop_start(&self->loop, te_recv(self->channel), NULL);
	loop_settle(&self->loop, 1);
	ASSERT_EQ(0, te_sync(te_send(self->channel, TE_VALUE(large)), NULL));
	loop_turn(&self->loop, true);
	ASSERT_EQ(0, te_uring_prepare(self->loop.uring));
	ASSERT_EQ(1, io_uring_submit(&self->loop.ring));
	ASSERT_EQ(0, io_uring_wait_cqe(&self->loop.ring, &cqe));
	out_of_memory = true;
	EXPECT_EQ(-ENOMEM, te_uring_handle(self->loop.uring, cqe));
	out_of_memory = false;
	io_uring_cqe_seen(&self->loop.ring, cqe);
	EXPECT_EQ(sizeof(large), loop_next(&self->loop).result.len);
}

TEST_F(ring, a_refused_event_ends_in_a_completion)
{
	loop_open_ring(&self->loop, 64, 0);
	loop_start(&self->loop, te_recv(STDERR_FILENO), NULL);
	EXPECT_EQ(-EBADFD, loop_next(&self->loop).status);
}

TEST(unsuitable_rings_are_refused)
{
	struct io_uring tiny, polled;
	te_uring *uring;

	ASSERT_EQ(0, io_uring_queue_init(2, &tiny, 0));
	EXPECT_EQ(-EINVAL, te_uring_new(&tiny, TE_URING_TAG, &uring));
	ASSERT_EQ(0, io_uring_queue_init(8, &polled, IORING_SETUP_IOPOLL));
	EXPECT_EQ(-EINVAL, te_uring_new(&polled, TE_URING_TAG, &uring));
}
