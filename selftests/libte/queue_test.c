// SPDX-License-Identifier: GPL-2.0
/* Syncs that do not block. */

#include <sys/ioctl.h>

#include "common.h"

FIXTURE(loop)
{
	te_queue *queue;
	int channel;
};

FIXTURE_SETUP(loop)
{
	self->channel = new_channel();
	ASSERT_EQ(0, te_queue_new(&self->queue));
}

FIXTURE_TEARDOWN(loop)
{
	te_queue_free(self->queue);
}

static int64_t start(te_queue *queue, te_event *event)
{
	int64_t id = te_queue_start(queue, event, TE_NO_DEADLINE, queue);

	ASSERT_LT(0, id);
	return id;
}

static struct te_completion await(te_queue *queue)
{
	struct pollfd pfd = { .fd = te_queue_fd(queue), .events = POLLIN };
	struct te_completion done;
	int ret;

	while (!(ret = te_queue_next(queue, &done)))
		ASSERT_EQ(1, poll(&pfd, 1, -1));
	ASSERT_EQ(1, ret);
	return done;
}

static void expect_completion(te_queue *queue, int64_t id, int status,
			      const char *text)
{
	struct te_completion done = await(queue);

	EXPECT_EQ(id, done.id);
	EXPECT_EQ(queue, done.data);
	EXPECT_EQ(status, done.status);
	EXPECT_FALSE(done.held);
	EXPECT_STREQ(text, done.result.data);
	te_value_free(&done.result);
}

static void expect_idle(te_queue *queue)
{
	struct te_completion done;

	EXPECT_EQ(0, te_queue_next(queue, &done));
}

TEST_F(loop, every_combinator_works)
{
	te_event *inner = te_then(noted_commit(te_recv(self->channel), "got"),
				  increment, TE_NO_ENV);
	int64_t id = start(self->queue,
			   te_choose(suffixed(noted_guard(inner, "g"), "!"),
				     noted_abort(te_never(), "loser")));
	pid_t child;

	te_unref(inner);
	expect_idle(self->queue);
	child = SPAWN(EXPECT_YIELDS("", te_send(self->channel, te_int(1))));
	expect_completion(self->queue, id, 0, "2!");
	EXPECT_STREQ("g(guard)loser(aborted)got(1)", journal);
	expect_idle(self->queue);
	JOIN(child);
}

TEST_F(loop, each_of_many_syncs_ends_once)
{
	enum {
		COUNT = 400
	};
	int ended[COUNT] = { 0 };
	int64_t sum = 0, number;

	for (int i = 0; i < COUNT; i++) {
		te_event *event = i < COUNT / 2 ?
					  te_recv(self->channel) :
					  te_then(te_always(te_int(i)), forward,
						  TE_ENV(self->channel));

		ASSERT_LT(0, te_queue_start(self->queue, event, TE_NO_DEADLINE,
					    &ended[i]));
	}
	for (int i = 0; i < COUNT; i++) {
		struct te_completion done = await(self->queue);

		ASSERT_EQ(0, done.status);
		EXPECT_EQ(1, ++*(int *)done.data);
		if (!te_to_int(done.result, &number))
			sum += number;
		te_value_free(&done.result);
	}
	EXPECT_EQ((COUNT / 2 + COUNT - 1) * COUNT / 4, sum);
	expect_idle(self->queue);
}

TEST_F(loop, errors_and_deadlines_end_a_sync)
{
	te_queue *queue = self->queue;
	int64_t id;

	EXPECT_EQ(-EBADF, te_queue_start(queue, noted_abort(te_recv(200), "a"),
					 TE_NO_DEADLINE, NULL));
	id = te_queue_start(queue, noted_abort(te_never(), "b"),
			    te_now() + BRIEFLY, queue);
	expect_completion(queue, id, -ETIMEDOUT, "");
	EXPECT_STREQ("a(aborted)b(aborted)", journal);
	id = start(queue, then_return(te_always(te_int(1)), te_error(-EXDEV)));
	expect_completion(queue, id, -EXDEV, "");
	id = start(queue, te_then(te_always(te_int(1)), forward, &(int){ 200 },
				  sizeof(int)));
	expect_completion(queue, id, -EBADF, "");
	expect_completion(queue, start(queue, te_fail(te_int(3))), TE_FAILED,
			  "3");
}

TEST_F(loop, cancelling_tells_whether_it_had_committed)
{
	te_queue *queue = self->queue;
	int64_t id = start(queue, noted_abort(te_recv(self->channel), "a"));
	int64_t ids[2];
	struct te_completion done;
	te_value result;

	EXPECT_EQ(-ECANCELED, te_queue_cancel(queue, id, &result));
	EXPECT_BLOCKS(te_send(self->channel, te_int(1)));
	ids[0] = start(queue, suffixed(te_recv(self->channel), "!"));
	EXPECT_EQ(-ENOENT, te_queue_cancel(queue, id, &result));
	EXPECT_EQ(-ENOENT, te_queue_cancel(queue, -1, &result));

	EXPECT_YIELDS("", te_send(self->channel, te_int(2)));
	ASSERT_EQ(0, te_queue_cancel(queue, ids[0], &result));
	EXPECT_STREQ("2!", result.data);
	te_value_free(&result);

	/* One read brings both commits, so the second has left the kernel. */
	for (int i = 0; i < 2; i++)
		ids[i] = start(queue, te_always(te_int(3)));
	done = await(queue);
	te_value_free(&done.result);
	ASSERT_EQ(0, te_queue_cancel(queue, ids[done.id == ids[0]], &result));
	EXPECT_STREQ("3", result.data);
	te_value_free(&result);
	expect_idle(queue);
	EXPECT_STREQ("a(aborted)", journal);
}

TEST_F(loop, large_upcalls_and_results_get_through)
{
	static char text[200000];
	te_event *same = te_always(te_current());

	memset(text, 'x', sizeof(text) / 2);
	expect_completion(self->queue,
			  start(self->queue, te_always(te_str(text))), 0, text);
	memset(text, 'y', sizeof(text) - 1);
	expect_completion(self->queue,
			  start(self->queue,
				then_return(te_always(te_str(text)), same)),
			  0, text);
	te_unref(same);
}

TEST_F(loop, a_result_with_no_room_is_held)
{
	te_value message = te_with_fds(te_str("fd"), &self->channel, 1), result;
	te_queue *queue = self->queue;
	struct te_completion done;
	int64_t id;

	exhaust_fds();
	id = start(queue, te_always(message));
	done = await(queue);
	EXPECT_EQ(-EMFILE, done.status);
	EXPECT_TRUE(done.held);
	expect_idle(queue);
	EXPECT_EQ(-EMFILE, te_queue_fetch(queue, id, 0, &result));
	ASSERT_EQ(0, te_queue_fetch(queue, id, TE_DROP_FDS, &result));
	EXPECT_STREQ("fd", result.data);
	EXPECT_EQ(-1, result.fds[0]);
	te_value_free(&result);
	EXPECT_EQ(-ENOMSG, te_queue_fetch(queue, id, 0, &result));

	id = start(queue, te_recv_with(self->channel, TE_RECV_FDS));
	EXPECT_YIELDS("", te_send(self->channel, message));
	EXPECT_EQ(-EMFILE, te_queue_cancel(queue, id, &result));
	restore_fds();
	ASSERT_EQ(0, te_queue_fetch(queue, id, 0, &result));
	EXPECT_TRUE(is_open(result.fds[0]));
	te_value_free(&result);
}

TEST_F(loop, freeing_ends_every_sync)
{
	int before = count_fds();
	te_queue *queue;

	ASSERT_EQ(0, te_queue_new(&queue));
	start(queue,
	      noted_commit(te_recv_with(self->channel, TE_RECV_FDS), "a"));
	start(queue, noted_abort(te_request(self->channel, te_int(0)), "b"));
	EXPECT_YIELDS("", te_send(self->channel,
				  te_with_fds(te_int(1), &self->channel, 1)));
	te_queue_free(queue);
	EXPECT_STREQ("a(1)b(aborted)", journal);
	EXPECT_EQ(before, count_fds());
}

TEST_F(loop, a_child_can_only_free_its_copy)
{
	int64_t id =
		start(self->queue, noted_abort(te_recv(self->channel), "a"));

	JOIN(SPAWN({
		EXPECT_EQ(-EPERM, te_queue_cancel(self->queue, id, NULL));
		EXPECT_EQ(-EPERM,
			  te_queue_start(self->queue, te_never(), 0, NULL));
		te_queue_free(self->queue);
		EXPECT_STREQ("", journal);
		EXPECT_YIELDS("", te_send(self->channel, te_int(1)));
	}));
	expect_completion(self->queue, id, 0, "1");
}

/* A transport that the test moves by hand, one step at a time. */
static struct te_sync_args *pending;
static uint64_t reports[512];

static int defer(struct te_sync_args *args, void *data)
{
	EXPECT_EQ(&pending, data);
	ASSERT_EQ(NULL, pending);
	pending = args;
	return 0;
}

static void flush(te_queue *queue)
{
	struct te_sync_args *args = pending;
	int status;

	ASSERT_NE(NULL, args);
	pending = NULL;
	status = ioctl(te_queue_fd(queue), TE_IOC_SYNC, args);
	te_queue_submitted(queue, args, status < 0 ? -errno : status);
}

static size_t read_reports(te_queue *queue)
{
	ssize_t len = read(te_queue_fd(queue), reports, sizeof(reports));

	ASSERT_LT(0, len);
	return len;
}

TEST_F(loop, another_transport_carries_starts_and_answers)
{
	te_queue *queue = self->queue;
	int64_t id;
	size_t len;

	NEED_MODULE("the test makes the ioctls");
	ASSERT_EQ(0, te_queue_set_submit(queue, defer, &pending));
	id = start(queue, te_then(te_always(te_int(1)), increment, TE_NO_ENV));
	EXPECT_EQ(-EBUSY, te_queue_set_submit(queue, defer, &pending));
	flush(queue);
	len = read_reports(queue);
	EXPECT_EQ(-EBADMSG, te_queue_feed(queue, reports, len - 8));
	ASSERT_EQ(0, te_queue_feed(queue, reports, len));
	flush(queue);
	expect_idle(queue);

	len = read_reports(queue);
	EXPECT_EQ(-EINPROGRESS, te_queue_cancel(queue, id, NULL));
	ASSERT_EQ(0, te_queue_feed(queue, reports, len));
	memset(reports, 0, sizeof(reports));
	expect_completion(queue, id, 0, "2");
}

TEST_F(loop, cancelling_may_overtake_a_submission)
{
	te_queue *queue = self->queue;
	int64_t id;

	NEED_MODULE("the test makes the ioctls");
	ASSERT_EQ(0, te_queue_set_submit(queue, defer, &pending));
	id = start(queue, te_recv(self->channel));
	EXPECT_EQ(-EINPROGRESS, te_queue_cancel(queue, id, NULL));
	flush(queue);
	expect_completion(queue, id, -ECANCELED, "");

	id = start(queue, te_then(te_always(te_int(1)), increment, TE_NO_ENV));
	flush(queue);
	ASSERT_EQ(0, te_queue_feed(queue, reports, read_reports(queue)));
	EXPECT_EQ(-ECANCELED, te_queue_cancel(queue, id, NULL));
	flush(queue);
	expect_idle(queue);

	id = start(queue, te_recv(200));
	flush(queue);
	expect_completion(queue, id, -EBADF, "");
	start(queue, noted_abort(te_never(), "unsent"));
	te_queue_free(queue);
	self->queue = NULL;
	EXPECT_STREQ("unsent(aborted)", journal);
}
