// SPDX-License-Identifier: GPL-2.0
/* How much time a hard search gets, and how long it may hold up a PREFER. The clock is the host's. */
#include "engine/protocol/describe.h"
#include "tree.h"

/* Few readings fill a second, and a search reads the clock all the time that it runs. */
#define SLOW_TICK (100 * TE_USEC)
#define ENDLESS 20

static struct waiter *start_hopeless(int process, int channel)
{
	host.tick = SLOW_TICK;
	sequence_add_maze(process, channel, ENDLESS);
	return sequence_start(process, NULL);
}

/* The share of the next @seconds that searches take, in thousandths. */
static long share_of_next(int seconds)
{
	u64 until = host.now + seconds * HOST_SECOND;

	work_done();
	host_run(until);
	return (long)(work_done() * host.tick / TE_MSEC) / seconds;
}

ENGINE_TEST(a_hopeless_search_slows_down_gradually_to_a_twentieth)
{
	int channel = host_channel(), other = host_channel();
	struct waiter *hopeless = start_hopeless(1, channel);
	long share = share_of_next(5), before;

	EXPECT_GE(share, 950);
	EXPECT_EQ(0, host.throttles);
	for (int second = 6; second <= 30; second++) {
		before = share;
		share = share_of_next(1);
		if (second < 12 || second % 5 == 0)
			TH_LOG("second %d: %ld per mille", second, share);
		EXPECT_GE(share, before / 4);
	}
	share = share_of_next(60);
	EXPECT_LE(share, 50);
	EXPECT_GE(share, 10);
	EXPECT_EQ(0, te_own_rate(host_process(0)->account, host.now));

	/* The same user's other syncs do not wait for it. */
	start_in(1, ev_recv(other), NULL);
	EXPECT_FALSE(waits(start_in(1, ev_send(other, NOTHING), NULL)));
	EXPECT_TRUE(waits(hopeless));
}

ENGINE_TEST(the_searches_of_a_user_share_one_throttle)
{
	te_limits.search_ms = 500;
	for (int i = 0; i < 5; i++)
		start_hopeless(1, host_channel());
	share_of_next(5);
	EXPECT_LE(share_of_next(30), 50);
}

static struct waiter *rival;

/* While one search is off its CPU, the other runs. */
static void run_rival(void)
{
	te_sync_drive(&rival->sync);
}

ENGINE_TEST(searches_that_share_a_cpu_count_its_time_once)
{
	start_hopeless(1, host_channel());
	rival = start_hopeless(1, host_channel());
	host.preempt = run_rival;
	host_run(host.now + 4800 * TE_MSEC);
	host.preempt = NULL;
	EXPECT_EQ(0, te_own_rate(host_process(1)->account, host.now));
}

ENGINE_TEST(only_a_search_that_ends_in_failure_counts_against_the_next)
{
	const struct te_account *account = host_process(1)->account;

	te_limits.search_ms = 500;
	for (int timed_out = 0; timed_out < 2; timed_out++) {
		struct waiter *hopeless = start_hopeless(1, host_channel());

		share_of_next(3);
		EXPECT_GT(te_own_rate(account, host.now), 0);
		te_sync_abort(&hopeless->sync,
			      timed_out ? -ETIMEDOUT : -ECANCELED);
		EXPECT_EQ(timed_out, te_own_rate(account, host.now) > 0);
	}
}

ENGINE_TEST(a_search_that_has_ended_takes_no_time)
{
	sequence_add_maze(0, host_channel(), 6);
	EXPECT_EQ(WAITING, fate(sequence_start(0, NULL)));
	EXPECT_EQ(0, share_of_next(100));
}

static long partners_work;

static void echo(struct waiter *waiter, const struct te_upcall *upcall)
{
	long fuel = host.fuel;

	reply(waiter, ev_seq(ev_recv((int)upcall->entry.cookie),
			     ev_call(upcall->entry.cookie + (1ULL << 32))));
	partners_work += fuel - host.fuel;
}

/* After each answer, the search has a small maze to get through before its next question. */
ENGINE_TEST(a_partners_thread_gets_no_part_of_the_full_speed)
{
	int talk = host_channel();

	host.tick = SLOW_TICK;
	start_in(2, ev_seq(ev_recv(talk), ev_call(talk)), echo);
	for (int i = 0; i < 300; i++)
		sequence_add(ev_choose(ev_send(talk, str("a")),
				       ev_send(talk, str("b"))));
	start_hopeless(1, host_channel());
	host_run(host.now + 4 * HOST_SECOND);
	TH_LOG("%ld upcalls, %llu ms in the partner's thread", host.upcalls,
	       partners_work * host.tick / TE_MSEC);
	EXPECT_GE(host.upcalls, 300);
	EXPECT_LE(partners_work * host.tick, 800 * TE_MSEC);
}

/* The cookie numbers the nodes of a binary tree as in a heap, and its upper half is their limit. */
static void descend(struct waiter *waiter, const struct te_upcall *upcall)
{
	u64 cookie = upcall->entry.cookie, node = (u32)cookie;

	if (2 * node >= cookie >> 32)
		reply(waiter, ev_never());
	else
		reply(waiter, ev_choose(ev_call(cookie + node),
					ev_call(cookie + node + 1)));
}

TEST(twice_the_calls_take_about_twice_as_long)
{
	u64 before = 0;

	for (u64 calls = 512; calls <= 16384; calls *= 2) {
		u64 time;

		host.tick = 20 * TE_USEC;
		EXPECT_EQ(WAITING,
			  fate(start_in(0, ev_call(calls << 32 | 1), descend)));
		time = host.now - HOST_SECOND;
		TH_LOG("%ld upcalls in %llu ms", host.upcalls, time / TE_MSEC);
		EXPECT_EQ(calls - 1, host.upcalls);
		if (before)
			EXPECT_LE(time, before * 5 / 2);
		before = time;
		host_reset();
	}
}

static struct waiter *prefer_maze(int process, u16 flags,
				  struct event otherwise)
{
	host.tick = SLOW_TICK;
	sequence_add_maze(0, host_channel(), ENDLESS);
	return sequence_prefer(process, flags, otherwise, NULL);
}

static void expect_cut_short(const struct waiter *waiter, u64 after)
{
	host_run(host.now + after - 100 * TE_MSEC);
	EXPECT_TRUE(waits(waiter));
	host_run(host.now + 200 * TE_MSEC);
	EXPECT_EQ(-ETIME, waiter->sync.error);
	EXPECT_EQ(0, host.transactions);
}

ENGINE_TEST(a_poll_that_cannot_be_decided_is_cut_short)
{
	expect_cut_short(prefer_maze(1, 0, ev_always(NOTHING)), HOST_SECOND);
}

ENGINE_TEST(so_it_is_for_a_user_who_is_throttled)
{
	te_limits.search_ms = 100;
	for (int i = 0; i < 30; i++)
		start_hopeless(1, host_channel());
	share_of_next(10);
	expect_cut_short(prefer_maze(1, 0, ev_always(NOTHING)), HOST_SECOND);
}

ENGINE_TEST(news_does_not_put_that_off)
{
	struct waiter *poller = prefer_maze(1, 0, ev_always(NOTHING));

	for (int i = 0; i < 110; i++) {
		te_sync_kick(&poller->sync);
		host_run(host.now + 10 * TE_MSEC);
	}
	EXPECT_EQ(-ETIME, poller->sync.error);
}

ENGINE_TEST(a_prefer_waits_until_its_later_branch_could_commit)
{
	int elves = host_channel();
	struct waiter *santa = prefer_maze(1, 0, ev_recv(elves)), *elf;

	host_run(host.now + 3 * HOST_SECOND);
	ASSERT_TRUE(waits(santa));
	/* The elf's search gives up first, and leaves the verdict to Santa's own. */
	elf = start_in(2, ev_send(elves, NOTHING), NULL);
	host_run(host.now + 2200 * TE_MSEC);
	EXPECT_EQ(-ETIME, santa->sync.error);
	EXPECT_EQ(WAITING, fate(elf));
}

ENGINE_TEST(a_poll_does_not_hang_on_its_partners_prefer)
{
	int elves = host_channel();

	prefer_maze(1, 0, ev_recv(elves));
	host_run(host.now + 20 * HOST_SECOND);
	expect_cut_short(
		start_in(2,
			 ev_prefer(ev_send(elves, NOTHING), ev_always(NOTHING)),
			 NULL),
		HOST_SECOND);
}

ENGINE_TEST(a_timeout_holds)
{
	struct waiter *waiter =
		prefer_maze(1, TE_NODE_TIMEOUT,
			    ev_named("late", ev_after(2 * HOST_SECOND)));

	host_run(host.now + 2100 * TE_MSEC);
	ASSERT_FALSE(waits(waiter));
	EXPECT_STREQ("late", outcome(waiter));
}

ENGINE_TEST(an_easy_poll_is_never_cut_short)
{
	int channel = host_channel();

	host.tick = HOST_SECOND;
	EXPECT_STREQ("no", outcome(start(ev_prefer(ev_recv(channel),
						   ev_always(str("no"))))));
}

/* It takes longer than the grace in all, but no partner is slow. */
static void answer_in_time(struct waiter *waiter,
			   const struct te_upcall *upcall)
{
	host.now += 5 * TE_MSEC;
	reply(waiter, number_in(upcall->entry.value) == 99 ?
			      ev_always(NOTHING) :
			      ev_never());
}

ENGINE_TEST(the_grace_is_for_each_answer)
{
	int channel = host_channel();
	struct event any = ev_send(channel, VAR(0));

	for (int i = 0; i < 100; i++)
		start_in(1,
			 ev_seq(ev_seq(ev_recv(channel), ev_always(number(i))),
				ev_call(0)),
			 answer_in_time);
	sequence_add(ev_seq(ev_bind(0), any));
	EXPECT_TRUE(sequence_poll(NULL));
}

ENGINE_TEST(silent_partners_cost_a_poll_the_grace_once)
{
	int channel = host_channel();

	for (int i = 0; i < 20; i++)
		start_in(1, ev_seq(ev_recv(channel), ev_call(0)), NULL);
	sequence_add(ev_send(channel, NOTHING));
	EXPECT_FALSE(sequence_poll(NULL));
}

ENGINE_TEST(a_query_tells_for_how_long_and_where)
{
	struct waiter *hopeless = start_hopeless(1, host_channel());
	const struct te_graph *graph = hopeless->sync.graph;
	struct te_record_search record;
	u32 first = 0;

	host_run(host.now + 2 * HOST_SECOND);
	ASSERT_TRUE(te_describe_search(&hopeless->sync, host.now, &record));
	EXPECT_EQ(2, record.age_ns / HOST_SECOND);
	EXPECT_EQ(0, record.throttled_ns);
	host_run(host.now + 8 * HOST_SECOND);
	ASSERT_TRUE(te_describe_search(&hopeless->sync, host.now, &record));
	EXPECT_EQ(4, record.throttled_ns / HOST_SECOND);

	while (graph->points[first].op != TE_OP_RECV)
		first++;
	for (u32 i = 0; i < graph->nr_points; i++)
		EXPECT_EQ(i == first,
			  !!(te_describe_step(&graph->points[i], true, host.now)
				     .flags &
			     TE_STEP_FANS_OUT));
}
