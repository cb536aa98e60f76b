// SPDX-License-Identifier: GPL-2.0
/* A sync commits or does nothing, in its turn, and its result is never dropped. */
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "raw.h"

static void expect_message(int channel, const char *message)
{
	EXPECT_STREQ(message, outcome(COMMIT(ev_recv(channel))));
}

TEST(a_timeout_leaves_partners_as_they_were)
{
	int c = new_channel(), pool = new_pool(1);
	struct sync *sender = POST(ev_send(c, str("kept")));
	struct sync *sync =
		prepare(ev_seq3(ev_take(pool, 1), ev_recv(c), ev_recv(c)));

	sync->args.deadline = now() + 30 * MS;
	EXPECT_EQ(-ETIMEDOUT, issue(sync, TE_SYNC_START, 0));
	EXPECT_GE(now(), sync->args.deadline);
	EXPECT_EQ(-ENOENT, issue(sync, TE_SYNC_WAIT, 0));
	EXPECT_EQ(0, count_records(TE_RECORD_LEASE));
	EXPECT_TRUE(still_waits(sender));
	expect_message(c, "kept");
}

TEST(a_past_deadline_still_commits_what_needs_no_wait)
{
	int c = new_channel();
	struct sync *sync = prepare(ev_seq(ev_recv(c), ev_recv(c)));

	sync->args.deadline = 1;
	POST(ev_send(c, NOTHING));
	EXPECT_EQ(-ETIMEDOUT, issue(sync, TE_SYNC_START, 0));
	POST(ev_send(c, NOTHING));
	EXPECT_EQ(0, issue(sync, TE_SYNC_START, 0));
}

TEST(a_commit_is_reported_after_its_deadline)
{
	int c = new_channel();
	struct sync *sync = prepare(ev_recv(c));

	POST(ev_send(c, str("in time")));
	sync->args.deadline = now() + 10 * MS;
	sync->args.buf_len = 0;
	ASSERT_EQ(-ENOBUFS, issue(sync, TE_SYNC_START, 0));
	WAIT_UNTIL(now() > sync->args.deadline);
	EXPECT_STREQ("in time", outcome(FINISH(sync)));
}

TEST(an_absent_owner_does_not_commit_after_its_deadline)
{
	int c = new_channel();
	struct sync *sync = prepare(ev_recv(c));
	int err;

	sync->args.deadline = now() + 50 * MS;
	err = issue(sync, TE_SYNC_START, TE_SYNC_NOWAIT);
	WAIT_UNTIL(now() > sync->args.deadline + 20 * MS);
	EXPECT_BLOCKS(ev_send(c, NOTHING));
	EXPECT_EQ(-ETIMEDOUT,
		  err == -EAGAIN ? issue(sync, TE_SYNC_WAIT, 0) : err);
}

#define RACES 500

/* Counts commits, with deadlines about as long as a rendezvous takes. */
static void race(struct event event, unsigned int seed, _Atomic int *commits,
		 _Atomic int *timeouts)
{
	struct sync *sync = prepare(event);

	while (*commits < RACES || *timeouts < RACES) {
		int err;

		sync->args.deadline = now() + rand_r(&seed) % (MS / 4);
		err = issue(sync, TE_SYNC_START, 0);
		ASSERT_TRUE(!err || err == -ETIMEDOUT);
		++*(err ? timeouts : commits);
		if (rand_r(&seed) % 4 == 0)
			usleep(1);
	}
}

TEST(both_sides_agree_when_deadlines_race_commits)
{
	_Atomic int *counts = shared(3 * sizeof(*counts));
	int c = new_channel();
	pid_t sender =
		SPAWN(race(ev_send(c, NOTHING), 1, &counts[0], &counts[2]));

	race(ev_recv(c), 2, &counts[1], &counts[2]);
	JOIN(sender);
	EXPECT_EQ(counts[0], counts[1]);
}

TEST(cancel_tells_whether_the_sync_had_committed)
{
	int c = new_channel();
	struct sync *early = POST(ev_recv(c)), *late = POST(ev_recv(c));

	EXPECT_EQ(-ECANCELED, issue(early, TE_SYNC_CANCEL, 0));
	EXPECT_EQ(-ENOENT, issue(early, TE_SYNC_CANCEL, 0));
	COMMIT(ev_send(c, str("won")));
	ASSERT_EQ(0, issue(late, TE_SYNC_CANCEL, 0));
	EXPECT_EQ(TE_REPORT_COMMIT, report(late)->kind);
	EXPECT_STREQ("won", outcome(late));
	EXPECT_EQ(-ENOENT, issue(late, TE_SYNC_WAIT, 0));
}

TEST(a_result_waits_for_a_larger_buffer)
{
	int c = new_channel();
	char *data = pattern(5000, 1);
	struct sync *sender = POST(ev_send(c, bytes(data, 5000)));
	struct sync *sync = prepare(ev_recv(c));
	__u32 needed;

	ASSERT_EQ(-ENOBUFS, issue(sync, TE_SYNC_START, 0));
	EXPECT_EQ(TE_SYNC_WAIT, sync->args.command);
	needed = sync->args.buf_len;
	FINISH(sender);
	EXPECT_EQ(-ENOBUFS,
		  issue(with_room(sync, needed - 1), TE_SYNC_WAIT, 0));
	EXPECT_EQ(needed, sync->args.buf_len);
	EXPECT_MEMEQ(data, outcome(FINISH(with_room(sync, needed))), 5000);
	EXPECT_EQ(needed, report(sync)->size);
}

TEST(reports_wait_for_a_good_address)
{
	struct sync *sync = prepare(ev_seq(ev_always(str("held")), ev_call(1)));

	sync->args.buf = BAD_ADDRESS;
	ASSERT_EQ(-EFAULT, issue(sync, TE_SYNC_START, 0));
	EXPECT_EQ(TE_SYNC_WAIT, sync->args.command);
	ASSERT_EQ(0, issue(with_room(sync, KIB), TE_SYNC_WAIT, 0));
	EXPECT_EQ(TE_REPORT_UPCALL, report(sync)->kind);

	sync->args.buf = BAD_ADDRESS;
	ASSERT_EQ(-EFAULT, answer(sync, ev_always(CURRENT), 0));
	EXPECT_EQ(TE_SYNC_WAIT, sync->args.command);
	EXPECT_STREQ("held", outcome(FINISH(with_room(sync, KIB))));
}

TEST(a_result_waits_for_free_descriptors)
{
	int c = new_channel(), lowest = dup(0);
	const int fds[] = { c, c };
	struct sync *sender = POST(ev_send(c, with_fds("two", fds, 2)));
	struct sync *sync = prepare(ev_recv_fds(c));
	struct rlimit old, one_left;

	close(lowest);
	ASSERT_OK(getrlimit(RLIMIT_NOFILE, &old));
	one_left = (struct rlimit){ lowest + 1, old.rlim_max };
	ASSERT_OK(setrlimit(RLIMIT_NOFILE, &one_left));
	ASSERT_EQ(-EMFILE, issue(sync, TE_SYNC_START, 0));
	EXPECT_EQ(TE_SYNC_WAIT, sync->args.command);
	FINISH(sender);
	EXPECT_ERRNO(EBADF, fcntl(lowest, F_GETFD));
	ASSERT_OK(setrlimit(RLIMIT_NOFILE, &old));
	EXPECT_EQ(lowest, item_fd(result(FINISH(sync)), 0));
	EXPECT_EQ(lowest + 1, item_fd(result(sync), 1));
}

static _Atomic int *signals_seen;

static void count_signal(int signo __attribute__((unused)))
{
	++*signals_seen;
}

static void count_signals(int flags)
{
	signals_seen = shared(sizeof(*signals_seen));
	handle_signal(SIGUSR1, count_signal, flags);
}

static void be_interrupted(int channel)
{
	struct sync *sync = prepare(ev_recv(channel));

	EXPECT_EQ(-EINTR, issue(sync, TE_SYNC_START, 0));
	EXPECT_BLOCKS(ev_send(channel, NOTHING));
	EXPECT_EQ(-ENOENT, issue(sync, TE_SYNC_CANCEL, 0));
}

TEST(a_handler_aborts_the_sync)
{
	int c = new_channel();
	pid_t waiter;

	count_signals(0);
	waiter = PARK(be_interrupted(c));
	ASSERT_OK(kill(waiter, SIGUSR1));
	JOIN(waiter);
}

/* The older of two receivers is disturbed, and must still be served first. */
static void keeps_its_place(void (*disturb)(pid_t))
{
	int c = new_channel();
	pid_t older = PARK(expect_message(c, "first"));
	pid_t younger = PARK(expect_message(c, "second"));
	__u64 syncs = totals().syncs;

	disturb(older);
	WAIT_UNTIL(is_parked(older));
	EXPECT_EQ(syncs, totals().syncs);
	COMMIT(ev_send(c, str("first")));
	COMMIT(ev_send(c, str("second")));
	JOIN(older);
	JOIN(younger);
}

static void signal_once(pid_t pid)
{
	ASSERT_OK(kill(pid, SIGUSR1));
	WAIT_UNTIL(*signals_seen);
}

TEST(a_restarting_handler_keeps_the_place)
{
	count_signals(SA_RESTART);
	keeps_its_place(signal_once);
}

static void stop_and_continue(pid_t pid)
{
	stop(pid);
	ASSERT_OK(kill(pid, SIGCONT));
}

TEST(stop_and_continue_keep_the_place)
{
	keeps_its_place(stop_and_continue);
}

TEST(restarts_do_not_move_a_timer)
{
	pid_t waiter;

	count_signals(SA_RESTART);
	waiter = SPAWN(COMMIT(ev_after(300 * MS)));
	WAIT_UNTIL(kill(waiter, SIGUSR1) || process_state(waiter) == 'Z');
	JOIN(waiter);
}

TEST(a_stopped_waiter_commits_after_running_ones)
{
	int c = new_channel();
	pid_t stopped = PARK(expect_message(c, "second"));
	pid_t running = PARK(expect_message(c, "first"));

	stop(stopped);
	EXPECT_TRUE(find_waiter(stopped)->flags & TE_WAITER_AWAY);
	COMMIT(ev_send(c, str("first")));
	COMMIT(ev_send(c, str("second")));
	JOIN(running);
	ASSERT_OK(kill(stopped, SIGCONT));
	JOIN(stopped);
}

TEST(no_message_goes_to_a_killed_waiter)
{
	int c = new_channel();

	for (int i = 0; i < 10; i++) {
		pid_t victim = PARK(COMMIT(ev_recv(c)));
		struct sync *survivor = POST(ev_recv(c));

		if (i % 2)
			stop(victim);
		/* It has yet to run, and to notice. */
		ASSERT_OK(kill(victim, SIGKILL));
		COMMIT(ev_send(c, NOTHING));
		EXPECT_EQ(0, issue(survivor, TE_SYNC_CANCEL, 0));
		EXPECT_EQ(128 + SIGKILL, th_wait(victim));
	}
}

TEST(partners_are_served_oldest_first)
{
	int c = new_channel();
	struct sync *receivers[20];

	for (__u32 i = 0; i < 20; i++)
		POST(ev_send(c, bytes(&i, sizeof(i))));
	for (__u32 i = 0; i < 20; i++)
		EXPECT_EQ(i, item_u32(result(COMMIT(ev_recv(c))), 0));

	/* Simple and compound events share one queue. */
	for (__u32 i = 0; i < 20; i++)
		receivers[i] = POST(i % 2 ? ev_recv(c) :
					    ev_choose(ev_never(), ev_recv(c)));
	for (__u32 i = 0; i < 20; i++)
		COMMIT(ev_send(c, bytes(&i, sizeof(i))));
	for (__u32 i = 0; i < 20; i++)
		EXPECT_EQ(i, item_u32(result(FINISH(receivers[i])), 0));
}

TEST(closing_the_context_aborts_its_syncs)
{
	int c = new_channel();
	struct sync *sync = prepare(ev_recv(c));

	sync->context = new_context(0);
	post_at(TH_HERE, sync);
	close(sync->context);
	EXPECT_BLOCKS(ev_send(c, NOTHING));
}

TEST(exit_aborts_syncs_in_a_context_that_stays_open)
{
	int c = new_channel();
	struct sync *sync = prepare(ev_recv(c));

	sync->context = new_context(0);
	JOIN(SPAWN(post_at(TH_HERE, sync)));
	EXPECT_BLOCKS(ev_send(c, NOTHING));
	WAIT_UNTIL(!count_records(TE_RECORD_SYNC));
}

static void use_foreign_sync(struct sync *sync)
{
	EXPECT_EQ(-EPERM, issue(sync, TE_SYNC_WAIT, 0));
	EXPECT_EQ(-EPERM, issue(sync, TE_SYNC_CANCEL, 0));
	EXPECT_EQ(-EPERM, answer(sync, ev_always(NOTHING), 0));
}

TEST(a_sync_belongs_to_its_process)
{
	struct sync *sync = prepare(ev_never());

	sync->context = new_context(0);
	post_at(TH_HERE, sync);
	JOIN(SPAWN(use_foreign_sync(sync)));
	EXPECT_TRUE(still_waits(sync));
}

static void *receive_in_thread(void *sync)
{
	return report_at(TH_HERE, sync, TE_SYNC_START, TE_REPORT_COMMIT);
}

TEST(one_thread_at_a_time_waits)
{
	int c = new_channel();
	struct sync *sync = prepare(ev_recv(c)), *same = prepare(ev_never());
	pthread_t thread;

	same->args.id = sync->args.id;
	ASSERT_EQ(0, pthread_create(&thread, NULL, receive_in_thread, sync));
	WAIT_UNTIL(find_waiter(getpid()));
	EXPECT_EQ(-EBUSY, issue(same, TE_SYNC_WAIT, TE_SYNC_NOWAIT));
	COMMIT(ev_send(c, str("thread")));
	ASSERT_EQ(0, pthread_join(thread, NULL));
	EXPECT_STREQ("thread", outcome(sync));
}

/* The kernel warns if it is asked to take back more than 2 GiB of a copy. */
TEST_TIMEOUT(a_fault_at_the_end_of_a_huge_report_keeps_it, 240)
{
	const unsigned int marks = 2050, size = MIB;
	struct te_node *nodes =
		ev_repeat(TE_OP_SEQ, ev_mark(0, CURRENT), marks);
	struct sync *sync = prepare_nodes(nodes, 2 * marks - 1);
	int memory = memfd_create("buffer", 0);
	size_t len = (size_t)(marks + 1) * size;
	char *buf = mmap(NULL, len, PROT_NONE,
			 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	ASSERT_NE(MAP_FAILED, buf);
	ASSERT_OK(ftruncate(memory, size));
	for (size_t at = 0; at < len - 2 * size; at += size)
		ASSERT_NE(MAP_FAILED,
			  mmap(buf + at, size, PROT_WRITE,
			       MAP_SHARED | MAP_FIXED | MAP_POPULATE, memory,
			       0));
	nodes[1] = *ev_always(bytes(th_zeroed(size), size)).nodes;
	sync->args.buf = (uintptr_t)buf;
	sync->args.buf_len = len;
	EXPECT_EQ(-EFAULT, issue(sync, TE_SYNC_START, 0));
	sync->args.buf_len = 0;
	EXPECT_EQ(-ENOBUFS, issue(sync, TE_SYNC_WAIT, 0));
}
