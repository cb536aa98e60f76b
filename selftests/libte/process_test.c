// SPDX-License-Identifier: GPL-2.0
/* The context that each thread keeps: threads, fork(), signals and closed descriptors. */

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>

#include "common.h"

#define THREADS 4
#define ROUNDS 25

static void *sync_rounds(void *event)
{
	for (int i = 0; i < ROUNDS; i++)
		EXPECT_YIELDS("", te_ref(event));
	te_unref(event);
	return NULL;
}

TEST(threads_share_an_event_and_leave_no_descriptor)
{
	int channel = new_channel(), before = count_fds();
	te_event *event =
		te_then(te_always(te_int(7)), forward, TE_ENV(channel));
	pthread_t threads[THREADS];

	for (int i = 0; i < THREADS; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, sync_rounds,
					    te_ref(event)));
	te_unref(event);
	for (int i = 0; i < THREADS * ROUNDS; i++)
		EXPECT_YIELDS("7", te_recv(channel));
	for (int i = 0; i < THREADS; i++)
		ASSERT_EQ(0, pthread_join(threads[i], NULL));
	EXPECT_EQ(before, count_fds());
}

static te_value received;

static void *receive(void *channel)
{
	EXPECT_EQ(0, te_sync(te_recv(*(int *)channel), &received));
	return NULL;
}

TEST(a_child_inherits_no_context_and_no_sync)
{
	int before = count_fds(), channel = new_channel();
	pthread_t thread;

	ASSERT_EQ(0, pthread_create(&thread, NULL, receive, &channel));
	WAIT_UNTIL(partner_waits(channel, POLLOUT));
	JOIN(SPAWN({
		EXPECT_EQ(before + 1, count_fds());
		EXPECT_YIELDS("", te_send(channel, te_str("from the child")));
	}));
	ASSERT_EQ(0, pthread_join(thread, NULL));
	EXPECT_STREQ("from the child", received.data);
	te_value_free(&received);
}

/* Makes the thread open its context, and returns the number that it must have got. */
static int open_context(void)
{
	int fd = STDERR_FILENO + 1;

	while (is_open(fd))
		fd++;
	EXPECT_YIELDS("", te_always(te_nothing()));
	EXPECT_EQ(FD_CLOEXEC, fcntl(fd, F_GETFD));
	return fd;
}

TEST(a_closed_context_is_replaced)
{
	int context = open_context();

	ASSERT_OK(close(context));
	EXPECT_EQ(context, open_context());
	ASSERT_OK(close(context));
	ASSERT_EQ(context, open("/dev/null", O_RDONLY));
	JOIN(SPAWN(EXPECT_TRUE(is_open(context))));
	EXPECT_LT(context, open_context());
	EXPECT_TRUE(is_open(context));
}

static void *lose_context_to_a_queue(void *queue)
{
	int context = open_context();

	ASSERT_OK(close(context));
	ASSERT_EQ(0, te_queue_new(queue));
	/* A queue has two descriptors on a broker, and this is the other. */
	if (!th_on_broker())
		ASSERT_EQ(context, te_queue_fd(*(te_queue **)queue));
	ASSERT_TRUE(is_open(context));
	return NULL;
}

TEST(an_exiting_thread_closes_only_what_is_still_its_own)
{
	pthread_t thread;
	te_queue *queue;

	ASSERT_EQ(0, pthread_create(&thread, NULL, lose_context_to_a_queue,
				    &queue));
	ASSERT_EQ(0, pthread_join(thread, NULL));
	EXPECT_TRUE(is_open(te_queue_fd(queue)));
	EXPECT_LT(0, te_queue_start(queue, te_never(), TE_NO_DEADLINE, NULL));
	te_queue_free(queue);
}

TEST(a_context_takes_no_standard_stream)
{
	ASSERT_OK(close(STDIN_FILENO));
	open_context();
	EXPECT_FALSE(is_open(STDIN_FILENO));
}

static void *exit_holding_a_result(void *channel)
{
	te_value result;

	open_context();
	exhaust_fds();
	EXPECT_EQ(-EMFILE,
		  te_sync(te_always(te_with_fds(te_int(1), channel, 1)),
			  &result));
	restore_fds();
	return NULL;
}

TEST(a_held_result_ends_with_its_thread)
{
	int channel = new_channel(), before = count_fds();
	pthread_t thread;

	ASSERT_EQ(0, pthread_create(&thread, NULL, exit_holding_a_result,
				    &channel));
	ASSERT_EQ(0, pthread_join(thread, NULL));
	EXPECT_EQ(-ENOMSG, te_fetch(0, NULL));
	EXPECT_EQ(before, count_fds());
}

static int handled[2];

static void on_signal(int signal __attribute__((unused)))
{
	EXPECT_EQ(1, write(handled[1], "x", 1));
}

/* A child that signals this process once it waits on @channel, and then sends. */
static pid_t signal_then_send(int channel, int flags)
{
	struct sigaction action = { .sa_handler = on_signal,
				    .sa_flags = flags };

	ASSERT_OK(pipe(handled));
	ASSERT_OK(sigaction(SIGUSR1, &action, NULL));
	return SPAWN({
		char byte;

		WAIT_UNTIL(partner_waits(channel, POLLOUT));
		ASSERT_OK(kill(getppid(), SIGUSR1));
		ASSERT_EQ(1, read(handled[0], &byte, 1));
		/* The module aborts before the handler runs. A broker hears of it afterwards. */
		if (th_on_broker() && !flags)
			ASSERT_EQ(1, read(handled[0], &byte, 1));
		EXPECT_YIELDS("", te_send(channel, te_str("after")));
	});
}

TEST(a_signal_aborts_the_wait)
{
	int channel = new_channel();
	pid_t child = signal_then_send(channel, 0);

	EXPECT_EQ(-EINTR, te_sync(noted_abort(te_recv(channel), "a"), NULL));
	EXPECT_STREQ("a(aborted)", journal);
	ASSERT_EQ(1, write(handled[1], "x", 1));
	EXPECT_YIELDS("after", te_recv(channel));
	JOIN(child);
}

TEST(a_restarting_signal_does_not)
{
	int channel = new_channel();
	pid_t child = signal_then_send(channel, SA_RESTART);

	EXPECT_YIELDS("after", te_recv(channel));
	JOIN(child);
}

static void *sync_while_cancelled(void *done)
{
	ASSERT_EQ(0, pthread_cancel(pthread_self()));
	*(bool *)done = te_sync_for(te_request(te_channel(), te_int(1)),
				    BRIEFLY, NULL) == -ETIMEDOUT;
	return NULL;
}

TEST(a_sync_is_no_cancellation_point)
{
	pthread_t thread;
	bool done = false;

	ASSERT_EQ(0,
		  pthread_create(&thread, NULL, sync_while_cancelled, &done));
	ASSERT_EQ(0, pthread_join(thread, NULL));
	EXPECT_TRUE(done);
}
