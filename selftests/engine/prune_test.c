// SPDX-License-Identifier: GPL-2.0
/*
 * Shapes that take every order of their partners unless the search prunes. Each is tried
 * with one partner too few, and then with enough. The oracle checks that prunings are sound.
 */
#include "tree.h"

#define CROWD 99
#define PURE_CALL ev_flags(TE_NODE_PURE, ev_call(0))

static int channel, side;

#define PRUNE_TEST(name)                  \
	static void play_##name(void);    \
	ENGINE_TEST(name)                 \
	{                                 \
		channel = host_channel(); \
		side = host_channel();    \
		play_##name();            \
	}                                 \
	static void play_##name(void)

static void repeat(struct event event, int count)
{
	while (count--)
		sequence_add(event);
}

static void expect_poll(bool commits, continuation_fn *continuation, long most)
{
	long work;

	work_done();
	EXPECT_EQ(commits, sequence_poll(continuation));
	work = work_done();
	TH_LOG("%s: work %ld, %ld upcalls", commits ? "commit" : "refusal",
	       work, host.upcalls);
	EXPECT_LE(work, most);
}

/* @count of @step cannot commit until @last has come. */
static void expect_one_short(struct event step, int count, struct event last,
			     continuation_fn *continuation, long most)
{
	repeat(step, count);
	expect_poll(false, continuation, most);
	start(last);
	repeat(step, count);
	expect_poll(true, continuation, most);
}

PRUNE_TEST(one_sender_too_few)
{
	shuffled_senders(channel, CROWD);
	expect_one_short(ev_seq(ev_recv(channel), ev_mark(1, CURRENT)),
			 CROWD + 1, ev_send(channel, NOTHING), NULL, 200);
}

PRUNE_TEST(one_receiver_too_few)
{
	for (int i = 0; i < CROWD; i++)
		start(ev_seq(ev_recv(channel),
			     ev_compare(TE_CMP_NE, number(i + 1))));
	expect_one_short(ev_send(channel, number(0)), CROWD + 1,
			 ev_recv(channel), NULL, 200);
}

PRUNE_TEST(one_posted_message_too_few)
{
	for (int i = 0; i < CROWD; i++)
		start(ev_leaf(TE_OP_POST, channel, 1000, number(i)));
	expect_one_short(ev_seq(ev_recv(channel),
				ev_compare(TE_CMP_GE, number(0))),
			 CROWD + 1, ev_send(channel, number(0)), NULL, 300);
}

PRUNE_TEST(one_too_few_that_pass_the_guard)
{
	shuffled_senders(channel, CROWD);
	expect_one_short(ev_seq(ev_recv(channel),
				ev_compare(TE_CMP_LT, number(50))),
			 51, ev_send(channel, number(0)), NULL, 1500);
}

PRUNE_TEST(one_too_few_on_two_channels_together)
{
	shuffled_senders(channel, 40);
	shuffled_senders(side, 40);
	expect_one_short(ev_choose(ev_recv(channel), ev_recv(side)), 81,
			 ev_send(side, NOTHING), NULL, 300);
}

PRUNE_TEST(one_slot_too_few)
{
	struct event any = ev_take(host_pool(20), 1);

	for (int i = 0; i < 3; i++)
		any = ev_choose(any, ev_take(host_pool(20), 1));
	repeat(any, 81);
	expect_poll(false, NULL, 200);
	repeat(any, 80);
	expect_poll(true, NULL, 200);
}

static void pass_on(struct waiter *waiter,
		    const struct te_upcall *upcall __always_unused)
{
	reply(waiter, ev_always(CURRENT));
}

PRUNE_TEST(steps_behind_pure_continuations_are_counted)
{
	shuffled_senders(channel, CROWD);
	expect_one_short(ev_seq(ev_recv(channel), PURE_CALL), CROWD + 1,
			 ev_send(channel, NOTHING), pass_on, 2000);
	EXPECT_LE(host.upcalls, 3 * CROWD);
}

static void break_the_promise(struct waiter *waiter,
			      const struct te_upcall *upcall __always_unused)
{
	const struct event impure[] = { ev_recv(side), ev_fail(NOTHING),
					ev_call(1) };

	for (size_t i = 0; i < ARRAY_SIZE(impure); i++)
		EXPECT_EQ(-EINVAL,
			  host_answer(waiter, (unsigned long)impure[i].nodes,
				      impure[i].nr));
	reply(waiter, ev_always(str("kept")));
}

PRUNE_TEST(a_pure_continuation_may_answer_with_nothing_else)
{
	EXPECT_STREQ("kept",
		     outcome(start_in(0, PURE_CALL, break_the_promise)));
}

PRUNE_TEST(senders_with_continuations_are_counted_once_those_have_answered)
{
	for (int i = 0; i < CROWD; i++)
		start_in(0, ev_seq(ev_send(channel, number(i)), ev_call(0)),
			 pass_on);
	expect_one_short(ev_recv(channel), CROWD + 1, ev_send(channel, NOTHING),
			 NULL, 4000);
}

PRUNE_TEST(the_collector_may_come_first)
{
	struct waiter *santa;

	repeat(ev_recv(channel), CROWD);
	repeat(ev_send(side, NOTHING), CROWD);
	santa = sequence_start(0, NULL);
	work_done();
	for (int i = 0; i < CROWD; i++) {
		ASSERT_EQ(WAITING, fate(santa));
		start(ev_seq(ev_send(channel, number(i)), ev_recv(side)));
	}
	EXPECT_EQ(COMMITTED, fate(santa));
	EXPECT_LE(work_done(), 100 * CROWD);
}

/* The cookie is how many more it wants. It makes nothing of their values. */
static void gather(struct waiter *waiter, const struct te_upcall *upcall)
{
	u64 left = upcall->entry.cookie % 1000;
	struct event step = ev_recv(channel);

	if (upcall->entry.cookie >= 1000)
		step = ev_seq(step, ev_always(NOTHING));
	reply(waiter, left ? ev_seq(step, ev_call(upcall->entry.cookie - 1)) :
			     ev_always(NOTHING));
}

PRUNE_TEST(senders_are_alike_to_a_continuation_that_is_not_shown_their_values)
{
	shuffled_senders(channel, CROWD);
	expect_one_short(ev_call(1000 + CROWD + 1), 1,
			 ev_send(channel, NOTHING), gather, 4000);
}

PRUNE_TEST(equal_senders_are_alike_to_any_continuation)
{
	for (int i = 0; i < 30; i++)
		start(ev_send(channel, number(i % 2)));
	expect_one_short(ev_call(31), 1, ev_send(channel, NOTHING), gather,
			 10000);
}

PRUNE_TEST(a_continuation_that_forgets_the_values_is_asked_once_about_each)
{
	shuffled_senders(channel, 8);
	expect_one_short(ev_call(9), 1, ev_send(channel, NOTHING), gather,
			 4000);
	EXPECT_LE(host.upcalls, 200);
}

/* The cookie is all that it has received, as a hash. */
static void drain(struct waiter *waiter, const struct te_upcall *upcall)
{
	u64 all = te_mix(upcall->entry.cookie + number_in(upcall->entry.value) +
			 1);

	reply(waiter, ev_prefer(ev_seq(ev_recv(channel), ev_call(all)),
				ev_always(NOTHING)));
}

PRUNE_TEST(a_loop_that_prefers_to_go_on_takes_all_that_wait)
{
	shuffled_senders(channel, CROWD);
	EXPECT_EQ(COMMITTED, fate(start_in(0, ev_call(0), drain)));
	EXPECT_EQ(0, host.fds[channel]->object->index[TE_SENDERS].count);
	EXPECT_LE(host.upcalls, 2 * CROWD);
}

static void add_rising(int count, bool compare_at_the_end)
{
	for (int i = 0; i < count; i++) {
		sequence_add(ev_seq(ev_recv(channel), ev_bind(i)));
		if (i && !compare_at_the_end)
			sequence_add(ev_compare(TE_CMP_GT, VAR(i - 1)));
	}
	for (int i = 1; i < count && compare_at_the_end; i++)
		sequence_add(ev_seq(ev_always(VAR(i - 1)),
				    ev_compare(TE_CMP_LT, VAR(i))));
}

TEST(numbers_that_rise)
{
	for (int i = 0; i < 4; i++) {
		int count = i / 2 ? 25 : 5;

		channel = host_channel();
		shuffled_senders(channel, 200);
		add_rising(count, i % 2);
		expect_poll(true, NULL, 20L * count * count);
		host_reset();
	}
}

PRUNE_TEST(too_few_different_numbers_to_rise)
{
	for (int i = 0; i < 200; i++)
		start(ev_send(channel, number(i % 4)));
	add_rising(5, false);
	expect_poll(false, NULL, 2000);
}

/* The cookie is how many more it wants, and above that the least that it accepts. */
static void climb(struct waiter *waiter, const struct te_upcall *upcall)
{
	u64 left = upcall->entry.cookie % 256,
	    got = number_in(upcall->entry.value);

	if (got < upcall->entry.cookie / 256)
		reply(waiter, ev_never());
	else if (left)
		reply(waiter, ev_seq(ev_recv(channel),
				     ev_call((got + 1) * 256 + left - 1)));
	else
		reply(waiter, ev_always(CURRENT));
}

PRUNE_TEST(numbers_that_rise_by_a_continuation)
{
	shuffled_senders(channel, 200);
	sequence_add(ev_seq(ev_recv(channel), ev_call(4)));
	expect_poll(true, climb, 20000);
	EXPECT_LE(host.upcalls, 11 * 200);
}

/* The cookie is the number that it wants. */
static void count_down(struct waiter *waiter, const struct te_upcall *upcall)
{
	u64 wanted = upcall->entry.cookie;

	if (number_in(upcall->entry.value) != (int)wanted)
		reply(waiter, ev_never());
	else
		reply(waiter,
		      wanted ? ev_seq(ev_recv(channel), ev_call(wanted - 1)) :
			       ev_always(NOTHING));
}

/* The one that it wants next is always the youngest. */
TEST(partners_in_a_fixed_order_cost_about_one_question_a_pair)
{
	for (int first = 0; first < 2; first++) {
		struct waiter *leader = NULL;

		channel = host_channel();
		host.tick = 10 * TE_USEC;
		for (int i = 0; i <= CROWD; i++) {
			if (i == (first ? 0 : CROWD))
				leader = start_in(0,
						  ev_seq(ev_recv(channel),
							 ev_call(CROWD - 1)),
						  count_down);
			else
				start(ev_send(channel, number(i - first)));
			host_run(host.now + TE_MSEC);
		}
		EXPECT_EQ(COMMITTED, fate(leader));
		TH_LOG("%ld upcalls, and %llu ms", host.upcalls,
		       (host.now - HOST_SECOND) / TE_MSEC);
		EXPECT_LE(host.upcalls, CROWD * CROWD * 6 / 10);
		EXPECT_EQ(0, host.throttles);
		host_reset();
	}
}

/* It sends its number and accepts only its neighbour's. */
static struct event ring_party(int me, bool receives_first)
{
	struct event give = ev_send(channel, number(me));
	struct event get =
		ev_seq(ev_recv(channel),
		       ev_compare(TE_CMP_EQ, number((me + 1) % CROWD)));

	return receives_first ? ev_seq(get, give) : ev_seq(give, get);
}

/* One party has the other order, or the ring would be a cycle. 37 and CROWD are coprime. */
TEST(a_ring_on_one_channel_is_built_in_one_order)
{
	for (int shape = 0; shape < 2; shape++) {
		struct waiter *last = NULL;
		long work;

		channel = host_channel();
		for (int i = 0; i < CROWD; i++) {
			int me = i * 37 % CROWD;

			work_done();
			last = start(ring_party(me, !me == !shape));
			ASSERT_EQ(i == CROWD - 1, fate(last));
		}
		work = work_done();
		TH_LOG("work %ld", work);
		EXPECT_LE(work, 20 * CROWD);
		host_reset();
	}
}

static struct event lead_from(u64 leader, u64 count)
{
	return ev_seq(ev_recv(channel), ev_call(leader << 32 | count));
}

/* The cookie is the leader, and how many it has. It wants all the others, from 0 upwards. */
static void count_up(struct waiter *waiter, const struct te_upcall *upcall)
{
	u64 leader = upcall->entry.cookie >> 32,
	    count = (u32)upcall->entry.cookie;

	if (number_in(upcall->entry.value) != (int)(count + (count >= leader)))
		reply(waiter, ev_never());
	else
		reply(waiter, count + 2 < CROWD ? lead_from(leader, count + 1) :
						  ev_always(NOTHING));
}

/* Each arrival starts a search that fails, and those must not hold up the last one's. */
PRUNE_TEST(everybody_may_lead_in_a_fixed_order)
{
	struct waiter *last = NULL;
	long before = 0;

	/* A question then takes about as long as in an emulated guest. */
	host.tick = 24 * TE_USEC;
	for (int i = 0; i < CROWD; i++) {
		int me = i * 37 % CROWD;

		host_run(host.now + 5 * TE_MSEC);
		before = host.upcalls;
		last = start_in(0,
				ev_choose(ev_send(channel, number(me)),
					  lead_from(me, 0)),
				count_up);
	}
	ASSERT_EQ(COMMITTED, fate(last));
	TH_LOG("%ld upcalls, and then %ld", before, host.upcalls - before);
	EXPECT_LE(host.upcalls - before, CROWD * CROWD * 6 / 10);
}
