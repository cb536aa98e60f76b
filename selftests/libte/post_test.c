// SPDX-License-Identifier: GPL-2.0
/* Posts and leased messages, as each host has them. */
#include "common.h"
#include "process.h"

#define POST(channel, text) \
	ASSERT_EQ(0, te_poll(te_post(channel, te_str(text), 100), NULL))

static te_event *lease(int channel)
{
	return te_recv_with(channel, TE_RECV_LEASE);
}

static int named(void)
{
	int channel = te_channel_open("q", TE_SEND | TE_RECV);

	ASSERT_GE(channel, 0);
	return channel;
}

TEST(a_message_outlives_its_poster_and_names_it)
{
	pid_t poster = SPAWN(POST(named(), "a"));
	te_value message;

	JOIN(poster);
	ASSERT_EQ(0, te_poll(te_recv_with(named(), TE_RECV_SENDER), &message));
	EXPECT_STREQ("a", message.data);
	EXPECT_EQ(poster, message.pid);
	EXPECT_EQ(getuid(), message.uid);
	te_value_free(&message);
}

TEST(mistakes_get_errors_and_lose_nothing)
{
	int channel = new_channel();

	POST(channel, "a");
	EXPECT_EQ(-ERANGE, te_sync(te_seq(te_recv(channel),
					  te_post(channel, te_current(), 0)),
				   NULL));
	EXPECT_EQ(-ETOOMANYREFS,
		  te_sync(te_post(channel,
				  te_with_fds(te_str("b"), &channel, 1), 9),
			  NULL));
	EXPECT_CONTAINS(te_strerror(-ERANGE), "a post a limit of at least 1");
	EXPECT_CONTAINS(te_strerror(-ETOOMANYREFS), "none in a post");
	EXPECT_EQ(-ENOLCK, te_sync(te_give(channel, TE_ANY_SLOT), NULL));
	EXPECT_YIELDS("a", te_recv(channel));
	EXPECT_BLOCKS(te_recv(channel));
}

TEST(a_long_message_and_an_empty_one)
{
	static char large[100000];
	int channel = new_channel();

	memset(large, 'x', sizeof(large) - 1);
	POST(channel, large);
	POST(channel, "");
	EXPECT_YIELDS(large, te_recv(channel));
	EXPECT_YIELDS("", te_recv(channel));
}

static void expect_try(int channel, unsigned int earlier)
{
	te_value message;

	ASSERT_EQ(0, te_poll(lease(channel), &message));
	EXPECT_STREQ("a", message.data);
	EXPECT_EQ(earlier, message.aux);
	te_value_free(&message);
}

/* Before Linux 6.15 a broker learns a status only while it is not collected. */
static int ending_of(pid_t pid)
{
	siginfo_t info;

	ASSERT_OK(waitid(P_PID, pid, &info, WEXITED | WNOWAIT));
	if (th_on_broker())
		te_poll(te_never(), NULL);
	return th_wait(pid);
}

TEST(only_an_exit_with_0_settles_a_lease)
{
	int channel = new_channel();

	POST(channel, "a");
	POST(channel, "b");
	ASSERT_EQ(3, ending_of(SPAWN(expect_try(channel, 0); _exit(3))));
	ASSERT_EQ(128 + SIGKILL,
		  ending_of(SPAWN(expect_try(channel, 1); raise(SIGKILL))));
	ASSERT_EQ(1, ending_of(SPAWN(expect_try(channel, 2);
				     execlp("false", "false", NULL))));
	ASSERT_EQ(0, ending_of(SPAWN(expect_try(channel, 3))));
	EXPECT_EQ(0, te_poll(te_post(channel, te_str("c"), 2), NULL));
	EXPECT_YIELDS("b", te_recv(channel));
}

TEST(a_lease_keeps_its_room_and_takes_no_send)
{
	int channel = new_channel();
	pid_t other = sender(channel, te_str("sent"));

	EXPECT_BLOCKS(lease(channel));
	POST(channel, "a");
	POST(channel, "b");
	EXPECT_YIELDS("a", lease(channel));
	EXPECT_YIELDS("b", lease(channel));
	EXPECT_BLOCKS(te_post(channel, te_str("c"), 2));
	JOIN(SPAWN(EXPECT_EQ(-ENOLCK, te_sync(te_give(channel, 0), NULL))));
	EXPECT_YIELDS("", te_seq(te_settle(channel, te_str("a")),
				 te_post(channel, te_str("c"), 2)));
	EXPECT_EQ(-ENOLCK, te_sync(te_settle(channel, te_str("a")), NULL));
	EXPECT_YIELDS("sent", te_recv(channel));
	JOIN(other);
}

TEST(a_post_makes_its_channel_readable)
{
	int channel = new_channel();
	pid_t waiter =
		SPAWN(EXPECT_EQ(0, te_sync(te_ready(channel, POLLIN), NULL)));

	EXPECT_FALSE(partner_waits(channel, POLLIN));
	POST(channel, "a");
	JOIN(waiter);
	EXPECT_TRUE(partner_waits(channel, POLLIN));
	EXPECT_YIELDS("a", lease(channel));
	EXPECT_FALSE(partner_waits(channel, POLLIN));
}

TEST(read_takes_the_messages_and_then_finds_the_end)
{
	int writer, reader;
	char text[8] = "";

	NEED_MODULE("read()");
	writer = new_channel();
	reader = te_channel_reopen(writer, TE_RECV);
	POST(writer, "abc");
	close(writer);
	EXPECT_EQ(2, read(reader, text, 2));
	EXPECT_EQ(1, read(reader, text + 2, 5));
	EXPECT_STREQ("abc", text);
	EXPECT_EQ(0, read(reader, text, 5));
}

/* Each close may be the last one, while the others open the file. */
TEST(no_message_is_lost_between_a_last_close_and_an_open)
{
	enum {
		POSTERS = 3,
		EACH = 30
	};
	pid_t posters[POSTERS];
	int channel;

	for (int i = 0; i < POSTERS; i++)
		posters[i] = SPAWN(for (int j = 0; j < EACH; j++) {
			channel = named();
			POST(channel, "a");
			close(channel);
		});
	for (int i = 0; i < POSTERS; i++)
		JOIN(posters[i]);
	channel = named();
	for (int i = 0; i < POSTERS * EACH; i++)
		ASSERT_EQ(0, te_poll(te_recv(channel), NULL));
	EXPECT_BLOCKS(te_recv(channel));
}
