// SPDX-License-Identifier: GPL-2.0
/* Channels, pools and their names. */

#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>

#include "common.h"

TEST(the_ends_of_a_pair_have_one_right_each)
{
	int ends[2];
	pid_t child;

	ASSERT_EQ(0, te_channel_pair(ends));
	EXPECT_EQ(-EACCES, te_sync(te_send(ends[0], te_int(1)), NULL));
	EXPECT_EQ(-EACCES, te_sync(te_recv(ends[1]), NULL));
	EXPECT_EQ(-EACCES, te_channel_reopen(ends[0], TE_RECV | TE_SEND));
	EXPECT_BLOCKS(te_hangup(ends[0]));

	child = SPAWN(EXPECT_YIELDS("", te_send(ends[1], te_int(1))));
	close(ends[1]);
	EXPECT_YIELDS("1", te_choose(te_recv(ends[0]), te_hangup(ends[0])));
	EXPECT_YIELDS("", te_choose(te_recv(ends[0]), te_hangup(ends[0])));
	JOIN(child);
}

TEST(flags_shape_the_descriptor)
{
	int channel = new_channel();
	int other =
		te_channel_reopen(channel, TE_RECV | TE_INHERIT | TE_NONBLOCK);
	char byte;

	EXPECT_EQ(FD_CLOEXEC, fcntl(channel, F_GETFD));
	EXPECT_EQ(0, fcntl(other, F_GETFD));
	EXPECT_ERRNO(th_on_broker() ? ENOTCONN : EAGAIN, read(other, &byte, 1));
	EXPECT_EQ(-EINVAL, te_channel_reopen(channel, 0));
	EXPECT_EQ(-EINVAL, te_channel_reopen(channel, TE_RECV | TE_EXISTING));
	EXPECT_EQ(-EBADF, te_channel_reopen(-1, TE_RECV));
	EXPECT_EQ(-EINVAL, te_channel_open("name", TE_INHERIT));
	EXPECT_EQ(-EINVAL, te_channel_open(NULL, TE_RECV));
	EXPECT_EQ(-EINVAL, te_pool_open("name", 1, TE_SEND, NULL));
	EXPECT_EQ(0, te_recheck(channel));
	EXPECT_EQ(-EBADFD, te_recheck(open(".", O_RDONLY)));
}

TEST(a_missing_name_is_created_private)
{
	struct stat st;
	int channel, before;
	pid_t child;

	umask(0);
	EXPECT_EQ(-ENOENT, te_channel_open("name", TE_RECV | TE_EXISTING));
	EXPECT_EQ(-ENOENT, te_pool_open("name", 1, TE_EXISTING, NULL));
	EXPECT_EQ(-ENOENT, te_channel_open("no/name", TE_RECV));
	before = count_fds();
	channel = te_channel_open("name", TE_RECV);
	EXPECT_EQ(before + 1, count_fds());
	ASSERT_OK(stat("name", &st));
	EXPECT_EQ(S_IFREG | 0600, st.st_mode);

	child = SPAWN(EXPECT_YIELDS(
		"", te_send(te_channel_open("name", TE_SEND), te_str("hi"))));
	EXPECT_YIELDS("hi", te_recv(channel));
	JOIN(child);
}

TEST(a_name_needs_only_the_permission_for_its_rights)
{
	ASSERT_OK(chmod(".", 0755));
	umask(0);
	ASSERT_OK(mknod("readable", 0444, 0));
	ASSERT_OK(mknod("writable", 0222, 0));
	JOIN(SPAWN({
		if (!getuid())
			ASSERT_OK(setuid(65534));
		EXPECT_LE(0, te_channel_open("readable", TE_RECV));
		EXPECT_LE(0, te_pool_open("readable", 1, 0, NULL));
		EXPECT_LE(0, te_channel_open("writable", TE_SEND));
		EXPECT_EQ(-EACCES, te_channel_open("readable", TE_SEND));
		EXPECT_EQ(-EACCES, te_channel_open("writable", TE_RECV));
	}));
}

TEST(fifos_and_directories_are_names_too)
{
	ASSERT_OK(mkfifo("fifo", 0600));
	EXPECT_LE(0, te_channel_open("fifo", TE_RECV));
	/* Nobody has the FIFO itself open, and a sender gains no right by that. */
	EXPECT_EQ(-EACCES,
		  te_poll(te_recv(te_channel_open("fifo", TE_SEND)), NULL));
	EXPECT_LE(0, te_pool_open(".", 1, 0, NULL));
}

TEST(a_pool_of_another_size_tells_its_own)
{
	unsigned int slots = 0;

	ASSERT_LE(0, te_pool_open("pool", 4, 0, NULL));
	EXPECT_EQ(-EEXIST, te_pool_open("pool", 3, 0, &slots));
	EXPECT_EQ(4, slots);
	slots = 0;
	EXPECT_LE(0, te_pool_open("pool", 0, 0, &slots));
	EXPECT_EQ(4, slots);
	EXPECT_EQ(-ERANGE, te_pool(0));
	EXPECT_EQ(-ERANGE, te_pool(UINT32_MAX));
}

TEST(slots_are_taken_and_given)
{
	static const uint32_t first_two[] = { 0, 1 };
	int pool = te_pool(3);
	te_value slots;

	ASSERT_EQ(0, te_sync(te_take(pool, 2), &slots));
	ASSERT_EQ(sizeof(first_two), slots.len);
	EXPECT_MEMEQ(first_two, slots.data, slots.len);
	te_value_free(&slots);
	EXPECT_EQ(-EAGAIN, te_poll(te_take(pool, 2), NULL));
	EXPECT_EQ(-EAGAIN, te_poll(te_take_shared(pool), NULL));
	EXPECT_EQ(-ENOLCK, te_sync(te_give(pool, 2), NULL));
	EXPECT_YIELDS("", te_give(pool, 1));
	EXPECT_YIELDS("", te_take_shared(pool));
	JOIN(SPAWN(EXPECT_YIELDS("", te_take_shared(pool))));
	EXPECT_YIELDS("", te_give(pool, TE_ANY_SLOT));
	EXPECT_EQ(-EBADFD, te_sync(te_recv(pool), NULL));
}

TEST(a_taker_learns_that_the_holder_was_killed)
{
	int lock = te_pool(1);
	te_value slot;

	EXPECT_EQ(128 + SIGKILL, th_wait(SPAWN({
			  ASSERT_EQ(0, te_sync(te_take(lock, 1), NULL));
			  raise(SIGKILL);
		  })));
	ASSERT_EQ(0, te_sync(te_take(lock, 1), &slot));
	EXPECT_EQ(TE_ENDED_KILLED, slot.aux);
	te_value_free(&slot);
}
