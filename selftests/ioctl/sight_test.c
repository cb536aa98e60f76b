// SPDX-License-Identifier: GPL-2.0
/* Which objects a query shows to whom, and that no file system delays it. */
#include <linux/capability.h>
#include <sys/syscall.h>

#include "named.h"
#include "slowfs.h"

#define SLOW (SLOWFS_GETATTR | SLOWFS_LOOKUP | SLOWFS_ACCESS)

static void expect_objects(uid_t reader, int count)
{
	JOIN(SPAWN(become(reader);
		   EXPECT_EQ(count, count_records(TE_RECORD_OBJECT))));
}

static void expect_path(const char *path, __u32 flags)
{
	const struct te_record_object *object = first_record(TE_RECORD_OBJECT);

	ASSERT_TRUE(object);
	EXPECT_STREQ(path, (const char *)object + object->path);
	EXPECT_EQ(TE_OBJECT_NAMED | flags, object->flags);
}

static void drop_capabilities(void)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3,
						   0 };
	struct __user_cap_data_struct none[2] = { 0 };

	ASSERT_OK(syscall(SYS_capset, &header, none));
}

TEST(root_without_capabilities_sees_only_what_it_may_open)
{
	enter_public_folder();
	ASSERT_OK(mkdir("closed", 0700));
	make_file("private", 0600);
	channel_at("private");
	channel_at("closed/public");
	channel_at("own");
	ASSERT_OK(chown("private", ALICE, ALICE));
	ASSERT_OK(chown("closed", ALICE, ALICE));
	drop_capabilities();
	EXPECT_EQ(1, count_records(TE_RECORD_OBJECT));
	ASSERT_OK(unlink("private"));
	EXPECT_EQ(1, count_records(TE_RECORD_OBJECT));
}

static void look_as_subordinate(void)
{
	become(ALICE);
	make_file("private", 0600);
	channel_at("private");
	new_channel();
	ASSERT_OK(unshare(CLONE_NEWUSER));
	raise(SIGSTOP);
	ASSERT_OK(setresuid(1, 1, 1));
	drop_capabilities();
	EXPECT_EQ(0, count_records(TE_RECORD_OBJECT));
	new_channel();
	EXPECT_EQ(1, count_records(TE_RECORD_OBJECT));
}

TEST(a_subordinate_user_is_not_the_one_who_pays_for_it)
{
	pid_t child;

	enter_public_folder();
	child = SPAWN(look_as_subordinate());
	WAIT_UNTIL(process_state(child) == 'T');
	write_file(proc_path(child, "uid_map"), "1 %u 1", BOB);
	ASSERT_OK(kill(child, SIGCONT));
	JOIN(child);
}

TEST(whoever_loses_the_permission_loses_the_sight)
{
	enter_public_folder();
	make_file("lock", 0644);
	PARK(become(BOB); pool_at("lock", 1); COMMIT(ev_never()));
	expect_objects(BOB, 1);
	set_acl("lock", BOB, false);
	expect_objects(BOB, 0);
	expect_objects(CAROL, 1);
}

TEST(a_deleted_file_is_shown_to_those_whom_it_admitted)
{
	enter_public_folder();
	pool_at("lock", 1);
	ASSERT_OK(unlink("lock"));
	become(BOB);
	expect_path("/run/lock/lock", TE_OBJECT_DELETED);
}

TEST(a_file_without_a_path_is_shown_to_whoever_opened_it)
{
	int ends[2];

	become(ALICE);
	ASSERT_OK(pipe(ends));
	reopen(ends[0], TE_RIGHT_RECV, 0);
	EXPECT_EQ(1, count_records(TE_RECORD_OBJECT));
}

/* In a new mount namespace, the folder "host" is at "guest" and nowhere else. */
static void enter_container(void)
{
	ASSERT_OK(unshare(CLONE_NEWNS));
	ASSERT_OK(mount("host", "guest", NULL, MS_BIND, NULL));
	ASSERT_OK(mount("cover", "host", "tmpfs", 0, NULL));
}

static void make_host_and_guest(void)
{
	enter_public_folder();
	ASSERT_OK(mkdir("host", 0755));
	ASSERT_OK(mkdir("guest", 0755));
	make_file("host/lock", 0644);
}

TEST(each_side_of_a_container_sees_its_own_path)
{
	make_host_and_guest();
	pool_at("host/lock", 1);
	JOIN(SPAWN(enter_container(); become(BOB); pool_at("guest/lock", 1);
		   expect_path("/run/lock/guest/lock", 0)));
	expect_path("/run/lock/host/lock", 0);
	ASSERT_OK(unlink("host/lock"));
	enter_container();
	expect_path("/run/lock/guest/lock", TE_OBJECT_DELETED);
}

TEST(a_path_that_leads_elsewhere_for_the_reader_is_marked)
{
	make_host_and_guest();
	PARK(enter_container(); pool_at("guest/lock", 1); COMMIT(ev_never()));
	expect_path("/run/lock/guest/lock", TE_OBJECT_UNREACHABLE);
	expect_objects(BOB, 0);
}

static void expect_no_wait(struct slowfs *fs, uid_t reader)
{
	_Atomic bool *done = shared(sizeof(*done));
	pid_t child;

	slowfs_hold(fs, SLOW);
	child = SPAWN(if (reader) become(reader);
		      expect_path("/run/lock/slow/dir/lock", 0); *done = true);
	WAIT_UNTIL(*done || fs->waiting);
	EXPECT_EQ(0, fs->waiting);
	slowfs_hold(fs, 0);
	JOIN(child);
}

static void query_past_slow_file_system(const char *options)
{
	struct slowfs *fs;

	enter_public_folder();
	fs = slowfs_mount("slow", options);
	PARK(become(ALICE); pool_at("slow/dir/lock", 1); COMMIT(ev_never()));
	expect_no_wait(fs, BOB);
	expect_no_wait(fs, ALICE);
	expect_no_wait(fs, 0);
}

TEST(a_query_waits_for_no_lookup)
{
	query_past_slow_file_system("");
}

TEST(a_query_waits_for_no_attributes)
{
	query_past_slow_file_system("default_permissions");
}

TEST(an_open_that_waits_for_its_file_system_delays_nobody)
{
	struct slowfs *fs;
	pid_t child;
	int file;

	enter_public_folder();
	fs = slowfs_mount("slow", "default_permissions");
	file = open("slow/name", O_RDONLY);
	slowfs_hold(fs, SLOW);
	child = SPAWN(become(ALICE); reopen(file, TE_RIGHT_RECV, 0));
	WAIT_UNTIL(fs->waiting || process_state(child) == 'Z');
	JOIN(SPAWN(become(BOB); channel_at("name");
		   EXPECT_GE(count_records(TE_RECORD_OBJECT), 1)));
	slowfs_hold(fs, 0);
	JOIN(child);
}

TEST(a_query_about_a_file_checks_its_arguments)
{
	__u64 room[128];
	struct te_query_file_args args = {
		.size = sizeof(args),
		.buf = (uintptr_t)room,
		.fd = CLOSED_FD,
	};
	__u32 unused;

	EXPECT_EQ(-EBADF, control(context(), TE_IOC_QUERY_FILE, &args));
	make_file("lock", 0644);
	args.fd = open("lock", O_PATH);
	args.flags = 1;
	EXPECT_EQ(-EINVAL, control(context(), TE_IOC_QUERY_FILE, &args));
	args.flags = 0;
	EXPECT_EQ(-ENOBUFS, control(context(), TE_IOC_QUERY_FILE, &args));
	unused = args.buf_len;
	pool_at("lock", 1);
	args.buf_len = sizeof(room);
	EXPECT_EQ(0, control(context(), TE_IOC_QUERY_FILE, &args));
	EXPECT_GE(args.buf_len, unused + sizeof(struct te_record_object));
}
