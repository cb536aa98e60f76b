// SPDX-License-Identifier: GPL-2.0
/* What holds for a queue of syncs on epoll and on io_uring alike. */
#include <string.h>
#include <sys/socket.h>

#include "loop.h"

#define MANY 10000

static bool on_ring;

static void loop_open(struct loop *loop)
{
	if (on_ring)
		loop_open_ring(loop, 256, 0);
	else
		loop_open_epoll(loop);
}

#define LOOP_TEST(name)                                   \
	static void name(struct loop *loop, int channel); \
	TEST(epoll_##name)                                \
	{                                                 \
		run(name, false);                         \
	}                                                 \
	TEST(ring_##name)                                 \
	{                                                 \
		run(name, true);                          \
	}                                                 \
	static void name(struct loop *loop, int channel)

/* An io-wq worker would count as a thread, and lingers for seconds. */
static void run(void (*test)(struct loop *loop, int channel), bool ring)
{
	struct loop loop;

	on_ring = ring;
	loop_open(&loop);
	test(&loop, te_channel());
	EXPECT_EQ(1, status_of(getpid(), "Threads:"));
	loop_close(&loop);
	EXPECT_EQ(0, count_syncs(getpid()));
}

static void expect_result(struct loop *loop, const char *text)
{
	struct te_completion done = loop_next(loop);

	ASSERT_EQ(0, done.status);
	EXPECT_STREQ(text, done.result.data);
	te_value_free(&done.result);
}

static int64_t take_number(te_value *value)
{
	int64_t number;

	ASSERT_EQ(0, te_to_int(*value, &number));
	te_value_free(value);
	return number;
}

static void wait_until_asleep(pid_t pid)
{
	long switches = -1, before;

	WAIT_UNTIL((before = switches, switches = context_switches(pid),
		    switches == before));
}

LOOP_TEST(waits_for_a_socket_and_a_transaction)
{
	int second = te_channel(), sockets[2];
	pid_t self = getpid(), peer;
	char byte;

	ASSERT_OK(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
	loop_watch(loop, sockets[0]);
	loop_start(loop, te_seq(te_recv(channel), te_recv(second)), NULL);
	loop_settle(loop, 1);
	EXPECT_FALSE(loop->readable);

	peer = SPAWN({
		wait_until_asleep(self);
		ASSERT_EQ(1, write(sockets[1], "x", 1));
		ASSERT_EQ(1, read(sockets[1], &byte, 1));
		wait_until_asleep(self);
		ASSERT_EQ(0, te_sync(te_seq(te_send(channel, te_str("one")),
					    te_send(second, te_str("two"))),
				     NULL));
	});
	while (!loop->readable)
		loop_turn(loop, true);
	EXPECT_EQ(1, count_syncs(self));
	ASSERT_EQ(1, write(sockets[0], "y", 1));
	expect_result(loop, "two");
	JOIN(peer);
}

LOOP_TEST(completes_ten_thousand_syncs_once_each)
{
	static char ended[MANY], received[MANY];
	struct te_completion done;
	pid_t sender;

	for (int i = 0; i < MANY; i++)
		loop_start(loop, te_recv(channel), &ended[i]);
	loop_settle(loop, MANY);

	sender = SPAWN(for (int i = 0; i < MANY; i++) ASSERT_EQ(
		0, te_sync(te_send(channel, te_int(i)), NULL)));
	for (int i = 0; i < MANY; i++) {
		int64_t number;

		done = loop_next(loop);
		ASSERT_EQ(0, done.status);
		ASSERT_EQ(0, (*(char *)done.data)++);
		number = take_number(&done.result);
		ASSERT_TRUE(number >= 0 && number < MANY);
		ASSERT_EQ(0, received[number]++);
	}
	JOIN(sender);
	loop_settle(loop, 0);
}

static te_event *send_double(te_value value, const void *env)
{
	int64_t number;

	if (te_to_int(value, &number))
		return te_never();
	return te_send(*(const int *)env, te_int(2 * number));
}

static te_event *receive(te_value value, const void *env)
{
	(void)value;
	return te_recv(*(const int *)env);
}

/* Neither side ever waits in a sync, and both need their continuations run. */
LOOP_TEST(rendezvous_with_another_loop)
{
	int back = te_channel();
	pid_t server = SPAWN({
		struct loop other;

		loop_open(&other);
		for (int i = 0; i < 100; i++) {
			loop_start(&other,
				   te_then(te_recv(channel), send_double,
					   TE_ENV(back)),
				   NULL);
			expect_result(&other, "");
		}
	});

	for (int i = 0; i < 100; i++) {
		struct te_completion done;

		loop_start(loop,
			   te_then(te_send(channel, te_int(i)), receive,
				   TE_ENV(back)),
			   NULL);
		done = loop_next(loop);
		ASSERT_EQ(0, done.status);
		ASSERT_EQ(2 * i, take_number(&done.result));
	}
	JOIN(server);
}

/* What the sync came to, whether the cancellation tells at once or later. */
static int cancel(struct loop *loop, int64_t id, te_value *result)
{
	int status = te_queue_cancel(loop->queue, id, result);
	struct te_completion done;

	if (status != -EINPROGRESS)
		return status;
	done = loop_next(loop);
	ASSERT_EQ(id, done.id);
	*result = done.result;
	return done.status;
}

LOOP_TEST(cancel_tells_whether_it_had_committed)
{
	te_value result;
	int64_t id;

	id = loop_start(loop, te_recv(channel), NULL);
	EXPECT_EQ(-ECANCELED, cancel(loop, id, &result));

	id = loop_start(loop, te_recv(channel), NULL);
	loop_settle(loop, 1);
	EXPECT_EQ(-ECANCELED, cancel(loop, id, &result));
	EXPECT_EQ(-EAGAIN, te_poll(te_send(channel, te_int(1)), NULL));

	id = loop_start(loop, te_recv(channel), NULL);
	loop_settle(loop, 1);
	ASSERT_EQ(0, te_sync(te_send(channel, te_int(7)), NULL));
	ASSERT_EQ(0, cancel(loop, id, &result));
	EXPECT_EQ(7, take_number(&result));
	loop_settle(loop, 0);
}

LOOP_TEST(cancel_racing_a_sender_loses_no_message)
{
	pid_t sender = SPAWN(for (int i = 0; i < 200; i++) ASSERT_EQ(
		0, te_sync(te_send(channel, te_int(i)), NULL)));

	for (int next = 0; next < 200;) {
		int64_t id = loop_start(loop, te_recv(channel), NULL);
		te_value result;
		int status;

		if (loop->uring) {
			ASSERT_EQ(0, te_uring_prepare(loop->uring));
			ASSERT_GE(io_uring_submit(&loop->ring), 0);
		}
		status = cancel(loop, id, &result);
		if (status == -ECANCELED)
			continue;
		ASSERT_EQ(0, status);
		ASSERT_EQ(next++, take_number(&result));
	}
	JOIN(sender);
}

static int losers;

static void count_loser(const void *env)
{
	(void)env;
	losers++;
}

static int replace(te_value *result, const void *env)
{
	(void)env;
	return te_value_set(result, te_str("wrapped"));
}

LOOP_TEST(runs_wraps_and_abort_actions)
{
	te_event *loser = te_wrap_abort(te_never(), count_loser, NULL, 0);
	te_event *winner = te_wrap(te_recv(channel), replace, NULL, 0);

	loop_start(loop, te_choose(loser, winner), NULL);
	loop_settle(loop, 1);
	EXPECT_EQ(0, losers);
	ASSERT_EQ(0, te_sync(te_send(channel, te_nothing()), NULL));
	expect_result(loop, "wrapped");
	EXPECT_EQ(1, losers);
}

LOOP_TEST(closing_runs_abort_actions)
{
	te_event *event = te_wrap_abort(te_recv(channel), count_loser, NULL, 0);

	loop_start(loop, te_ref(event), NULL);
	loop_settle(loop, 1);
	loop_start(loop, event, NULL);
	loop_close(loop);
	EXPECT_EQ(2, losers);
	loop_open(loop);
}

LOOP_TEST(reports_a_deadline)
{
	ASSERT_GT(te_queue_start(loop->queue, te_recv(channel),
				 te_now() + 20 * TE_MSEC, NULL),
		  0);
	EXPECT_EQ(-ETIMEDOUT, loop_next(loop).status);
}

LOOP_TEST(receives_the_largest_message)
{
	static char message[1 << 20];
	struct te_completion done;

	memset(message, 'm', sizeof(message));
	loop_start(loop, te_recv(channel), NULL);
	loop_settle(loop, 1);
	ASSERT_EQ(0, te_sync(te_send(channel, TE_VALUE(message)), NULL));
	done = loop_next(loop);
	ASSERT_EQ(0, done.status);
	ASSERT_EQ(sizeof(message), done.result.len);
	EXPECT_MEMEQ(message, done.result.data, sizeof(message));
	te_value_free(&done.result);
}
