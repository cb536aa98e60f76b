// SPDX-License-Identifier: GPL-2.0
/* A channel as a plain file: read(), write() and poll(). */
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/uio.h>

#include "raw.h"

FIXTURE(ends)
{
	int in, out;
};

FIXTURE_SETUP(ends)
{
	int c = new_channel();

	self->in = reopen(c, TE_RIGHT_RECV, 0);
	self->out = reopen(c, TE_RIGHT_SEND, 0);
	close(c);
}

FIXTURE_TEARDOWN(ends)
{
	close(self->in);
	close(self->out);
}

static const char *read_text(int fd, size_t size)
{
	static char buf[64];
	ssize_t len = read(fd, buf, size);

	ASSERT_OK(len);
	buf[len] = 0;
	return buf;
}

TEST_F(ends, read_and_write_are_one_step_syncs)
{
	struct sync *receiver = POST(ev_recv(self->in));

	EXPECT_EQ(7, write(self->out, "written", 7));
	EXPECT_STREQ("written", outcome(FINISH(receiver)));
	POST(ev_send(self->out, str("one")));
	POST(ev_send(self->out, str("two")));
	EXPECT_STREQ("one", read_text(self->in, 60));
	EXPECT_STREQ("two", read_text(self->in, 60));
}

TEST_F(ends, a_write_waits_for_the_whole_transaction)
{
	pid_t writer = PARK(EXPECT_EQ(1, write(self->out, "a", 1)));

	EXPECT_BLOCKS(ev_seq(ev_recv(self->in), ev_recv(self->in)));
	POST(ev_send(self->out, str("b")));
	COMMIT(ev_seq(ev_recv(self->in), ev_recv(self->in)));
	JOIN(writer);
}

TEST_F(ends, a_short_read_keeps_the_rest_for_that_file)
{
	int other = reopen(self->in, TE_RIGHT_RECV, TE_OPEN_NONBLOCK);
	struct sync *sender = POST(ev_send(self->out, str("abcdef")));

	EXPECT_STREQ("ab", read_text(self->in, 2));
	FINISH(sender);
	EXPECT_ERRNO(EAGAIN, read(other, (char[8]){ 0 }, 8));
	EXPECT_EQ(POLLIN, poll_now(self->in, POLLIN));
	POST(ev_send(self->out, str("next")));
	EXPECT_STREQ("c", read_text(dup(self->in), 1));
	EXPECT_STREQ("def", read_text(self->in, 60));
	EXPECT_STREQ("next", read_text(self->in, 60));
}

TEST_F(ends, a_bad_or_empty_buffer_loses_nothing)
{
	void *volatile bad = (void *)BAD_ADDRESS;
	struct sync *receiver = POST(ev_recv(self->in));

	EXPECT_ERRNO(EFAULT, write(self->out, bad, 4));
	EXPECT_EQ(-ECANCELED, issue(receiver, TE_SYNC_CANCEL, 0));
	POST(ev_send(self->out, str("kept")));
	EXPECT_STREQ("", read_text(self->in, 0));
	EXPECT_ERRNO(EFAULT, read(self->in, bad, 4));
	EXPECT_STREQ("kept", read_text(self->in, 60));
}

TEST_F(ends, writev_sends_one_message)
{
	const struct iovec parts[] = { { "one ", 4 }, { "message", 7 } };
	struct sync *receiver = POST(ev_recv(self->in));

	EXPECT_EQ(11, writev(self->out, parts, 2));
	EXPECT_STREQ("one message", outcome(FINISH(receiver)));
}

TEST_F(ends, nonblocking_calls_need_a_waiting_partner)
{
	int in = reopen(self->in, TE_RIGHT_RECV, TE_OPEN_NONBLOCK);
	int out = reopen(self->out, TE_RIGHT_SEND, TE_OPEN_NONBLOCK);
	struct sync *receiver;

	EXPECT_ERRNO(EAGAIN, write(out, "lost", 4));
	EXPECT_ERRNO(EAGAIN, read(in, (char[8]){ 0 }, 8));
	receiver = POST(ev_recv(in));
	EXPECT_EQ(4, write(out, "sent", 4));
	EXPECT_STREQ("sent", outcome(FINISH(receiver)));
	EXPECT_BLOCKS(ev_recv(in));
}

TEST_F(ends, rwf_nowait_is_heeded)
{
	const struct iovec byte = { (char[1]){ 0 }, 1 };

	EXPECT_ERRNO(EAGAIN, pwritev2(self->out, &byte, 1, -1, RWF_NOWAIT));
	EXPECT_ERRNO(EAGAIN, preadv2(self->in, &byte, 1, -1, RWF_NOWAIT));
	POST(ev_recv(self->in));
	EXPECT_EQ(1, pwritev2(self->out, &byte, 1, -1, RWF_NOWAIT));
}

TEST_F(ends, nonblocking_calls_wait_for_no_continuation)
{
	int both = reopen(new_channel(), BOTH_RIGHTS, TE_OPEN_NONBLOCK);
	struct rusage before, after;
	char byte = 0;

	POST(ev_seq(ev_recv(both), ev_call(0)));
	POST(ev_seq(ev_send(both, str("x")), ev_call(0)));
	ASSERT_OK(getrusage(RUSAGE_THREAD, &before));
	EXPECT_ERRNO(EAGAIN, write(both, &byte, 1));
	EXPECT_ERRNO(EAGAIN, read(both, &byte, 1));
	ASSERT_OK(getrusage(RUSAGE_THREAD, &after));
	EXPECT_EQ(before.ru_nvcsw, after.ru_nvcsw);

	POST(ev_recv(both));
	EXPECT_EQ(1, write(both, &byte, 1));
}

TEST_F(ends, an_answer_wakes_the_writer_that_did_not_wait_for_it)
{
	int out = reopen(self->out, TE_RIGHT_SEND, TE_OPEN_NONBLOCK);
	struct sync *receiver = POST(ev_seq(ev_recv(self->in), ev_call(0)));
	struct epoll_event event = { .events = EPOLLOUT | EPOLLET };
	int epoll = epoll_create1(0);

	ASSERT_OK(epoll_ctl(epoll, EPOLL_CTL_ADD, out, &event));
	EXPECT_ERRNO(EAGAIN, write(out, "again", 5));
	EXPECT_ERRNO(EAGAIN, write(out, "again", 5));
	EXPECT_EQ(1, epoll_wait(epoll, &event, 1, 0));

	ASSERT_EQ(0, issue(receiver, TE_SYNC_WAIT, TE_SYNC_NOWAIT));
	EXPECT_STREQ("again", outcome(receiver));
	EXPECT_EQ(-EAGAIN,
		  answer(receiver, ev_always(CURRENT), TE_SYNC_NOWAIT));
	EXPECT_EQ(1, epoll_wait(epoll, &event, 1, 0));
	ASSERT_EQ(5, write(out, "again", 5));
	EXPECT_STREQ("again", outcome(FINISH(receiver)));
}

TEST_F(ends, rights_bind_read_and_write)
{
	EXPECT_ERRNO(EBADF, write(self->in, "x", 1));
	EXPECT_ERRNO(EBADF, read(self->out, (char[8]){ 0 }, 8));
	EXPECT_ERRNO(ESPIPE, lseek(self->in, 0, SEEK_SET));
}

TEST_F(ends, only_inherit_survives_exec)
{
	EXPECT_EQ(FD_CLOEXEC, fcntl(self->in, F_GETFD));
	EXPECT_EQ(0, fcntl(reopen(self->in, TE_RIGHT_RECV, TE_OPEN_INHERIT),
			   F_GETFD));
}

TEST_F(ends, a_reader_sees_the_end_when_writers_are_gone)
{
	pid_t reader = PARK(close(self->out);
			    EXPECT_STREQ("", read_text(self->in, 60)));

	close(self->out);
	JOIN(reader);
	EXPECT_TRUE(poll_now(self->in, POLLIN) & POLLHUP);
}

static void write_to_nobody(int fd)
{
	signal(SIGPIPE, SIG_IGN);
	EXPECT_ERRNO(EPIPE, write(fd, "x", 1));
}

TEST_F(ends, a_writer_fails_when_readers_are_gone)
{
	pid_t writer = PARK(close(self->in); write_to_nobody(self->out));

	close(self->in);
	JOIN(writer);
	write_to_nobody(self->out);
	EXPECT_TRUE(poll_now(self->out, POLLOUT) & (POLLERR | POLLHUP));
}

static void ignore(int signo __attribute__((unused)))
{
}

TEST_F(ends, an_interrupted_write_has_sent_nothing)
{
	pid_t writer;

	handle_signal(SIGUSR1, ignore, 0);
	writer = PARK(EXPECT_ERRNO(EINTR, write(self->out, "x", 1)));
	ASSERT_OK(kill(writer, SIGUSR1));
	JOIN(writer);
	EXPECT_BLOCKS(ev_recv(self->in));
}

TEST_F(ends, poll_shows_partners_with_a_first_step)
{
	int both = new_channel();
	struct sync *partner;

	POST(ev_seq(ev_recv(self->in), ev_send(both, NOTHING)));
	EXPECT_EQ(0, poll_now(both, POLLIN | POLLOUT));
	partner = POST(ev_choose(ev_never(), ev_send(both, NOTHING)));
	EXPECT_EQ(POLLIN, poll_now(both, POLLIN | POLLOUT));
	ASSERT_EQ(-ECANCELED, issue(partner, TE_SYNC_CANCEL, 0));
	POST(ev_recv(both));
	EXPECT_EQ(POLLOUT, poll_now(both, POLLIN | POLLOUT));
}

TEST_F(ends, an_arrival_wakes_epoll)
{
	struct epoll_event event = { .events = EPOLLIN | EPOLLET };
	int epoll = epoll_create1(0);
	pid_t writer;

	ASSERT_OK(epoll_ctl(epoll, EPOLL_CTL_ADD, self->in, &event));
	EXPECT_EQ(0, epoll_wait(epoll, &event, 1, 0));
	writer = SPAWN(EXPECT_EQ(4, write(self->out, "wake", 4)));
	EXPECT_EQ(1, epoll_wait(epoll, &event, 1, -1));
	EXPECT_STREQ("wake", read_text(self->in, 60));
	JOIN(writer);
}

TEST_F(ends, a_program_that_knows_nothing_of_te)
{
	int c = new_channel();
	pid_t cat = SPAWN(dup2(self->in, STDIN_FILENO); dup2(c, STDOUT_FILENO);
			  ASSERT_OK(execlp("cat", "cat", NULL)));

	COMMIT(ev_send(self->out, str("through cat")));
	EXPECT_STREQ("through cat", outcome(COMMIT(ev_recv(c))));
	close(self->out);
	JOIN(cat);
}
