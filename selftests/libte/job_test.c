// SPDX-License-Identifier: GPL-2.0
/* Leases of other processes and of open files, conversions, resizing, and halted takers. */
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sched.h>

#include "common.h"
#include "process.h"
#include "snapshot.h"

#define STRANGER 4242

static int open_lock(void)
{
	int fd = te_pool_open("lock", 1, 0, NULL);

	ASSERT_GE(fd, 0);
	return fd;
}

static int pidfd_of(pid_t pid)
{
	int fd = syscall(SYS_pidfd_open, pid, 0);

	ASSERT_OK(fd);
	return fd;
}

static bool is_free(int lock)
{
	return !te_poll(te_seq(te_take(lock, 1), te_give(lock, 0)), NULL);
}

static unsigned int last_ending(int lock)
{
	te_value slot;
	unsigned int ending;

	ASSERT_EQ(0, te_sync(te_take(lock, 1), &slot));
	ending = slot.aux;
	te_value_free(&slot);
	ASSERT_EQ(0, te_sync(te_give(lock, 0), NULL));
	return ending;
}

static pid_t waiting(pid_t pid)
{
	WAIT_UNTIL(sync_flags(pid) >= 0);
	return pid;
}

TEST(a_lease_of_a_file_ends_with_its_last_close)
{
	int lock = open_lock(), file = te_pool_for_file(lock, 0);
	pid_t child;

	ASSERT_EQ(0, te_sync(te_take(file, 1), NULL));
	EXPECT_EQ(-ENOLCK, te_sync(te_give(lock, TE_ANY_SLOT), NULL));
	child = SPAWN(pause());
	close(file);
	EXPECT_FALSE(is_free(lock));
	EXPECT_EQ(TE_HOLDS_ALONE, te_holds("lock", child, 0));
	kill_and_reap(child);
	EXPECT_TRUE(is_free(lock));

	file = te_pool_for_file(lock, 0);
	ASSERT_EQ(0, te_sync(te_take(file, 1), NULL));
	JOIN(SPAWN(ASSERT_EQ(0, te_sync(te_give(file, 0), NULL))));
	ASSERT_EQ(0, te_poll(te_take(file, 1), NULL));
	close(file);
	EXPECT_EQ(TE_ENDED_GIVEN, last_ending(lock));
}

TEST(with_for_life_it_also_waits_for_its_process)
{
	int lock = open_lock(), told = new_channel();
	pid_t child = SPAWN(
		int file = te_pool_for_file(lock, TE_FOR_LIFE);
		ASSERT_EQ(0, te_sync(te_take(file, 1), NULL)); close(file);
		te_sync(te_send(told, te_nothing()), NULL); pause());

	ASSERT_EQ(0, te_sync(te_recv(told), NULL));
	EXPECT_FALSE(is_free(lock));
	kill_and_reap(child);
	EXPECT_NE(TE_ENDED_GIVEN, last_ending(lock));
}

TEST(a_lease_for_a_process_is_that_process_s)
{
	int lock = open_lock(), go = new_channel();
	pid_t child = SPAWN(te_sync(te_recv(go), NULL);
			    ASSERT_EQ(0, te_sync(te_downgrade(lock), NULL));
			    te_sync(te_recv(go), NULL));
	int pidfd = pidfd_of(child);
	int proxy = te_pool_for_process(lock, pidfd, 0);

	JOIN(SPAWN(ASSERT_EQ(0, te_sync(te_take(proxy, 1), NULL))));
	EXPECT_EQ(TE_HOLDS_ALONE, te_holds("lock", child, 0));
	EXPECT_EQ(0, te_holds("lock", getpid(), TE_ANCESTORS));
	for (int i = 0; i < 2; i++) {
		EXPECT_FALSE(is_free(lock));
		ASSERT_EQ(0, te_sync(te_send(go, te_nothing()), NULL));
	}
	JOIN(child);
	EXPECT_TRUE(is_free(lock));
	EXPECT_EQ(-ESRCH, te_pool_for_process(lock, pidfd, 0));
	WAIT_UNTIL(te_sync(te_take(proxy, 1), NULL) == -ESRCH);
	EXPECT_TRUE(is_free(lock));
}

TEST(bad_arguments_are_refused)
{
	int lock = open_lock(), self = pidfd_of(getpid());
	pid_t zombie = SPAWN();

	EXPECT_EQ(0, te_require(TE_API_VERSION, TE_FEATURE_JOBS));
	EXPECT_EQ(-EINVAL, te_pool_for_file(lock, TE_EXISTING));
	EXPECT_EQ(-EINVAL, te_pool_for_process(lock, self, TE_FOR_LIFE));
	EXPECT_EQ(-EBADF, te_pool_for_file(999, 0));
	EXPECT_EQ(-EBADF, te_pool_for_process(lock, -1, 0));
	EXPECT_EQ(-EBADF, te_pool_for_process(lock, 999, 0));
	EXPECT_EQ(-EBADFD, te_pool_for_file(new_channel(), 0));
	EXPECT_EQ(-EBADFD, te_pool_for_file(self, 0));
	EXPECT_EQ(-EBADFD, te_pool_for_process(lock, lock, 0));
	WAIT_UNTIL(process_state(zombie) == 'Z');
	EXPECT_EQ(-ESRCH, te_pool_for_process(lock, pidfd_of(zombie), 0));
	EXPECT_EQ(-ENOLCK, te_sync(te_upgrade(lock), NULL));
	EXPECT_EQ(-ERANGE, te_pool_resize("lock", 0));
	EXPECT_EQ(-ERANGE, te_pool_resize("lock", 1 << 20));
	EXPECT_EQ(-ENOENT, te_pool_resize("missing", 2));
	EXPECT_EQ(-EINVAL, te_create("idle", 04755));
	EXPECT_EQ(1, te_create("idle", 0600));
	EXPECT_EQ(0, te_create("idle", 0666));
	EXPECT_EQ(-ESRCH, te_pool_resize("idle", 2));
	EXPECT_EQ(-EINVAL, te_flock(NULL, 0, 0));
}

TEST(a_lock_stays_one_whatever_its_size)
{
	int lock = open_lock(),
	    slots = te_pool_open("lock", 1, TE_COUNTED, NULL);
	unsigned int size;

	ASSERT_EQ(0, te_pool_resize("lock", 3));
	EXPECT_EQ(-EEXIST, te_pool_open("lock", 2, 0, &size));
	EXPECT_EQ(3, size);
	ASSERT_EQ(0, te_sync(te_take(lock, 1), NULL));
	EXPECT_FALSE(is_free(open_lock()));
	EXPECT_EQ(-EAGAIN, te_poll(te_take(slots, 1), NULL));
	ASSERT_EQ(0, te_sync(te_give(lock, 0), NULL));
	for (int i = 0; i < 3; i++)
		EXPECT_EQ(0, te_poll(te_take(slots, 1), NULL));
	EXPECT_EQ(TE_HOLDS_SLOTS, te_holds("lock", getpid(), 0));
}

/* A writer that waits behind a reader keeps later readers out, but only while it can run. */
static void check_halt(pid_t (*start_writer)(int lock), void (*halt)(pid_t),
		       void (*resume)(pid_t))
{
	int lock = open_lock();
	pid_t writer, reader;

	ASSERT_EQ(0, te_sync(te_take_shared(lock), NULL));
	writer = waiting(start_writer(lock));
	reader = waiting(
		SPAWN(ASSERT_EQ(0, te_sync(te_take_shared(lock), NULL))));
	halt(writer);
	JOIN(reader);
	ASSERT_EQ(0, te_sync(te_give(lock, TE_ANY_SLOT), NULL));
	EXPECT_TRUE(is_free(lock));
	EXPECT_TRUE(sync_flags(writer) & TE_WAITER_STOPPED);
	resume(writer);
	JOIN(writer);
}

static pid_t blocking_writer(int lock)
{
	return SPAWN(ASSERT_EQ(0, te_sync(te_take(lock, 1), NULL)));
}

static void write_in_loop(int lock)
{
	struct te_completion done;
	te_queue *queue;

	ASSERT_EQ(0, te_queue_new(&queue));
	ASSERT_GE(te_queue_start(queue, te_take(lock, 1), TE_NO_DEADLINE, NULL),
		  0);
	while (te_queue_next(queue, &done) <= 0)
		poll(&(struct pollfd){ te_queue_fd(queue), POLLIN, 0 }, 1, -1);
	ASSERT_EQ(0, done.status);
}

static pid_t looping_writer(int lock)
{
	return SPAWN(write_in_loop(lock));
}

static void go_on(pid_t pid)
{
	ASSERT_OK(kill(pid, SIGCONT));
}

TEST(a_stopped_waiter_holds_nobody_up)
{
	check_halt(blocking_writer, stop, go_on);
	check_halt(looping_writer, stop, go_on);
}

static void trace(pid_t pid)
{
	if (ptrace(PTRACE_SEIZE, pid, 0, 0))
		SKIP("cannot trace: %m");
	ASSERT_OK(ptrace(PTRACE_INTERRUPT, pid, 0, 0));
	ASSERT_OK(waitpid(pid, NULL, __WALL));
}

static void untrace(pid_t pid)
{
	ASSERT_OK(ptrace(PTRACE_DETACH, pid, 0, 0));
}

TEST(nor_does_a_traced_one)
{
	check_halt(blocking_writer, trace, untrace);
	check_halt(looping_writer, trace, untrace);
}

static void put(const char *path, long number)
{
	FILE *file = fopen(path, "we");

	ASSERT_TRUE(file);
	fprintf(file, "%ld", number);
	ASSERT_OK(fclose(file));
}

static void freeze(pid_t pid)
{
	put("cgroups/te-frozen/cgroup.procs", pid);
	put("cgroups/te-frozen/cgroup.freeze", 1);
	WAIT_UNTIL(read_number("cgroups/te-frozen/cgroup.events", "frozen "));
}

static void thaw(pid_t pid __attribute__((unused)))
{
	put("cgroups/te-frozen/cgroup.freeze", 0);
}

TEST(nor_does_a_frozen_one)
{
	NEED_MODULE("only a guest's cgroups are the test's own");
	need_root();
	ASSERT_OK(mkdir("cgroups", 0700));
	ASSERT_OK(unshare(CLONE_NEWNS));
	ASSERT_OK(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	ASSERT_OK(mount("none", "cgroups", "cgroup2", 0, NULL));
	ASSERT_OK(mkdir("cgroups/te-frozen", 0700));
	check_halt(blocking_writer, freeze, thaw);
	check_halt(looping_writer, freeze, thaw);
	WAIT_UNTIL(!rmdir("cgroups/te-frozen"));
}

TEST(strangers_get_nothing_from_a_replaced_file)
{
	pid_t idle, waiter;
	int lock, root = pidfd_of(getpid());

	need_root();
	ASSERT_OK(chmod(".", 0755));
	ASSERT_EQ(1, te_create("lock", 0644));
	lock = open_lock();
	ASSERT_EQ(0, te_sync(te_take(lock, 1), NULL));
	waiter = waiting(SPAWN(
		become(STRANGER);
		EXPECT_EQ(-EPERM, te_pool_for_process(open_lock(), root, 0));
		EXPECT_EQ(-EACCES, te_pool_resize("lock", 2));
		EXPECT_EQ(-EACCES, te_sync(te_take(open_lock(), 1), NULL))));
	idle = SPAWN(
		become(STRANGER); int own = open_lock(); raise(SIGSTOP);
		EXPECT_EQ(-EACCES, te_poll(te_take(own, 1), NULL));
		EXPECT_EQ(-EACCES,
			  te_poll(te_take(te_pool_for_file(own, 0), 1), NULL)));
	WAIT_UNTIL(process_state(idle) == 'T');

	ASSERT_OK(unlink("lock"));
	EXPECT_FALSE(is_free(open_lock()));
	JOIN(waiter);
	ASSERT_EQ(0, te_sync(te_give(lock, 0), NULL));
	go_on(idle);
	JOIN(idle);
	EXPECT_TRUE(is_free(lock));
}
