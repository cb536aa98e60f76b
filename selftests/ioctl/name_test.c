// SPDX-License-Identifier: GPL-2.0
/* Objects that are named by files. */
#include <stdio.h>
#include <sys/file.h>

#include "named.h"

TEST(a_file_names_one_channel_by_any_path)
{
	int c = channel_at("name");

	EXPECT_TRUE(connected(c, channel_at("name")));
	EXPECT_FALSE(connected(c, channel_at("other")));
	ASSERT_OK(link("name", "hard"));
	ASSERT_OK(symlink("name", "soft"));
	EXPECT_TRUE(connected(c, channel_at("hard")));
	EXPECT_TRUE(connected(c, channel_at("soft")));
	ASSERT_OK(rename("name", "moved"));
	EXPECT_TRUE(connected(c, channel_at("moved")));
}

TEST(any_kind_of_file_will_do)
{
	ASSERT_OK(mkfifo("fifo", 0600));
	EXPECT_TRUE(connected(channel_at("fifo"), channel_at("fifo")));
	COMMIT(ev_take(by_name(".", O_RDONLY, TE_KIND_POOL, TE_RIGHT_RECV, 0),
		       1));
	EXPECT_BLOCKS(ev_take(
		by_name(".", O_RDONLY, TE_KIND_POOL, TE_RIGHT_RECV, 0), 1));
}

TEST(the_channel_and_the_pool_of_a_file_are_apart)
{
	int c = channel_at("name");

	COMMIT(ev_take(pool_at("name", 1), 1));
	EXPECT_TRUE(connected(c, c));
	EXPECT_EQ(2, count_records(TE_RECORD_OBJECT));
}

TEST(the_open_mode_grants_the_rights)
{
	write_file("name", "x");
	EXPECT_GE(by_name("name", O_RDONLY, TE_KIND_CHANNEL, TE_RIGHT_RECV, 0),
		  0);
	EXPECT_GE(by_name("name", O_WRONLY, TE_KIND_CHANNEL, TE_RIGHT_SEND, 0),
		  0);
	EXPECT_EQ(-EACCES,
		  by_name("name", O_RDONLY, TE_KIND_CHANNEL, TE_RIGHT_SEND, 0));
	EXPECT_EQ(-EACCES,
		  by_name("name", O_RDONLY, TE_KIND_CHANNEL, BOTH_RIGHTS, 0));
	EXPECT_EQ(-EACCES,
		  by_name("name", O_WRONLY, TE_KIND_CHANNEL, TE_RIGHT_RECV, 0));
	EXPECT_EQ(-EACCES,
		  by_name("name", O_WRONLY, TE_KIND_POOL, TE_RIGHT_RECV, 0));
	EXPECT_EQ(-EACCES, by_name("name", O_ACCMODE, TE_KIND_CHANNEL,
				   TE_RIGHT_RECV, 0));
	EXPECT_EQ(-EBADF,
		  by_name("name", O_PATH, TE_KIND_CHANNEL, TE_RIGHT_RECV, 0));
}

TEST(the_file_and_its_flock_are_untouched)
{
	struct stat before, after;
	int locker, c;

	write_file("name", "contents");
	ASSERT_OK(stat("name", &before));
	locker = open("name", O_RDONLY);
	ASSERT_OK(flock(locker, LOCK_EX));
	c = reopen(locker, TE_RIGHT_RECV, 0);
	EXPECT_TRUE(connected(c, channel_at("name")));
	COMMIT(ev_take(pool_at("name", 1), 1));
	EXPECT_ERRNO(EWOULDBLOCK,
		     flock(open("name", O_RDONLY), LOCK_SH | LOCK_NB));

	/* The channel does not keep the open file, and its lock, alive. */
	close(locker);
	EXPECT_OK(flock(open("name", O_RDONLY), LOCK_EX | LOCK_NB));
	ASSERT_OK(stat("name", &after));
	EXPECT_MEMEQ(&before.st_ctim, &after.st_ctim, sizeof(after.st_ctim));
	EXPECT_STREQ("contents", read_file("name"));
}

TEST(a_named_channel_never_hangs_up)
{
	int in = by_name("name", O_RDONLY | O_CREAT, TE_KIND_CHANNEL,
			 TE_RIGHT_RECV, 0);

	close(channel_at("name"));
	EXPECT_EQ(0, poll_now(in, POLLIN));
	EXPECT_ERRNO(EAGAIN, read(reopen(in, TE_RIGHT_RECV, TE_OPEN_NONBLOCK),
				  (char[8]){ 0 }, 8));
}

TEST(a_name_survives_deletion)
{
	int c = channel_at("name");

	for (int i = 0; i < 3; i++) {
		ASSERT_OK(unlink("name"));
		EXPECT_TRUE(connected(c, channel_at("name")));
	}
	ASSERT_OK(unlink("name"));
	ASSERT_OK(mkdir("elsewhere", 0700));
	EXPECT_FALSE(connected(c, channel_at("elsewhere/name")));
	EXPECT_FALSE(connected(c, channel_at("another")));
}

TEST(a_name_survives_replacement)
{
	int c = channel_at("name");

	write_file("new", "x");
	ASSERT_OK(rename("new", "name"));
	EXPECT_TRUE(connected(c, channel_at("name")));
}

TEST(a_lock_outlives_its_file_and_its_descriptor)
{
	int lock = pool_at("lock", 1);

	COMMIT(ev_take(lock, 1));
	close(lock);
	ASSERT_OK(unlink("lock"));
	EXPECT_BLOCKS(ev_take(pool_at("lock", 1), 1));
}

TEST(another_owner_does_not_inherit_a_name)
{
	int c = channel_at("name");

	need_root();
	ASSERT_OK(chmod(".", 0777));
	ASSERT_OK(unlink("name"));
	JOIN(SPAWN(become(ALICE);
		   EXPECT_FALSE(connected(c, channel_at("name")))));
}

TEST(a_pool_keeps_its_size_while_in_use)
{
	int pool = pool_at("pool", 4);
	struct te_open_args args = {
		.size = sizeof(args),
		.fd = open("pool", O_RDONLY),
		.kind = TE_KIND_POOL,
		.rights = TE_RIGHT_RECV,
		.slots = 3,
	};

	EXPECT_EQ(-EEXIST, control(context(), TE_IOC_OPEN, &args));
	EXPECT_EQ(4, args.slots);
	args.slots = 0;
	EXPECT_OK(close(control(context(), TE_IOC_OPEN, &args)));
	EXPECT_EQ(4, args.slots);

	close(pool);
	args.slots = 0;
	EXPECT_GE(control(context(), TE_IOC_OPEN, &args), 0);
	EXPECT_EQ(1, args.slots);
}

TEST(a_pool_whose_users_died_starts_afresh)
{
	kill_and_reap(PARK(COMMIT(ev_take(pool_at("pool", 2), 2));
			   COMMIT(ev_never())));
	COMMIT(ev_take(pool_at("pool", 5), 5));
}

/* Runs @body as process 1 of new namespaces, where "name" is also at "view". */
static void in_container(uid_t outside, uid_t inside, void (*body)(int channel))
{
	become(outside);
	enter_user_namespace(inside, CLONE_NEWPID | CLONE_NEWNS);
	ASSERT_OK(mount("name", "view", NULL, MS_BIND, NULL));
	JOIN(SPAWN(body(channel_at("view"))));
}

static void greet(int channel)
{
	COMMIT(ev_send(channel, str("hello")));
}

static void expect_sender(int channel, pid_t pid, uid_t id)
{
	const struct te_item *message = result(COMMIT(ev_recv_sender(channel)));

	EXPECT_STREQ("hello", text(message));
	EXPECT_EQ(pid, message->pid);
	EXPECT_EQ(id, message->uid);
	EXPECT_EQ(id, message->gid);
}

static void expect_same_user(int channel)
{
	expect_sender(channel, 0, getuid());
}

static void expect_stranger(int channel)
{
	expect_sender(channel, 0,
		      read_number("/proc/sys/kernel/overflowuid", ""));
}

static void expect_itself(int channel)
{
	POST(ev_send(channel, str("hello")));
	expect_sender(channel, 1, getuid());
}

TEST(containers_see_ids_in_their_own_terms)
{
	int c = channel_at("name");
	const struct te_item *message;

	need_root();
	ASSERT_OK(chmod("name", 0666));
	write_file("view", "x");
	JOIN(SPAWN(in_container(ALICE, 7, expect_itself)));

	SPAWN(in_container(ALICE, 0, greet));
	JOIN(SPAWN(in_container(ALICE, 7, expect_same_user)));

	SPAWN(in_container(ALICE, 0, greet));
	JOIN(SPAWN(in_container(BOB, 0, expect_stranger)));

	SPAWN(in_container(ALICE, 0, greet));
	message = result(COMMIT(ev_recv_sender(c)));
	EXPECT_GT(message->pid, getpid());
	EXPECT_EQ(ALICE, message->uid);
}
