// SPDX-License-Identifier: GPL-2.0
/* Conversions, resizing, halted processes and other holders, one case at a time. */
#include "stage.h"

static int new_lock(void)
{
	int fd = host_pool(1);

	host.fds[fd]->rights |= TE_AS_LOCK;
	return fd;
}

static struct te_pool *pool_of(int fd)
{
	return te_pool_of(host.fds[fd]->object);
}

static struct waiter *in(int process, struct event event)
{
	return start_in(process, event, NULL);
}

static int now_in(int process, struct event event)
{
	return fate(in(process, event));
}

#define DO(process, event) ASSERT_EQ(COMMITTED, now_in(process, event))

static void halt(int process, bool halted)
{
	host_process(process)->halted = halted;
	host_look_again();
}

static void resize(int fd, u32 size)
{
	ASSERT_EQ(0,
		  te_resize_pool(pool_of(fd), host_process(9)->account, size));
}

ENGINE_TEST(bad_conversions_are_refused)
{
	int lock = new_lock();

	EXPECT_EQ(-ENOLCK, refusal(ev_upgrade(lock)));
	EXPECT_EQ(-ENOLCK, refusal(ev_seq(ev_share(lock), ev_upgrade(lock))));
	EXPECT_EQ(-EBADFD, refusal(ev_upgrade(host_channel())));
	DO(0, ev_share(lock));
	EXPECT_EQ(-EINVAL, refusal(ev_leaf(TE_OP_CONVERT, lock, 0, NOTHING)));
	EXPECT_EQ(-EINVAL, refusal(ev_leaf(TE_OP_CONVERT, lock, 2, NOTHING)));
	EXPECT_EQ(-EINVAL, refusal(ev_flags(TE_NODE_SHARED, ev_upgrade(lock))));
	EXPECT_EQ(-ENOLCK, now_in(0, ev_seq(ev_give(lock, TE_ANY_SLOT),
					    ev_upgrade(lock))));
	DO(0, ev_seq(ev_upgrade(lock), ev_give(lock, TE_ANY_SLOT)));
	EXPECT_TRUE(list_empty(&pool_of(lock)->leases));
}

ENGINE_TEST(a_conversion_commits_with_its_transaction_or_not_at_all)
{
	int lock = new_lock(), c = host_channel();
	struct waiter *converter, *reader;

	DO(0, ev_share(lock));
	converter = in(0, ev_seq(ev_upgrade(lock), ev_recv(c)));
	EXPECT_EQ(WAITING, fate(converter));
	reader = in(1, ev_seq(ev_send(c, NOTHING), ev_share(lock)));
	EXPECT_EQ(WAITING, fate(reader));
	EXPECT_EQ(1, pool_of(lock)->nr_sharers);
	DO(2, ev_send(c, NOTHING));
	EXPECT_EQ(COMMITTED, fate(converter));
	EXPECT_TRUE(pool_of(lock)->locked);
}

ENGINE_TEST(a_holder_of_slots_can_share_once_the_other_slots_are_free)
{
	int pool = host_pool(4);
	struct waiter *converter;

	DO(0, ev_take(pool, 2));
	DO(1, ev_take(pool, 1));
	converter = in(0, ev_downgrade(pool));
	EXPECT_EQ(WAITING, fate(converter));
	EXPECT_EQ(-EDEADLK, now_in(1, ev_downgrade(pool)));
	DO(1, ev_give(pool, 2));
	EXPECT_EQ(COMMITTED, fate(converter));
	EXPECT_EQ(0, pool_of(pool)->nr_held);
}

ENGINE_TEST(a_halted_process_passes_no_take_of_a_longer_transaction)
{
	int lock = new_lock(), c = host_channel();
	struct waiter *worker = in(0, ev_seq(ev_recv(c), ev_take(lock, 1)));
	struct waiter *sender;

	halt(0, true);
	sender = in(1, ev_send(c, NOTHING));
	EXPECT_EQ(WAITING, fate(sender));
	halt(0, false);
	EXPECT_EQ(COMMITTED, fate(worker));
	EXPECT_EQ(COMMITTED, fate(sender));
}

ENGINE_TEST(nor_does_one_that_takes_for_it)
{
	int lock = new_lock(), proxy = host_proxy(lock, host_process(1), false);
	struct waiter *agent;

	halt(1, true);
	agent = in(0, ev_take(proxy, 1));
	EXPECT_EQ(WAITING, fate(agent));
	DO(2, ev_seq(ev_take(lock, 1), ev_give(lock, 0)));
	halt(1, false);
	EXPECT_EQ(COMMITTED, fate(agent));
	DO(1, ev_give(lock, 0));
}

ENGINE_TEST(a_halted_worker_leases_no_message_and_keeps_its_place)
{
	int c = host_channel();
	struct waiter *first = in(0, ev_lease(c)), *second = in(1, ev_lease(c));
	struct waiter *third = in(2, ev_lease(c));

	halt(0, true);
	DO(3, ev_post(c, NOTHING, 9));
	EXPECT_EQ(WAITING, fate(first));
	EXPECT_EQ(COMMITTED, fate(second));
	halt(0, false);
	halt(2, true);
	DO(3, ev_seq(ev_post(c, NOTHING, 9), ev_post(c, NOTHING, 9)));
	EXPECT_EQ(COMMITTED, fate(first));
	EXPECT_EQ(WAITING, fate(third));
	halt(2, false);
	EXPECT_EQ(COMMITTED, fate(third));
}

static int countdown, doomed_fd;

static void close_in_time(void)
{
	if (!countdown--)
		host_close(doomed_fd);
}

static void exit_in_time(void)
{
	if (!countdown--)
		host_exit(host_process(1), TE_ENDED_KILLED);
}

ENGINE_TEST(a_holder_that_ends_at_any_point_of_a_commit_keeps_nothing)
{
	for (int file = 0; file < 2; file++) {
		int moment = 0;

		do {
			int lock = new_lock();
			struct waiter *agent, *next;

			doomed_fd = host_proxy(
				lock, file ? NULL : host_process(1), file);
			DO(2, ev_take(lock, 1));
			agent = in(0, ev_take(doomed_fd, 1));
			next = in(3, ev_take(lock, 1));
			countdown = moment++;
			host.preempt = file ? close_in_time : exit_in_time;
			DO(2, ev_give(lock, 0));
			host.preempt = NULL;
			EXPECT_NE(WAITING, fate(agent));
			EXPECT_EQ(countdown < 0 ? COMMITTED : WAITING,
				  fate(next));
			host_reset();
		} while (countdown < 0);
		EXPECT_GT(moment, 5);
	}
}

ENGINE_TEST(a_file_hands_its_leases_down_only_to_a_living_heir)
{
	int lock = new_lock(), file = host_proxy(lock, host_process(0), true);
	struct waiter *next;

	DO(0, ev_take(file, 1));
	host_close(file);
	DO(0, ev_give(lock, 0));

	file = host_proxy(lock, host_process(0), true);
	DO(0, ev_take(file, 1));
	next = in(1, ev_take(lock, 1));
	host_exit(host_process(0), TE_ENDED_KILLED);
	EXPECT_EQ(WAITING, fate(next));
	host_close(file);
	EXPECT_EQ(COMMITTED, fate(next));
	EXPECT_EQ(TE_ENDED_KILLED, next->sync.result.last.aux);
}

ENGINE_TEST(a_resize_that_fails_changes_nothing)
{
	struct te_account *account = host_process(9)->account;
	int pool = host_pool(2);

	EXPECT_EQ(-ERANGE, te_resize_pool(pool_of(pool), account, 0));
	EXPECT_EQ(-ERANGE,
		  te_resize_pool(pool_of(pool), account, TE_MAX_SLOTS + 1));
	host.fail_in = 1;
	EXPECT_EQ(-ENOMEM, te_resize_pool(pool_of(pool), account, 3));
	EXPECT_EQ(2, pool_of(pool)->size);
	resize(pool, TE_MAX_SLOTS);
	DO(0, ev_take(pool, TE_MAX_SLOTS));
	resize(pool, 1);
	DO(0, ev_give(pool, TE_MAX_SLOTS - 1));
}

static bool admits_even(const struct te_sync *sync, void *data __always_unused)
{
	return sync->identity->process % 2 == 0;
}

ENGINE_TEST(those_who_are_shut_out_can_only_let_go)
{
	int lock = new_lock();
	struct waiter *odd, *even;

	DO(0, ev_take(lock, 1));
	odd = in(1, ev_take(lock, 1));
	even = in(2, ev_take(lock, 1));
	te_pool_turn_away(pool_of(lock), admits_even, NULL);
	EXPECT_EQ(-EACCES, fate(odd));

	host.fds[lock]->rights |= TE_SHUT_OUT;
	EXPECT_EQ(-EACCES, refusal(ev_share(lock)));
	EXPECT_EQ(-EACCES, refusal(ev_upgrade(lock)));
	DO(0, ev_downgrade(lock));
	DO(0, ev_give(lock, TE_ANY_SLOT));
	EXPECT_EQ(COMMITTED, fate(even));
}
