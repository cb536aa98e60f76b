// SPDX-License-Identifier: GPL-2.0
/* TE_SYNC_KEEP: an event that is started again, and that nothing shows in between. */
#include <pthread.h>
#include <stdio.h>
#include <sys/epoll.h>

#include "raw.h"

static int a, b;

static int start(struct sync *server)
{
	return issue(server, TE_SYNC_START, TE_SYNC_KEEP | TE_SYNC_NOWAIT);
}

static void cancel(struct sync *server)
{
	ASSERT_EQ(-ECANCELED, issue(server, TE_SYNC_CANCEL, 0));
}

/* A choice between @a and @b that has been kept. */
static struct sync *kept(void)
{
	struct sync *server = prepare(ev_choose(ev_recv(a), ev_recv(b)));

	ASSERT_EQ(-EAGAIN, start(server));
	cancel(server);
	return server;
}

static struct sync *kept_on_new_channels(void)
{
	a = new_channel();
	b = new_channel();
	return kept();
}

static void serve(struct sync *server, int channel, const char *message)
{
	ASSERT_EQ(-EAGAIN, start(server));
	COMMIT(ev_send(channel, str(message)));
	EXPECT_STREQ(message, outcome(FINISH(server)));
}

TEST(the_nodes_are_read_once)
{
	struct sync *server = kept_on_new_channels();

	EXPECT_NE(0, info().features & TE_FEATURE_KEEP);
	server->args.nodes = BAD_ADDRESS;
	serve(server, a, "one");
	/* Neither a sync in between nor another file of the channel is in the way. */
	close(reopen(a, TE_RIGHT_SEND, 0));
	serve(server, b, "two");
	POST(ev_send(a, str("three")));
	ASSERT_EQ(0, start(server));
	EXPECT_STREQ("three", outcome(server));

	EXPECT_EQ(-EFAULT, issue(server, TE_SYNC_START, 0));
	server->args.id += 1000;
	EXPECT_EQ(-EFAULT, start(server));
}

TEST(an_id_that_is_in_use_is_refused)
{
	struct sync *server = kept_on_new_channels();

	ASSERT_EQ(-EAGAIN, start(server));
	EXPECT_EQ(-EEXIST, start(server));
	cancel(server);
	ASSERT_EQ(-EAGAIN, issue(server, TE_SYNC_START, TE_SYNC_NOWAIT));
	EXPECT_EQ(-EEXIST, start(server));
	cancel(server);
	serve(server, a, "still works");
}

TEST(nothing_shows_it_between_its_starts)
{
	struct te_record_totals before;
	struct sync *server;
	long long bytes;
	char fdinfo[64];

	a = new_channel();
	b = new_channel();
	bytes = user_bytes(getuid());
	server = kept();
	snprintf(fdinfo, sizeof(fdinfo), "/proc/self/fdinfo/%d", a);
	EXPECT_EQ(bytes, user_bytes(getuid()));
	EXPECT_EQ(NULL, find_waiter(getpid()));
	EXPECT_CONTAINS(read_file(fdinfo), "te-receivers:\t0");
	EXPECT_EQ(0, poll_now(a, POLLOUT));
	EXPECT_BLOCKS(ev_send(a, NOTHING));

	before = totals();
	ASSERT_EQ(-EAGAIN, start(server));
	EXPECT_EQ(before.syncs + 1, totals().syncs);
	EXPECT_GT(user_bytes(getuid()), bytes);
	EXPECT_NE(NULL, find_waiter(getpid()));
	EXPECT_CONTAINS(read_file(fdinfo), "te-receivers:\t1");
	EXPECT_EQ(POLLOUT, poll_now(a, POLLOUT));
}

TEST(a_poller_hears_of_each_start)
{
	struct sync *server = kept_on_new_channels();
	struct epoll_event event = { .events = EPOLLOUT | EPOLLET };
	int epoll = epoll_create1(0);

	ASSERT_EQ(0, epoll_ctl(epoll, EPOLL_CTL_ADD, b, &event));
	for (int i = 0; i < 2; i++) {
		EXPECT_EQ(0, epoll_wait(epoll, &event, 1, 0));
		ASSERT_EQ(-EAGAIN, start(server));
		EXPECT_EQ(1, epoll_wait(epoll, &event, 1, 0));
		cancel(server);
	}
}

TEST(a_descriptor_is_what_its_number_means_now)
{
	struct sync *server = kept_on_new_channels();
	int old = reopen(a, BOTH_RIGHTS, 0), number = a;

	/* The new file may well get the memory of the old one. */
	close(a);
	ASSERT_EQ(number, new_channel());
	ASSERT_EQ(-EAGAIN, start(server));
	EXPECT_BLOCKS(ev_send(old, NOTHING));
	cancel(server);
	serve(server, a, "new");

	old = dup(a);
	ASSERT_EQ(a, dup2(reopen(old, TE_RIGHT_SEND, 0), a));
	EXPECT_EQ(-EACCES, start(server));
	ASSERT_EQ(a, dup2(old, a));
	serve(server, a, "back");
	close(a);
	EXPECT_EQ(-EBADF, start(server));
}

TEST(closing_a_channel_hangs_it_up_and_frees_it)
{
	int objects = count_records(TE_RECORD_OBJECT), writer;

	kept_on_new_channels();
	writer = reopen(a, TE_RIGHT_SEND, 0);
	close(a);
	EXPECT_EQ(POLLERR, poll_now(writer, POLLOUT));
	close(writer);

	a = new_channel();
	kept();
	close(a);
	close(b);
	EXPECT_EQ(objects, count_records(TE_RECORD_OBJECT));
}

TEST(a_result_does_not_stay_with_it)
{
	struct sync *server;
	int ends[2];

	a = new_channel();
	server = prepare(ev_choose(ev_recv_fds(a), ev_never()));
	for (int i = 0; i < 2; i++) {
		ASSERT_EQ(0, pipe(ends));
		ASSERT_EQ(-EAGAIN, start(server));
		COMMIT(ev_send(a, with_fds("", &ends[1], 1)));
		close(item_fd(result(FINISH(server)), 0));
		close(ends[1]);
		WAIT_UNTIL(poll_now(ends[0], POLLIN) == POLLHUP);
	}
}

TEST(a_timeout_is_that_of_one_start)
{
	struct sync *server = kept_on_new_channels();

	for (int i = 0; i < 2; i++) {
		server->args.deadline = now() + 5 * MS;
		EXPECT_EQ(-ETIMEDOUT,
			  issue(server, TE_SYNC_START, TE_SYNC_KEEP));
	}
	server->args.deadline = TE_NO_DEADLINE;
	serve(server, a, "in time");
}

TEST(another_process_does_not_get_it)
{
	struct sync *server = kept_on_new_channels();

	/* Unlike the process's own context, this descriptor is still open in a child. */
	server->context = dup(server->context);
	server->args.nodes = BAD_ADDRESS;
	JOIN(SPAWN(EXPECT_EQ(-EFAULT, start(server))));
	serve(server, a, "ours");
}

#define ROUNDS 1500

static void *send_numbers(void *unused)
{
	int own = new_context(0);

	for (int i = 0; i < ROUNDS; i++) {
		struct sync *client = prepare(ev_send(a, bytes(&i, sizeof(i))));

		client->context = own;
		ASSERT_EQ(0, issue(client, TE_SYNC_START, 0));
		free(client);
		/* This evicts the server, at whatever stage it is. */
		if (i % 5 == 0) {
			int spare = new_channel();

			ASSERT_EQ(b, dup2(spare, b));
			close(spare);
		}
	}
	return unused;
}

TEST(no_message_is_lost_while_its_channels_come_and_go)
{
	struct sync *server = kept_on_new_channels();
	pthread_t client;

	ASSERT_EQ(0, pthread_create(&client, NULL, send_numbers, NULL));
	for (int i = 0; i < ROUNDS; i++) {
		ASSERT_EQ(0, issue(server, TE_SYNC_START, TE_SYNC_KEEP));
		ASSERT_EQ(i, item_u32(result(server), 0));
	}
	pthread_join(client, NULL);
}
