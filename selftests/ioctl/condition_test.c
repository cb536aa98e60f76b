// SPDX-License-Identifier: GPL-2.0
/* Steps that wait for the world: a time, a descriptor, a hang-up. */
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/mount.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>

#include "raw.h"

TEST(after_waits_and_empties_the_value)
{
	__u64 start = now();

	EXPECT_STREQ("", outcome(COMMIT(ev_seq(ev_always(str("x")),
					       ev_after(30 * MS)))));
	EXPECT_GE(now() - start, 30 * MS);
	COMMIT(ev_after(0));
}

TEST(after_takes_an_absolute_time)
{
	__u64 time = now() + 30 * MS;

	COMMIT(ev_flags(TE_NODE_ABSOLUTE, ev_after(time)));
	EXPECT_GE(now(), time);
	COMMIT(ev_flags(TE_NODE_ABSOLUTE, ev_after(1)));
}

TEST(distant_times_do_not_wrap)
{
	static const __u64 times[] = { INT64_MAX, 1ULL << 63, UINT64_MAX };

	for (size_t i = 0; i < ARRAY_SIZE(times); i++) {
		struct sync *sync = prepare(ev_never());

		EXPECT_BLOCKS(ev_after(times[i]));
		EXPECT_BLOCKS(ev_flags(TE_NODE_ABSOLUTE, ev_after(times[i])));
		sync->args.deadline = times[i];
		EXPECT_EQ(-EAGAIN, issue(sync, TE_SYNC_START, TE_SYNC_NOWAIT));
	}
}

TEST(the_earliest_timer_wins_and_delays_no_partner)
{
	struct event late = ev_named("late", ev_after(3600 * SECOND));
	int c = new_channel();
	struct sync *waiter = POST(ev_choose(late, ev_recv(c)));

	EXPECT_STREQ("soon",
		     outcome(COMMIT(ev_choose(
			     late, ev_named("soon", ev_after(5 * MS))))));
	COMMIT(ev_send(c, str("message")));
	EXPECT_STREQ("message", outcome(FINISH(waiter)));
}

TEST(a_timer_holds_back_the_whole_transaction)
{
	int c = new_channel();
	__u64 start = now();
	pid_t receiver = SPAWN(COMMIT(ev_seq(ev_recv(c), ev_after(100 * MS))));

	COMMIT(ev_send(c, NOTHING));
	EXPECT_GE(now() - start, 100 * MS);
	JOIN(receiver);
}

static void wait_on_own_clock(void)
{
	__u64 time = now() + 30 * MS;

	COMMIT(ev_flags(TE_NODE_ABSOLUTE, ev_after(time)));
	EXPECT_GE(now(), time);
	EXPECT_BLOCKS(ev_never());
}

TEST(times_are_those_of_the_time_namespace)
{
	if (unshare(CLONE_NEWTIME))
		SKIP("cannot create a time namespace: %m");
	write_file("/proc/self/timens_offsets", "monotonic 86400 0");
	JOIN(SPAWN(wait_on_own_clock()));
}

TEST(ready_reports_events_and_consumes_nothing)
{
	int fds[2];
	pid_t waiter;

	ASSERT_OK(pipe(fds));
	EXPECT_EQ(POLLOUT,
		  result(COMMIT(ev_ready(fds[1], POLLIN | POLLOUT)))->aux);
	EXPECT_BLOCKS(ev_ready(fds[0], POLLIN));
	waiter = PARK(EXPECT_EQ(POLLIN,
				result(COMMIT(ev_ready(fds[0], POLLIN)))->aux));
	ASSERT_EQ(1, write(fds[1], "x", 1));
	JOIN(waiter);
	EXPECT_EQ(POLLIN, poll_now(fds[0], POLLIN));
}

TEST(ready_always_reports_errors_and_hangups)
{
	int in[2], out[2];

	ASSERT_OK(pipe(in));
	ASSERT_OK(pipe(out));
	close(in[1]);
	close(out[0]);
	EXPECT_EQ(POLLHUP, result(COMMIT(ev_ready(in[0], POLLIN)))->aux);
	EXPECT_EQ(POLLERR, result(COMMIT(ev_ready(out[1], POLLPRI)))->aux);
}

TEST(a_regular_file_is_always_ready)
{
	write_file("file", "x");
	EXPECT_EQ(
		POLLIN,
		result(COMMIT(ev_ready(open("file", O_RDONLY), POLLIN)))->aux);
}

TEST(readiness_that_has_passed_does_not_count)
{
	int c = new_channel(), counter = eventfd(1, 0);
	struct sync *waiter =
		POST(ev_seq(ev_ready(counter, POLLIN), ev_recv(c)));
	eventfd_t value;

	ASSERT_OK(eventfd_read(counter, &value));
	EXPECT_BLOCKS(ev_send(c, NOTHING));
	EXPECT_TRUE(still_waits(waiter));
}

TEST(readiness_that_only_the_owner_can_see_passes_too)
{
	struct signalfd_siginfo taken;
	struct sync *waiter;
	sigset_t set;
	int fd;

	sigemptyset(&set);
	sigaddset(&set, SIGUSR1);
	ASSERT_OK(sigprocmask(SIG_BLOCK, &set, NULL));
	fd = signalfd(-1, &set, 0);
	raise(SIGUSR1);
	waiter = UPCALL(ev_seq(ev_call(0), ev_ready(fd, POLLIN)));
	ASSERT_OK(read(fd, &taken, sizeof(taken)));
	EXPECT_EQ(-EAGAIN, answer(waiter, ev_always(NOTHING), TE_SYNC_NOWAIT));
	raise(SIGUSR1);
	FINISH(waiter);
}

/* This file reports a change to one poll only. */
static int open_own_mounts(void)
{
	if (unshare(CLONE_NEWNS))
		SKIP("cannot create a mount namespace: %m");
	ASSERT_OK(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	return open("/proc/self/mounts", O_RDONLY);
}

static void change_mounts(void)
{
	ASSERT_OK(mount("none", "/mnt", "tmpfs", 0, NULL));
}

TEST(an_event_that_a_poll_consumes_is_reported_once)
{
	int mounts = open_own_mounts();

	change_mounts();
	ASSERT_EQ(0, attempt(ev_ready(mounts, POLLPRI)));
	EXPECT_BLOCKS(ev_ready(mounts, POLLPRI));
}

TEST(a_consumed_event_lasts_until_the_partner_comes)
{
	int mounts = open_own_mounts(), c = new_channel();
	struct sync *waiter = POST(
		ev_seq3(ev_ready(mounts, POLLPRI), ev_recv(c), ev_call(0)));

	change_mounts();
	EXPECT_TRUE(still_waits(waiter));
	POST(ev_send(c, NOTHING));
	ASSERT_EQ(0, issue(waiter, TE_SYNC_WAIT, TE_SYNC_NOWAIT));
	EXPECT_EQ(0, answer(waiter, ev_ready(mounts, POLLPRI), TE_SYNC_NOWAIT));
}

TEST(a_consumed_event_counts_in_every_branch)
{
	struct event changed = ev_ready(open_own_mounts(), POLLPRI);

	change_mounts();
	EXPECT_EQ(0, attempt(ev_choose(ev_seq(changed, ev_never()), changed)));
}

TEST(a_pidfd_gives_the_death_of_a_peer)
{
	pid_t peer = SPAWN(pause());
	int pidfd = syscall(SYS_pidfd_open, peer, 0);
	struct sync *waiter =
		POST(ev_choose(ev_recv(new_channel()),
			       ev_named("died", ev_ready(pidfd, POLLIN))));

	close(pidfd);
	kill_and_reap(peer);
	EXPECT_STREQ("died", outcome(FINISH(waiter)));
}

TEST(hangup_follows_the_last_partner)
{
	static const int rights[] = { TE_RIGHT_RECV, TE_RIGHT_SEND };

	for (int i = 0; i < 2; i++) {
		int c = new_channel();
		int ours = reopen(c, rights[i], 0),
		    theirs = reopen(c, rights[!i], 0);
		struct sync *waiter = POST(ev_hangup(ours));

		close(c);
		EXPECT_TRUE(still_waits(waiter));
		close(theirs);
		FINISH(waiter);
		COMMIT(ev_hangup(ours));
	}
}

TEST(an_offer_outlives_its_descriptor_and_defers_hangup)
{
	int c = new_channel();
	int in = reopen(c, TE_RIGHT_RECV, 0);
	struct sync *sender = POST(ev_send(c, str("last")));

	close(c);
	EXPECT_BLOCKS(ev_hangup(in));
	EXPECT_STREQ("last", outcome(COMMIT(ev_recv(in))));
	FINISH(sender);
	COMMIT(ev_hangup(in));
}
