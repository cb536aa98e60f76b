// SPDX-License-Identifier: GPL-2.0
/* A file that takes the place of a deleted one: whom it admits, and that it splits no lock. */
#include "named.h"

static int receiver_at(const char *path)
{
	return by_name(path, O_RDONLY, TE_KIND_CHANNEL, TE_RIGHT_RECV, 0);
}

/* What Bob gets when he opens the object that the open @file names: 0 or -errno. */
static int bob_opens(int file, int kind)
{
	int *fd = shared(sizeof(*fd));

	JOIN(SPAWN(become(BOB);
		   *fd = open_object(file, kind, TE_RIGHT_RECV, 0, 0)));
	return *fd < 0 ? *fd : 0;
}

static void bob_waits_at(const char *path)
{
	PARK(become(BOB); COMMIT(ev_recv(receiver_at(path))));
}

static void hold(const char *path)
{
	COMMIT(ev_take(pool_at(path, 1), 1));
}

static bool is_held(const char *path)
{
	int pool = pool_at(path, 1), err;

	ASSERT_GE(pool, 0);
	err = attempt(ev_take(pool, 1));
	close(pool);
	return err == -ETIMEDOUT;
}

TEST(a_channel_passes_only_to_a_file_that_grants_as_much)
{
	static const struct {
		mode_t old, new;
		gid_t new_group;
		bool passes;
	} cases[] = {
		{ 0600, 0600, 0, true },    { 0600, 0666, 0, true },
		{ 0644, 0600, 0, false },   { 0622, 0644, 0, false },
		{ 0660, 0606, 0, false },   { 0755, 0644, 0, true },
		{ 0660, 0660, BOB, false }, { 0604, 0604, BOB, false },
		{ 0600, 0600, BOB, true },  { 0640, 0644, BOB, true },
	};

	enter_public_folder();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char name[] = { 'a' + i, 0 };
		int old;

		make_file(name, cases[i].old);
		old = channel_at(name);
		make_file(name, cases[i].new);
		ASSERT_OK(chown(name, 0, cases[i].new_group));
		if (connected(old, channel_at(name)) != cases[i].passes)
			th_fail(TH_HERE, "wrong from %o to %o of group %u",
				cases[i].old, cases[i].new, cases[i].new_group);
	}
}

TEST(access_control_lists_count)
{
	static const struct {
		uid_t old, new;
		bool may_read, passes;
	} cases[] = {
		{ BOB, BOB, true, true },
		{ BOB, CAROL, true, false },
		{ BOB, 0, true, false },
		{ 0, BOB, false, false },
	};

	enter_public_folder();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		mode_t mode = cases[i].may_read ? 0640 : 0644;
		char name[] = { 'a' + i, 0 };
		int old;

		make_file(name, mode);
		if (cases[i].old)
			set_acl(name, cases[i].old, cases[i].may_read);
		old = channel_at(name);
		make_file(name, mode);
		if (cases[i].new)
			set_acl(name, cases[i].new, cases[i].may_read);
		if (connected(old, channel_at(name)) != cases[i].passes)
			th_fail(TH_HERE, "case %zu is wrong", i);
	}
}

TEST(a_descriptor_of_the_old_file_opens_nothing_that_the_new_forbids)
{
	int old;

	enter_public_folder();
	make_file("name", 0644);
	old = open("name", O_RDONLY);
	make_file("name", 0600);
	EXPECT_EQ(-EACCES, bob_opens(old, TE_KIND_POOL));
	channel_at("name");
	pool_at("name", 1);
	EXPECT_EQ(-EACCES, bob_opens(old, TE_KIND_CHANNEL));
	EXPECT_EQ(-EACCES, bob_opens(old, TE_KIND_POOL));

	/* What the new file allows, the old one still reaches. */
	ASSERT_OK(chmod("name", 0644));
	JOIN(SPAWN(int new = channel_at("name"); become(BOB);
		   EXPECT_TRUE(connected(reopen(old, TE_RIGHT_RECV, 0), new))));
}

TEST(a_waiter_on_a_hard_link_gets_nothing_from_a_more_private_file)
{
	enter_public_folder();
	make_file("name", 0644);
	channel_at("name");
	ASSERT_OK(link("name", "link"));
	bob_waits_at("link");
	make_file("name", 0600);
	EXPECT_BLOCKS(ev_send(channel_at("name"), str("secret")));
}

TEST(a_hard_link_opens_nothing_that_the_new_file_forbids)
{
	int old;

	enter_public_folder();
	make_file("name", 0644);
	channel_at("name");
	pool_at("name", 1);
	ASSERT_OK(link("name", "link"));
	make_file("name", 0644);
	channel_at("name");
	pool_at("name", 1);
	old = open("link", O_RDONLY);
	EXPECT_EQ(0, bob_opens(old, TE_KIND_CHANNEL));
	ASSERT_OK(chmod("name", 0600));
	EXPECT_EQ(-EACCES, bob_opens(old, TE_KIND_CHANNEL));
	EXPECT_EQ(-EACCES, bob_opens(old, TE_KIND_POOL));
}

TEST(a_chmod_before_the_deletion_hides_no_waiter)
{
	enter_public_folder();
	make_file("name", 0600);
	channel_at("name");
	ASSERT_OK(chmod("name", 0644));
	bob_waits_at("name");
	ASSERT_OK(chmod("name", 0600));
	channel_at("name");
	make_file("name", 0600);
	EXPECT_BLOCKS(ev_send(channel_at("name"), str("secret")));
}

TEST(nor_does_a_chmod_before_the_channel_is_opened)
{
	int old;

	enter_public_folder();
	make_file("name", 0644);
	old = open("name", O_RDONLY);
	ASSERT_OK(chmod("name", 0600));
	PARK(become(BOB); COMMIT(ev_recv(reopen(old, TE_RIGHT_RECV, 0))));
	make_file("name", 0600);
	EXPECT_BLOCKS(ev_send(channel_at("name"), str("secret")));
}

TEST(nor_does_a_chown)
{
	enter_public_folder();
	make_file("name", 0600);
	ASSERT_OK(chown("name", BOB, 0));
	bob_waits_at("name");
	ASSERT_OK(chown("name", 0, 0));
	make_file("name", 0600);
	EXPECT_BLOCKS(ev_send(channel_at("name"), str("secret")));
}

TEST(a_lock_passes_to_a_more_private_file)
{
	make_file("lock", 0666);
	hold("lock");
	make_file("lock", 0600);
	EXPECT_TRUE(is_held("lock"));
}

TEST(a_hard_link_keeps_reaching_the_lock)
{
	hold("first");
	ASSERT_OK(link("first", "second"));
	for (int i = 0; i < 2; i++) {
		make_file("first", 0644);
		EXPECT_TRUE(is_held("first"));
	}
	EXPECT_TRUE(is_held("second"));
	make_file("second", 0644);
	EXPECT_TRUE(is_held("second"));
	EXPECT_TRUE(is_held("first"));
}

TEST(a_lock_is_known_by_each_path_that_was_used)
{
	hold("first");
	ASSERT_OK(rename("first", "second"));
	EXPECT_TRUE(is_held("second"));
	make_file("second", 0644);
	EXPECT_TRUE(is_held("second"));
}

TEST(a_lock_follows_a_chown)
{
	enter_public_folder();
	hold("lock");
	ASSERT_OK(chown("lock", ALICE, ALICE));
	JOIN(SPAWN(become(ALICE); make_file("lock", 0600);
		   EXPECT_TRUE(is_held("lock"))));
}

TEST(another_owners_file_in_between_splits_no_lock)
{
	enter_public_folder();
	hold("lock");
	PARK(become(BOB); make_file("lock", 0644); hold("lock");
	     COMMIT(ev_never()));
	make_file("lock", 0644);
	EXPECT_TRUE(is_held("lock"));
	EXPECT_EQ(1, count_records(TE_RECORD_OBJECT));
}

/* Shows the current folder at "mapped", where root's files are Alice's. */
static void mount_idmapped(void)
{
	struct mount_attr attr = { .attr_set = MOUNT_ATTR_IDMAP };
	int tree = open_tree(AT_FDCWD, ".", OPEN_TREE_CLONE);
	pid_t child = SPAWN(ASSERT_OK(unshare(CLONE_NEWUSER)); raise(SIGSTOP));

	WAIT_UNTIL(process_state(child) == 'T');
	write_file(proc_path(child, "uid_map"), "0 %u 1", ALICE);
	write_file(proc_path(child, "gid_map"), "0 %u 1", ALICE);
	attr.userns_fd = open(proc_path(child, "ns/user"), O_RDONLY);
	if (mount_setattr(tree, "", AT_EMPTY_PATH, &attr, sizeof(attr)))
		SKIP("tmpfs has no idmapped mounts: %m");
	ASSERT_OK(mkdir("mapped", 0755));
	ASSERT_OK(move_mount(tree, "", AT_FDCWD, "mapped",
			     MOVE_MOUNT_F_EMPTY_PATH));
}

TEST(an_idmapped_mount_splits_no_lock)
{
	enter_public_folder();
	mount_idmapped();
	hold("lock");
	JOIN(SPAWN(become(ALICE); make_file("mapped/lock", 0600);
		   EXPECT_TRUE(is_held("mapped/lock"))));
	EXPECT_TRUE(is_held("lock"));
}

TEST(an_overlay_splits_no_lock)
{
	static const char *const folders[] = { "low", "up", "work", "both" };

	enter_public_folder();
	for (size_t i = 0; i < ARRAY_SIZE(folders); i++)
		ASSERT_OK(mkdir(folders[i], 0755));
	make_file("low/lock", 0644);
	ASSERT_OK(mount("overlay", "both", "overlay", 0,
			"lowerdir=low,upperdir=up,workdir=work"));
	hold("both/lock");
	ASSERT_OK(chmod("both/lock", 0600));
	EXPECT_TRUE(is_held("both/lock"));
	make_file("both/lock", 0644);
	EXPECT_TRUE(is_held("both/lock"));
}

TEST(replaced_files_are_let_go)
{
	long long before;

	enter_public_folder();
	become(CAROL);
	pool_at("lock", 1);
	before = user_bytes(CAROL);
	for (int i = 0; i < 50; i++) {
		make_file("lock", 0644);
		close(pool_at("lock", 1));
	}
	EXPECT_EQ(before, user_bytes(CAROL));
}

TEST(a_file_is_let_go_whoever_closes_its_object_last)
{
	int pool;

	enter_public_folder();
	ASSERT_OK(mkdir("mount", 0755));
	ASSERT_OK(mount("mount", "mount", "tmpfs", 0, NULL));
	close(pool_at("mount/lock", 1));
	ASSERT_OK(umount("mount"));

	ASSERT_OK(mount("mount", "mount", "tmpfs", 0, NULL));
	pool = pool_at("mount/lock", 1);
	ASSERT_OK(setresuid(BOB, 0, 0));
	close(pool);
	WAIT_UNTIL(!umount("mount"));
}
