// SPDX-License-Identifier: GPL-2.0
/* Descriptors and credentials in messages. */
#include <sys/socket.h>

#include "raw.h"

/* The pipe hangs up once the last copy of its writing end, the cargo, is gone. */
FIXTURE(passing)
{
	int channel, witness, cargo;
};

FIXTURE_SETUP(passing)
{
	int fds[2];

	ASSERT_OK(pipe(fds));
	self->witness = fds[0];
	self->cargo = fds[1];
	self->channel = new_channel();
}

FIXTURE_TEARDOWN(passing)
{
	WAIT_UNTIL(poll_now(self->witness, 0) == POLLHUP);
}

/* Leaves the only reference to the cargo with a waiting sender. */
static struct sync *offer_cargo(FIXTURE_DATA(passing) * self)
{
	struct sync *sender = POST(
		ev_send(self->channel, with_fds("cargo", &self->cargo, 1)));

	close(self->cargo);
	EXPECT_EQ(0, poll_now(self->witness, 0));
	return sender;
}

static void expect_cargo(FIXTURE_DATA(passing) * self, int fd)
{
	char byte = 0;

	EXPECT_EQ(FD_CLOEXEC, fcntl(fd, F_GETFD));
	ASSERT_EQ(1, write(fd, "!", 1));
	ASSERT_EQ(1, read(self->witness, &byte, 1));
	EXPECT_EQ('!', byte);
	close(fd);
}

TEST_F(passing, a_descriptor_arrives_close_on_exec)
{
	struct sync *sender = offer_cargo(self);
	const struct te_item *message =
		result(COMMIT(ev_recv_fds(self->channel)));

	EXPECT_STREQ("cargo", text(message));
	EXPECT_EQ(1, message->nr_fds);
	expect_cargo(self, item_fd(message, 0));
	FINISH(sender);
}

TEST_F(passing, receiving_descriptors_is_opt_in)
{
	struct sync *sender = offer_cargo(self);

	EXPECT_BLOCKS(ev_recv(self->channel));
	EXPECT_ERRNO(EAGAIN, read(reopen(self->channel, TE_RIGHT_RECV,
					 TE_OPEN_NONBLOCK),
				  (char[8]){ 0 }, 8));
	POST(ev_send(self->channel, str("plain")));
	EXPECT_STREQ("plain", outcome(COMMIT(ev_recv(self->channel))));
	EXPECT_EQ(-ECANCELED, issue(sender, TE_SYNC_CANCEL, 0));
}

TEST_F(passing, a_losing_branch_installs_nothing)
{
	struct sync *sender = offer_cargo(self), *sync;
	int nr_fds = count_fds();

	sync = UPCALL(ev_prefer(ev_seq3(ev_recv_fds(self->channel),
					ev_mark(1, CURRENT), ev_call(2)),
				ev_after(3600 * SECOND)));
	EXPECT_TRUE(item_fd(result(sync), 0) & TE_FD_PLACEHOLDER);
	EXPECT_EQ(nr_fds, count_fds());
	EXPECT_EQ(-ECANCELED, issue(sync, TE_SYNC_CANCEL, 0));

	sync = COMMIT(ev_prefer(ev_seq3(ev_recv_fds(self->channel),
					ev_mark(1, CURRENT), ev_never()),
				ev_always(NOTHING)));
	EXPECT_EQ(1, report(sync)->nr_items);
	EXPECT_EQ(nr_fds, count_fds());
	EXPECT_EQ(-ECANCELED, issue(sender, TE_SYNC_CANCEL, 0));
}

TEST_F(passing, a_forwarder_installs_nothing)
{
	int out = new_channel();
	struct sync *sender = offer_cargo(self);
	struct sync *receiver = POST(ev_recv_fds(out));
	int nr_fds = count_fds();

	COMMIT(ev_seq(ev_recv_fds(self->channel), ev_send(out, CURRENT)));
	EXPECT_EQ(nr_fds, count_fds());
	FINISH(sender);
	expect_cargo(self, item_fd(result(FINISH(receiver)), 0));
}

TEST_F(passing, each_item_gets_its_own_descriptor)
{
	struct sync *sender = offer_cargo(self);
	struct sync *sync =
		COMMIT(ev_seq(ev_recv_fds(self->channel), ev_mark(1, CURRENT)));

	expect_cargo(self, item_fd(item(report(sync), 0), 0));
	expect_cargo(self, item_fd(result(sync), 0));
	FINISH(sender);
}

TEST_F(passing, a_failed_copy_installs_nothing_and_drop_closes)
{
	struct sync *sender = offer_cargo(self);
	struct sync *sync = prepare(ev_recv_fds(self->channel));
	int nr_fds = count_fds();

	sync->args.buf = BAD_ADDRESS;
	ASSERT_EQ(-EFAULT, issue(sync, TE_SYNC_START, 0));
	ASSERT_EQ(0,
		  issue(with_room(sync, KIB), TE_SYNC_WAIT, TE_SYNC_DROP_FDS));
	EXPECT_STREQ("cargo", outcome(sync));
	EXPECT_EQ(-1, item_fd(result(sync), 0));
	EXPECT_EQ(nr_fds, count_fds());
	FINISH(sender);
}

TEST_F(passing, an_unfetched_result_goes_with_its_process)
{
	pid_t receiver =
		PARK(close(self->cargo); COMMIT(ev_recv_fds(self->channel)));

	stop(receiver);
	COMMIT(ev_send(self->channel, with_fds("", &self->cargo, 1)));
	close(self->cargo);
	EXPECT_EQ(0, poll_now(self->witness, 0));
	kill_and_reap(receiver);
}

TEST_F(passing, a_placeholder_can_be_sent_on)
{
	struct sync *sender = offer_cargo(self);
	struct sync *sync =
		UPCALL(ev_seq(ev_recv_fds(self->channel), ev_call(1)));
	int placeholder = item_fd(result(sync), 0);

	ASSERT_EQ(0, answer(sync, ev_always(with_fds("again", &placeholder, 1)),
			    0));
	expect_cargo(self, item_fd(result(sync), 0));
	FINISH(sender);
}

TEST(a_request_carries_its_reply_channel)
{
	int service = new_channel(), reply = new_channel();
	int way_back = reopen(reply, TE_RIGHT_SEND, 0), placeholder;
	struct sync *client =
		POST(ev_seq(ev_send(service, with_fds("ping", &way_back, 1)),
			    ev_recv(reply)));
	struct sync *server = UPCALL(ev_seq(ev_recv_fds(service), ev_call(1)));

	placeholder = item_fd(result(server), 0);
	EXPECT_EQ(-EBADF, attempt(ev_send(placeholder, NOTHING)));
	EXPECT_EQ(-EBADF, answer(server, ev_send(placeholder + 1, NOTHING), 0));
	EXPECT_EQ(-EACCES, answer(server, ev_recv(placeholder), 0));
	/* It lasts into the answers that follow from the first. */
	ASSERT_EQ(0, answer(server, ev_seq(ev_always(NOTHING), ev_call(2)), 0));
	ASSERT_EQ(0, answer(server, ev_send(placeholder, str("pong")), 0));
	EXPECT_EQ(TE_REPORT_COMMIT, report(server)->kind);
	EXPECT_STREQ("pong", outcome(FINISH(client)));
}

TEST(equal_bytes_with_other_descriptors_are_asked_again)
{
	const int fds[] = { new_channel(), new_channel() };
	int c = new_channel();
	struct sync *sync;

	POST(ev_send(c, with_fds("same", &fds[0], 1)));
	POST(ev_send(c, with_fds("same", &fds[1], 1)));
	sync = UPCALL(ev_seq(ev_recv_fds(c), ev_call(1)));
	ASSERT_EQ(0, answer(sync, ev_never(), 0));
	EXPECT_EQ(TE_REPORT_UPCALL, report(sync)->kind);
}

TEST(what_could_close_a_cycle_is_refused)
{
	const int refused[] = { context(), socket(AF_UNIX, SOCK_DGRAM, 0) };
	const int allowed[] = { new_channel(), new_pool(1),
				socket(AF_INET, SOCK_DGRAM, 0),
				open(".", O_RDONLY) };

	for (size_t i = 0; i < ARRAY_SIZE(refused); i++)
		EXPECT_EQ(-EPERM,
			  attempt(ev_always(with_fds("", &refused[i], 1))));
	EXPECT_EQ(0, attempt(ev_always(
			     with_fds("", allowed, ARRAY_SIZE(allowed)))));
}

static void send_as_alice(int channel)
{
	ASSERT_OK(setresgid(CAROL, 0, 0));
	ASSERT_OK(setresuid(ALICE, 0, 0));
	COMMIT(ev_send(channel, NOTHING));
}

TEST(the_sender_is_named_by_its_real_ids)
{
	int c = new_channel();
	const struct te_item *message;
	pid_t sender;

	need_root();
	sender = SPAWN(send_as_alice(c));
	message = result(COMMIT(ev_recv_sender(c)));
	EXPECT_EQ(TE_ITEM_SENDER, message->flags);
	EXPECT_EQ(sender, message->pid);
	EXPECT_EQ(ALICE, message->uid);
	EXPECT_EQ(CAROL, message->gid);
	JOIN(sender);
}

TEST(the_sender_is_named_only_on_request)
{
	int c = new_channel();
	const struct te_item *message;

	POST(ev_send(c, NOTHING));
	message = result(COMMIT(ev_recv(c)));
	EXPECT_EQ(0, message->flags);
	EXPECT_EQ(0, message->pid);
}

TEST(a_forwarded_message_names_the_forwarder)
{
	int in = new_channel(), out = new_channel();
	pid_t forwarder = SPAWN(
		COMMIT(ev_seq(ev_recv_sender(in), ev_send(out, CURRENT))));

	POST(ev_send(in, str("mine")));
	EXPECT_EQ(forwarder, result(COMMIT(ev_recv_sender(out)))->pid);
	JOIN(forwarder);
}

TEST(a_continuation_can_refuse_by_sender)
{
	int c = new_channel();
	pid_t stranger = PARK(COMMIT(ev_send(c, str("same"))));
	pid_t friend = PARK(COMMIT(ev_send(c, str("same"))));
	struct sync *sync = UPCALL(ev_seq(ev_recv_sender(c), ev_call(1)));

	EXPECT_EQ(stranger, result(sync)->pid);
	ASSERT_EQ(0, answer(sync, ev_never(), 0));
	EXPECT_EQ(friend, result(sync)->pid);
	ASSERT_EQ(0, answer(sync, ev_always(CURRENT), 0));
	JOIN(friend);
}
