// SPDX-License-Identifier: GPL-2.0
/* Pools, and the leases that processes hold on them. */
#include <pthread.h>
#include <sys/syscall.h>

#include "raw.h"

static __u32 take_one(int pool)
{
	return item_u32(result(COMMIT(ev_take(pool, 1))), 0);
}

static void give_newest(int pool)
{
	COMMIT(ev_give(pool, TE_ANY_SLOT));
}

/* A child that commits @event and then stays. */
static pid_t holder(struct event event)
{
	_Atomic bool *held = shared(sizeof(*held));
	pid_t pid = SPAWN(COMMIT(event); *held = true; pause());

	WAIT_UNTIL(*held);
	return pid;
}

TEST(take_yields_the_lowest_free_slots)
{
	int pool = new_pool(4);
	const struct te_item *slots;

	for (int i = 0; i < 3; i++)
		EXPECT_EQ(i, take_one(pool));
	EXPECT_BLOCKS(ev_take(pool, 2));
	COMMIT(ev_give(pool, 1));
	slots = result(COMMIT(ev_take(pool, 2)));
	EXPECT_EQ(2 * sizeof(__u32), slots->len);
	EXPECT_EQ(1, item_u32(slots, 0));
	EXPECT_EQ(3, item_u32(slots, 1));
	EXPECT_EQ(TE_ENDED_GIVEN, slots->aux);
	EXPECT_BLOCKS(ev_take(pool, 1));
}

TEST(give_ends_a_whole_lease)
{
	int pool = new_pool(4);

	COMMIT(ev_take(pool, 2));
	COMMIT(ev_take(pool, 2));
	give_newest(pool);
	EXPECT_EQ(2, take_one(pool));
	COMMIT(ev_give(pool, 1));
	EXPECT_EQ(0, take_one(pool));
}

TEST(only_a_holder_gives)
{
	int pool = new_pool(2);

	EXPECT_EQ(-ENOLCK, attempt(ev_give(pool, TE_ANY_SLOT)));
	holder(ev_take(pool, 1));
	EXPECT_EQ(-ENOLCK, attempt(ev_give(pool, 0)));
	EXPECT_EQ(1, take_one(pool));
	EXPECT_NE(0, attempt(ev_seq(ev_give(pool, 1), ev_give(pool, 1))));
	give_newest(pool);
	EXPECT_EQ(-ENOLCK, attempt(ev_give(pool, 1)));
}

TEST(a_give_counts_only_after_its_transaction)
{
	int pool = new_pool(1);

	take_one(pool);
	EXPECT_BLOCKS(ev_seq(ev_give(pool, 0), ev_never()));
	EXPECT_BLOCKS(ev_seq(ev_give(pool, 0), ev_take(pool, 1)));
	EXPECT_BLOCKS(ev_take(pool, 1));
}

TEST(members_of_one_transaction_get_different_slots)
{
	int pool = new_pool(2), c = new_channel();
	struct sync *first = POST(ev_seq(ev_recv(c), ev_take(pool, 1)));
	__u32 slot;

	EXPECT_BLOCKS(ev_seq(ev_send(c, NOTHING), ev_take(pool, 2)));
	slot = item_u32(
		result(COMMIT(ev_seq(ev_send(c, NOTHING), ev_take(pool, 1)))),
		0);
	EXPECT_EQ(!slot, item_u32(result(FINISH(first)), 0));
}

TEST(a_waiter_for_two_pools_holds_up_neither)
{
	int a = new_pool(1), b = new_pool(1);
	pid_t both;

	take_one(b);
	both = PARK(COMMIT(ev_seq(ev_take(a, 1), ev_take(b, 1))));
	take_one(a);
	give_newest(b);
	take_one(b);
	COMMIT(ev_seq(ev_give(a, 0), ev_give(b, 0)));
	JOIN(both);
}

TEST(waiters_are_never_overtaken)
{
	int pool = new_pool(1);
	_Atomic int *turn = shared(sizeof(*turn));
	pid_t waiters[5];

	take_one(pool);
	for (int i = 0; i < 5; i++)
		waiters[i] = PARK(take_one(pool); EXPECT_EQ(i, (*turn)++));
	give_newest(pool);
	take_one(pool);
	EXPECT_EQ(5, *turn);
	for (int i = 0; i < 5; i++)
		JOIN(waiters[i]);
}

TEST(a_small_request_does_not_overtake_a_large_one)
{
	int pool = new_pool(2);
	pid_t large, small;

	take_one(pool);
	large = PARK(COMMIT(ev_take(pool, 2)));
	EXPECT_BLOCKS(ev_take(pool, 1));
	small = PARK(take_one(pool));
	kill_and_reap(large);
	JOIN(small);
}

TEST(sharers_overlap_and_a_writer_gets_its_turn)
{
	int lock = new_pool(1);
	_Atomic bool *written = shared(sizeof(*written));
	pid_t reader = holder(ev_share(lock)), writer, late;

	EXPECT_EQ(0, result(COMMIT(ev_share(lock)))->len);
	writer = PARK(take_one(lock); *written = true);
	late = PARK(COMMIT(ev_share(lock)); EXPECT_TRUE(*written));
	give_newest(lock);
	EXPECT_BLOCKS(ev_share(lock));
	EXPECT_FALSE(*written);
	kill_and_reap(reader);
	JOIN(writer);
	JOIN(late);
}

static int last_ending(int pool, int count)
{
	int ending = result(COMMIT(ev_take(pool, count)))->aux;

	give_newest(pool);
	return ending;
}

TEST(the_next_taker_learns_how_the_lease_ended)
{
	int pool = new_pool(2);
	pid_t victim;

	JOIN(SPAWN(take_one(pool)));
	EXPECT_EQ(TE_ENDED_EXITED, last_ending(pool, 1));
	EXPECT_EQ(TE_ENDED_GIVEN, last_ending(pool, 1));
	kill_and_reap(holder(ev_take(pool, 1)));
	EXPECT_EQ(TE_ENDED_KILLED, last_ending(pool, 1));
	EXPECT_EQ(9, th_wait(SPAWN(take_one(pool); _exit(9))));
	EXPECT_EQ(TE_ENDED_EXITED, last_ending(pool, 1));

	victim = holder(ev_take(pool, 1));
	JOIN(SPAWN(take_one(pool)));
	ASSERT_OK(kill(victim, SIGTERM));
	EXPECT_EQ(128 + SIGTERM, th_wait(victim));
	EXPECT_EQ(TE_ENDED_KILLED, last_ending(pool, 2));
}

TEST(a_lease_is_free_once_its_holder_is_reaped)
{
	int pool = new_pool(1);
	struct sync *at_once = prepare(ev_take(pool, 1));

	at_once->args.deadline = 1;
	for (int i = 0; i < 20; i++) {
		JOIN(SPAWN(take_one(pool)));
		ASSERT_EQ(0, issue(at_once, TE_SYNC_START, 0));
		give_newest(pool);
	}
}

TEST(a_lease_ends_before_its_holder_is_reaped)
{
	int pool = new_pool(1);

	ASSERT_OK(kill(holder(ev_take(pool, 1)), SIGKILL));
	EXPECT_EQ(TE_ENDED_KILLED, last_ending(pool, 1));
}

static void exec_and_stay(int signal_fd)
{
	ASSERT_OK(dup2(signal_fd, STDOUT_FILENO));
	closefrom(STDERR_FILENO + 1);
	ASSERT_OK(execlp("sh", "sh", "-c", "echo; kill -STOP $$", NULL));
}

static void *exec_in_thread(void *signal_fd)
{
	exec_and_stay(*(int *)signal_fd);
	return NULL;
}

static void run_thread(void *(*body)(void *), int arg)
{
	pthread_t thread;

	ASSERT_EQ(0, pthread_create(&thread, NULL, body, &arg));
	ASSERT_EQ(0, pthread_join(thread, NULL));
}

TEST(a_lease_survives_close_and_exec_from_any_thread)
{
	int pool = new_pool(1), fds[2];

	ASSERT_OK(pipe(fds));
	for (int threaded = 0; threaded < 2; threaded++) {
		pid_t pid = SPAWN(take_one(pool);
				  threaded ?
					  run_thread(exec_in_thread, fds[1]) :
					  exec_and_stay(fds[1]));

		ASSERT_EQ(1, read(fds[0], (char[1]){ 0 }, 1));
		EXPECT_BLOCKS(ev_take(pool, 1));
		kill_and_reap(pid);
		EXPECT_EQ(TE_ENDED_KILLED, last_ending(pool, 1));
	}
}

TEST(a_child_does_not_inherit_a_lease)
{
	int pool = new_pool(1);

	JOIN(SPAWN(take_one(pool);
		   JOIN(SPAWN(EXPECT_EQ(-ENOLCK, attempt(ev_give(pool, 0)))));
		   EXPECT_BLOCKS(ev_take(pool, 1)); SPAWN(pause())));
	EXPECT_EQ(TE_ENDED_EXITED, last_ending(pool, 1));
}

static void *take_in_thread(void *pool)
{
	take_one(*(int *)pool);
	return NULL;
}

TEST(a_lease_outlives_the_thread_that_took_it)
{
	int pool = new_pool(1);

	run_thread(take_in_thread, pool);
	EXPECT_BLOCKS(ev_take(pool, 1));
	give_newest(pool);
}

static void *stay(void *unused)
{
	pause();
	return unused;
}

TEST(a_lease_outlives_the_first_thread)
{
	int pool = new_pool(1);
	pthread_t thread;
	pid_t pid = SPAWN(take_one(pool);
			  pthread_create(&thread, NULL, stay, NULL);
			  syscall(SYS_exit, 0));

	WAIT_UNTIL(process_state(pid) == 'Z');
	EXPECT_BLOCKS(ev_take(pool, 1));
	ASSERT_OK(kill(pid, SIGKILL));
	EXPECT_EQ(TE_ENDED_KILLED, last_ending(pool, 1));
}
