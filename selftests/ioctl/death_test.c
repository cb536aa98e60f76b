// SPDX-License-Identifier: GPL-2.0
/* A process that can run no more holds nothing and is given nothing, reaped or not. */
#include <pthread.h>
#include <sched.h>
#include <sys/ptrace.h>
#include <sys/resource.h>

#include "raw.h"
#include "slowfs.h"

/* A child that runs the statements and then sleeps. The parent goes on once it has. */
#define SETTLED(...)                                                     \
	({                                                               \
		_Atomic bool *done = shared(sizeof(*done));              \
		pid_t child = SPAWN(__VA_ARGS__; *done = true; idle(0)); \
		WAIT_UNTIL(*done);                                       \
		child;                                                   \
	})

static void *idle(void *tid)
{
	if (tid)
		*(_Atomic pid_t *)tid = gettid();
	while (pause())
		;
	return NULL;
}

static void add_thread(_Atomic pid_t *tid)
{
	pthread_t thread;

	ASSERT_EQ(0, pthread_create(&thread, NULL, idle, (void *)tid));
	WAIT_UNTIL(*tid);
}

static struct sync *wait_in_line(int pool)
{
	struct sync *taker = prepare(ev_take(pool, 1));

	taker->args.deadline = now() + th_scaled(10) * SECOND;
	return post_at(TH_HERE, taker);
}

static void expect_killed(struct sync *taker)
{
	EXPECT_EQ(TE_ENDED_KILLED, result(FINISH(taker))->aux);
}

TEST(a_traced_zombie_thread_keeps_no_lease)
{
	_Atomic pid_t *tid = shared(sizeof(*tid));
	int awaited = new_pool(1), tried = new_pool(1);
	pid_t holder = SETTLED(COMMIT(ev_take(awaited, 1));
			       COMMIT(ev_take(tried, 1)); add_thread(tid));
	struct sync *taker = wait_in_line(awaited);

	ASSERT_OK(ptrace(PTRACE_SEIZE, *tid, 0, 0));
	ASSERT_OK(kill(holder, SIGKILL));
	WAIT_UNTIL(process_state(*tid) == 'Z' && process_state(holder) == 'Z');
	EXPECT_EQ(TE_ENDED_KILLED, ioctl(tried, TE_IOC_TRY_TAKE, 1));
	expect_killed(taker);
}

TEST(a_holder_that_its_tracer_stops_at_exit_keeps_no_lease)
{
	int pool = new_pool(1);
	pid_t holder = SETTLED(COMMIT(ev_take(pool, 1)));
	struct sync *taker = wait_in_line(pool);

	ASSERT_OK(ptrace(PTRACE_SEIZE, holder, 0, PTRACE_O_TRACEEXIT));
	ASSERT_OK(kill(holder, SIGKILL));
	expect_killed(taker);
	ptrace(PTRACE_DETACH, holder, 0, 0);
}

/* The second child is in the namespace, but only this process can reap it. */
TEST(an_init_that_waits_for_its_namespace_keeps_no_lease)
{
	int pool = new_pool(1);
	struct sync *taker;
	pid_t init;

	if (unshare(CLONE_NEWPID))
		SKIP("cannot create a pid namespace: %m");
	init = SETTLED(COMMIT(ev_take(pool, 1)));
	SETTLED();
	taker = wait_in_line(pool);
	ASSERT_OK(kill(init, SIGKILL));
	expect_killed(taker);
	EXPECT_NE('Z', process_state(init));
}

/* The signal is blocked when it is sent, so only its delivery shows that it is fatal. */
static void abort_on_cue(int pool, int cue)
{
	const struct rlimit any = { RLIM_INFINITY, RLIM_INFINITY };
	sigset_t set;

	ASSERT_OK(setrlimit(RLIMIT_CORE, &any));
	ASSERT_OK(chdir("slow"));
	sigemptyset(&set);
	sigaddset(&set, SIGABRT);
	ASSERT_OK(sigprocmask(SIG_BLOCK, &set, NULL));
	raise(SIGABRT);
	COMMIT(ev_take(pool, 1));
	COMMIT(ev_recv(cue));
	sigprocmask(SIG_UNBLOCK, &set, NULL);
}

TEST(a_holder_that_dumps_core_keeps_no_lease)
{
	struct slowfs *fs = slowfs_mount("slow", "");
	int pool = new_pool(1), cue = new_channel();
	struct sync *taker;
	pid_t holder;

	if (strchr("|/@", *read_file("/proc/sys/kernel/core_pattern")))
		SKIP("cores do not go to the current directory");
	holder = PARK(abort_on_cue(pool, cue));
	taker = wait_in_line(pool);
	slowfs_hold(fs, SLOWFS_LOOKUP);
	COMMIT(ev_send(cue, NOTHING));
	WAIT_UNTIL(fs->waiting);
	expect_killed(taker);
	EXPECT_EQ(1, status_of(holder, "CoreDumping:"));
	slowfs_hold(fs, 0);
}

TEST(a_holder_that_cannot_close_a_file_keeps_no_lease)
{
	struct slowfs *fs = slowfs_mount("slow", "");
	int pool = new_pool(1);
	pid_t holder = SETTLED(COMMIT(ev_take(pool, 1));
			       ASSERT_OK(open("slow/file", O_WRONLY)));
	struct sync *taker = wait_in_line(pool);

	slowfs_hold(fs, SLOWFS_FLUSH);
	ASSERT_OK(kill(holder, SIGKILL));
	WAIT_UNTIL(fs->waiting);
	expect_killed(taker);
	slowfs_hold(fs, 0);
}

TEST(a_holders_files_close_before_its_lease_ends)
{
	int pool = new_pool(1), fds[2];
	struct sync *taker;
	pid_t holder;

	ASSERT_OK(pipe(fds));
	holder = SETTLED(COMMIT(ev_take(pool, 1)));
	close(fds[1]);
	taker = wait_in_line(pool);
	ASSERT_OK(kill(holder, SIGKILL));
	expect_killed(taker);
	EXPECT_EQ(POLLHUP, poll_now(fds[0], POLLIN));
}

/* A tracer could still save it, and then there would be two holders. */
TEST(a_stopped_holder_keeps_its_lease_until_it_takes_the_signal)
{
	int pool = new_pool(1);
	pid_t holder = SETTLED(COMMIT(ev_take(pool, 1)));
	struct sync *taker;

	stop(holder);
	ASSERT_OK(kill(holder, SIGTERM));
	EXPECT_BLOCKS(ev_take(pool, 1));
	taker = wait_in_line(pool);
	ASSERT_OK(kill(holder, SIGCONT));
	expect_killed(taker);
}

/* From here on, children run only while this process sleeps. */
static void outrank_children(void)
{
	const struct sched_param param = { .sched_priority = 1 };
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	ASSERT_OK(sched_setaffinity(0, sizeof(cpus), &cpus));
	if (sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &param))
		SKIP("cannot run in real time: %m");
}

static void launch(struct event event)
{
	ASSERT_EQ(0, issue(prepare(event), TE_SYNC_START, TE_SYNC_ASYNC));
}

static void expect_passed_over(int channel, pid_t receiver, int signo)
{
	ASSERT_OK(kill(receiver, signo));
	EXPECT_EQ(0, poll_now(channel, POLLOUT));
	EXPECT_BLOCKS(ev_send(channel, str("kept")));
	ASSERT_OK(kill(receiver, SIGCONT));
	EXPECT_EQ(128 + signo, th_wait(receiver));
}

TEST(a_receiver_about_to_dump_core_gets_nothing)
{
	static const int signals[] = { SIGABRT, SIGQUIT, SIGSEGV };
	int c = new_channel();
	char byte;

	ASSERT_OK(prctl(PR_SET_DUMPABLE, 0));
	outrank_children();
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		signal(signals[i], SIG_DFL);
		expect_passed_over(c, PARK(COMMIT(ev_recv(c))), signals[i]);
		expect_passed_over(c, SETTLED(launch(ev_recv(c))), signals[i]);
		expect_passed_over(c, PARK(ASSERT_OK(read(c, &byte, 1))),
				   signals[i]);
	}
}

TEST(a_stopped_receiver_with_a_fatal_signal_gets_nothing)
{
	const int signals[] = { SIGTERM, SIGUSR1, SIGABRT, SIGRTMIN };
	int c = new_channel();

	ASSERT_OK(prctl(PR_SET_DUMPABLE, 0));
	for (size_t i = 0; i < 2 * ARRAY_SIZE(signals); i++) {
		pid_t receiver = i % 2 ? PARK(COMMIT(ev_recv(c))) :
					 SETTLED(launch(ev_recv(c)));

		stop(receiver);
		expect_passed_over(c, receiver, signals[i / 2]);
	}
}

TEST(a_signal_for_another_thread_is_as_fatal)
{
	_Atomic pid_t *tid = shared(sizeof(*tid));
	int c = new_channel();
	pid_t receiver = PARK(add_thread(tid); COMMIT(ev_recv(c)));

	stop(receiver);
	ASSERT_OK(tgkill(receiver, *tid, SIGTERM));
	EXPECT_BLOCKS(ev_send(c, NOTHING));
}

TEST(a_doomed_waiter_sends_meets_and_takes_nothing)
{
	int c = new_channel(), pool = new_pool(1);
	pid_t waiter;

	COMMIT(ev_take(pool, 1));
	waiter = SETTLED(launch(ev_send(c, NOTHING)); launch(ev_take(pool, 1));
			 launch(ev_meet(c, 2, NOTHING)));
	stop(waiter);
	ASSERT_OK(kill(waiter, SIGTERM));
	EXPECT_BLOCKS(ev_recv(c));
	EXPECT_BLOCKS(ev_meet(c, 2, NOTHING));
	COMMIT(ev_give(pool, TE_ANY_SLOT));
	EXPECT_EQ(0, attempt(ev_take(pool, 1)));
}

static void do_nothing(int signo __attribute__((unused)))
{
}

TEST(a_signal_that_may_not_kill_dooms_nobody)
{
	int c = new_channel();
	pid_t receivers[5];
	sigset_t term;

	sigemptyset(&term);
	sigaddset(&term, SIGTERM);
	receivers[0] = SETTLED(sigprocmask(SIG_BLOCK, &term, NULL);
			       launch(ev_recv(c)));
	receivers[1] = SETTLED(signal(SIGTERM, SIG_IGN); launch(ev_recv(c)));
	receivers[2] = SETTLED(signal(SIGTERM, do_nothing); launch(ev_recv(c)));
	receivers[3] = SETTLED(launch(ev_recv(c)));
	ASSERT_OK(ptrace(PTRACE_SEIZE, receivers[3], 0, 0));
	if (unshare(CLONE_NEWPID))
		SKIP("cannot create a pid namespace: %m");
	receivers[4] = SETTLED(launch(ev_recv(c)));

	for (size_t i = 0; i < ARRAY_SIZE(receivers); i++) {
		stop(receivers[i]);
		ASSERT_OK(kill(receivers[i], SIGTERM));
		ASSERT_OK(kill(receivers[i], SIGWINCH));
	}
	for (size_t i = 0; i < ARRAY_SIZE(receivers); i++)
		EXPECT_EQ(0, attempt(ev_send(c, NOTHING)));
}

TEST(a_sync_outlives_a_signal_that_its_tracer_swallows)
{
	int c = new_channel(), status;
	pid_t receiver = PARK(COMMIT(ev_recv(c)));

	ASSERT_OK(ptrace(PTRACE_SEIZE, receiver, 0, 0));
	ASSERT_OK(kill(receiver, SIGABRT));
	ASSERT_OK(waitpid(receiver, &status, 0));
	EXPECT_EQ(0, attempt(ev_send(c, NOTHING)));
	ASSERT_OK(ptrace(PTRACE_DETACH, receiver, 0, 0));
	JOIN(receiver);
}

TEST(a_receiver_that_is_saved_gets_the_message_after_all)
{
	int c = new_channel();
	pid_t receiver = SETTLED(launch(ev_recv(c)));
	struct sync *sender;

	stop(receiver);
	ASSERT_OK(kill(receiver, SIGTERM));
	sender = POST(ev_send(c, NOTHING));
	ASSERT_OK(ptrace(PTRACE_SEIZE, receiver, 0, 0));
	FINISH(sender);
}
