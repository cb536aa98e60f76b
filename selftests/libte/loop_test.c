// SPDX-License-Identifier: GPL-2.0
/* te_loop() and te_serve(). */

#include <malloc.h>

#include "common.h"

struct adder {
	int channel;
	int64_t sum;
};

/* Adds up numbers until a 0, and fails in the round after a negative one. */
static te_event *add(te_value value, void *state)
{
	struct adder *adder = state;
	int64_t number;

	if (te_to_int(value, &number))
		return te_error(-EDOM);
	adder->sum += number;
	if (number < 0)
		return te_seq(te_recv(adder->channel), te_fail(te_nothing()));
	return number ? te_recv(adder->channel) : te_stop();
}

static te_event *send_two(int channel, int first, int second)
{
	return te_seq(te_send(channel, te_int(first)),
		      te_send(channel, te_int(second)));
}

TEST(a_choice_in_order_tries_the_first_event_first)
{
	for (int i = 0; i < 20; i++)
		EXPECT_YIELDS("1", te_choose_in_order(te_always(te_int(1)),
						      te_always(te_int(2))));
	EXPECT_YIELDS("2", te_choose_in_order(te_recv(new_channel()),
					      te_always(te_int(2))));
}

TEST(a_loop_yields_the_state_of_the_committed_rounds)
{
	struct adder adder = { new_channel(), 100 };
	te_event *loop = te_loop(te_recv(adder.channel), add, TE_ENV(adder));
	pid_t child = SPAWN({
		EXPECT_BLOCKS(
			te_seq(send_two(adder.channel, 7, 7), te_never()));
		EXPECT_BLOCKS(send_two(adder.channel, 0, 7));
		EXPECT_YIELDS("", send_two(adder.channel, 1, 2));
	});
	te_value result;

	ASSERT_EQ(0, te_sync(loop, &result));
	ASSERT_EQ(sizeof(adder), result.len);
	EXPECT_EQ(103, ((const struct adder *)result.data)->sum);
	EXPECT_EQ(100, adder.sum);
	te_value_free(&result);
	JOIN(child);
}

TEST(a_server_carries_its_state_until_it_stops)
{
	struct adder adder = { new_channel(), 0 };
	pid_t child = SPAWN({
		for (int i = 0; i < 20; i++) {
			EXPECT_YIELDS("", te_send(adder.channel, te_int(1)));
			EXPECT_YIELDS("", send_two(adder.channel, 10, 100));
		}
		EXPECT_YIELDS("", send_two(adder.channel, 10000, 0));
	});

	EXPECT_EQ(0, te_serve(te_recv(adder.channel), add, TE_ENV(adder)));
	EXPECT_EQ(12220, adder.sum);
	JOIN(child);
}

TEST(a_failed_round_keeps_the_rounds_before_it)
{
	struct adder adder = { new_channel(), 0 };
	pid_t child = SPAWN(EXPECT_YIELDS("", send_two(adder.channel, -5, 9)));

	EXPECT_EQ(TE_FAILED,
		  te_serve(te_recv(adder.channel), add, TE_ENV(adder)));
	EXPECT_EQ(-5, adder.sum);
	JOIN(child);
	EXPECT_EQ(-EDOM, te_serve(te_always(te_str("x")), add, TE_ENV(adder)));
	EXPECT_EQ(-5, adder.sum);
}

/* Echoes one message on the channel that came with it. */
static te_event *echo_once(te_value value, void *state __attribute__((unused)))
{
	return value.nr_fds ? te_reply(value, te_current()) : te_stop();
}

TEST(a_round_sees_the_last_value_in_the_next_transaction_too)
{
	int channel = new_channel(), back = new_channel(), before = count_fds();
	pid_t child = SPAWN({
		te_value message = te_with_fds(te_str("echo"), &back, 1);

		EXPECT_YIELDS("", te_send(channel, message));
		EXPECT_YIELDS("echo", te_recv_with(back, TE_RECV_FDS));
	});

	EXPECT_EQ(0, te_serve(te_recv_with(channel, TE_RECV_FDS), echo_once,
			      TE_NO_ENV));
	EXPECT_EQ(before, count_fds());
	JOIN(child);
}

#define REFUSED 600
#define BALLAST 8192

static size_t most_heap;

static void ignore(te_value value __attribute__((unused)),
		   const void *env __attribute__((unused)))
{
}

/* Its answers hold memory and a cookie, and only the last of them can commit. */
static te_event *accept_last(te_value value,
			     const void *env __attribute__((unused)))
{
	static const char ballast[BALLAST];
	size_t heap = mallinfo2().uordblks;

	most_heap = heap > most_heap ? heap : most_heap;
	return te_on_commit(te_if(te_always(value), TE_CMP_EQ, te_int(REFUSED)),
			    ignore, TE_ENV(ballast));
}

TEST(a_waiting_server_frees_the_answers_that_the_kernel_forgets)
{
	int channel = new_channel();
	pid_t child = SPAWN({
		WAIT_UNTIL(partner_waits(channel, POLLOUT));
		for (int i = 0; i < REFUSED; i++)
			ASSERT_EQ(-EAGAIN,
				  te_poll(te_send(channel, te_int(i)), NULL));
		EXPECT_YIELDS("", te_send(channel, te_int(REFUSED)));
	});

	EXPECT_YIELDS("600", te_then(te_recv(channel), accept_last, TE_NO_ENV));
	EXPECT_LT(most_heap, REFUSED * BALLAST / 2);
	JOIN(child);
}
