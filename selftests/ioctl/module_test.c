// SPDX-License-Identifier: GPL-2.0
/* What keeps the module loaded. Only a child opens it, so that it can go. */
#include <sys/stat.h>
#include <sys/syscall.h>

#include "raw.h"

FIXTURE(module)
{
	int file;
};

FIXTURE_SETUP(module)
{
	const char *path = getenv("TE_MODULE");

	need_root();
	if (!path)
		SKIP("TE_MODULE does not name a te.ko to load again");
	self->file = open(path, O_RDONLY);
	ASSERT_OK(self->file);
}

FIXTURE_TEARDOWN(module)
{
	if (syscall(SYS_finit_module, self->file, "", 0))
		ASSERT_EQ(EEXIST, errno);
	JOIN(SPAWN(COMMIT(ev_always(NOTHING))));
}

static int unload(void)
{
	return syscall(SYS_delete_module, "te", O_NONBLOCK);
}

static void pinned_by(void (*hold)(void))
{
	pid_t holder = SPAWN(hold(); raise(SIGSTOP));

	WAIT_UNTIL(process_state(holder) == 'T');
	EXPECT_ERRNO(EWOULDBLOCK, unload());
	kill_and_reap(holder);
	WAIT_UNTIL(!unload());
	EXPECT_ERRNO(ENOENT, access(TE_DEVICE, F_OK));
}

static void hold_lease(void)
{
	COMMIT(ev_take(new_pool(1), 1));
	closefrom(STDERR_FILENO + 1);
}

TEST_F(module, is_pinned_by_a_lease_alone)
{
	pinned_by(hold_lease);
}

static void hold_channel(void)
{
	new_channel();
	close(context());
}

TEST_F(module, is_pinned_by_a_channel_alone)
{
	pinned_by(hold_channel);
}

static void leave_message(void)
{
	int file = open("queue", O_RDWR | O_CREAT, 0600);

	COMMIT(ev_post(reopen(file, BOTH_RIGHTS, 0), str("a"), 1));
}

TEST_F(module, is_pinned_by_a_message_until_its_file_is_deleted)
{
	JOIN(SPAWN(leave_message()));
	WAIT_UNTIL(read_number("/sys/module/te/refcnt", "") == 1);
	EXPECT_ERRNO(EWOULDBLOCK, unload());
	ASSERT_OK(unlink("queue"));
	WAIT_UNTIL(!unload());
}

static void hold_timer(void)
{
	ASSERT_EQ(0, issue(prepare(ev_after(3600 * SECOND)), TE_SYNC_START,
			   TE_SYNC_ASYNC));
}

TEST_F(module, unloads_after_a_pending_timer)
{
	pinned_by(hold_timer);
}

TEST(the_device_is_open_to_all)
{
	struct stat st;

	ASSERT_OK(stat(TE_DEVICE, &st));
	EXPECT_EQ(S_IFCHR | 0666, st.st_mode);
}
