// SPDX-License-Identifier: GPL-2.0
/* Maps, pairs, new channels, and a sync after a sync. */

#include <stdio.h>

#include "common.h"

static te_value add(te_value value, const void *env)
{
	int64_t number = 0;

	te_to_int(value, &number);
	return te_int(number + *(const int *)env);
}

static te_value bracket(te_value value, const void *env __attribute__((unused)))
{
	te_value copy = {};
	char text[64];

	snprintf(text, sizeof(text), "[%s]", (const char *)value.data);
	te_value_set(&copy, te_str(text));
	return copy;
}

TEST(the_steps_after_a_map_see_its_value)
{
	int in = new_channel(), out = new_channel(), two = 2;
	pid_t from = sender(in, te_int(40)), to = receiver(out, "[42]");
	te_event *sum = te_map(te_recv(in), add, TE_ENV(two));

	EXPECT_YIELDS("", te_seq(te_map(sum, bracket, TE_NO_ENV),
				 te_send(out, te_current())));
	JOIN(from);
	JOIN(to);
	EXPECT_ENDS(TE_FAILED, "a",
		    te_map(te_fail(te_str("a")), bracket, TE_NO_ENV));
	EXPECT_EQ(-EINVAL, te_sync(te_map(say("a"), NULL, TE_NO_ENV), NULL));
}

/* Writes a pair as "(a b)", at any depth. */
static char *spell(char *to, te_value value)
{
	if (!te_first(value).len && !te_second(value).len)
		return stpcpy(to, value.data);
	to = spell(stpcpy(to, "("), te_first(value));
	to = spell(stpcpy(to, " "), te_second(value));
	return stpcpy(to, ")");
}

static const char *pairs_of(te_event *event)
{
	static char text[256];
	te_value result;

	ASSERT_EQ(0, te_sync(event, &result));
	spell(text, result);
	te_value_free(&result);
	return text;
}

static te_event *count_down(te_value value,
			    const void *env __attribute__((unused)))
{
	int64_t n = 0;

	te_to_int(value, &n);
	if (!n)
		return say("end");
	return te_both(te_always(value), te_then(te_always(te_int(n - 1)),
						 count_down, TE_NO_ENV));
}

TEST(pairs_nest)
{
	te_event *ab = te_both(say("a"), say("12345678"));
	te_event *it = te_always(te_current());

	te_ref(te_ref(ab));
	EXPECT_STREQ("((a 12345678) (a 12345678))", pairs_of(te_both(ab, ab)));
	EXPECT_STREQ("(x (a 12345678))",
		     pairs_of(te_both(say("x"), noted_guard(ab, "g"))));
	EXPECT_STREQ("(x (a 12345678))",
		     pairs_of(te_both(say("x"), then_return(say(""), ab))));
	te_unref(ab);
	EXPECT_STREQ("(3 (2 (1 end)))",
		     pairs_of(te_then(say("3"), count_down, TE_NO_ENV)));
	te_ref(it);
	EXPECT_STREQ(
		"((b a) a)",
		pairs_of(te_seq(say("a"), te_both(te_both(say("b"), it), it))));
	EXPECT_STREQ("(a caught)",
		     pairs_of(te_both(
			     say("a"),
			     te_catch(te_both(say("b"), te_fail(te_nothing())),
				      say("caught")))));
}

TEST(each_half_keeps_all_of_its_value)
{
	int channel = new_channel(), passed = new_channel(), pool = te_pool(3);
	pid_t from = sender(channel, te_with_fds(te_str("job"), &passed, 1));
	te_event *job = te_recv_with(channel, TE_RECV_FDS | TE_RECV_SENDER);
	te_value pair, second;
	int kept;

	ASSERT_EQ(0, te_sync(te_take(pool, 1), NULL));
	ASSERT_EQ(0, te_sync(te_both(te_take(pool, 1), job), &pair));
	EXPECT_EQ(1, *(const uint32_t *)te_first(pair).data);
	EXPECT_EQ(0, te_first(pair).nr_fds);
	second = te_second(pair);
	EXPECT_STREQ("job", second.data);
	EXPECT_EQ(from, second.pid);
	kept = te_keep_fd(second, 0);
	te_value_free(&pair);
	JOIN(from);
	from = sender(passed, te_str("through"));
	EXPECT_YIELDS("through", te_recv(kept));
	JOIN(from);
}

TEST(a_pair_is_both_or_neither)
{
	int a = new_channel(), b = new_channel();
	pid_t from = sender(a, te_str("stays"));

	EXPECT_BLOCKS(te_both(te_recv(a), te_recv(b)));
	EXPECT_YIELDS("stays", te_recv(a));
	JOIN(from);
	EXPECT_EQ(-EILSEQ,
		  te_sync(te_both(say("a"), suffixed(say("b"), "!")), NULL));
}

TEST(what_is_no_pair_has_no_halves)
{
	uint32_t huge[16] = { UINT32_MAX };
	te_value pair;

	EXPECT_EQ(0, te_first(TE_VALUE(huge)).len);
	ASSERT_EQ(0, te_sync(te_both(say("a"), say("b")), &pair));
	for (size_t len = 0; len < pair.len; len++)
		EXPECT_EQ(0, te_first(te_bytes(pair.data, len)).len);
	te_value_free(&pair);
}

static te_event *ask_through(te_value fresh, const void *env)
{
	return te_seq(te_send(*(const int *)env, fresh), te_recv(fresh.fds[0]));
}

static te_event *answer(te_value request,
			const void *env __attribute__((unused)))
{
	return te_reply(request, te_str("private"));
}

TEST(a_new_channel_can_carry_a_reply)
{
	int channel = new_channel();
	pid_t server = SPAWN(
		ASSERT_EQ(0, te_sync(te_then(te_recv_with(channel, TE_RECV_FDS),
					     answer, TE_NO_ENV),
				     NULL)));

	EXPECT_YIELDS("private",
		      te_then(te_new_channel(), ask_through, TE_ENV(channel)));
	JOIN(server);
}

TEST(each_sync_and_each_place_gets_another_channel)
{
	te_event *fresh = te_ref(te_ref(te_new_channel()));
	te_value pair, third;
	pid_t from;

	ASSERT_EQ(0, te_sync(te_both(fresh, fresh), &pair));
	ASSERT_EQ(0, te_sync(fresh, &third));
	ASSERT_EQ(2, pair.nr_fds);
	from = sender(te_first(pair).fds[0], te_str("first"));
	EXPECT_EQ(-EAGAIN, te_poll(te_recv(te_second(pair).fds[0]), NULL));
	EXPECT_EQ(-EAGAIN, te_poll(te_recv(third.fds[0]), NULL));
	EXPECT_YIELDS("first", te_recv(pair.fds[0]));
	JOIN(from);
	te_value_free(&pair);
	te_value_free(&third);
}

TEST(a_sync_after_a_sync_is_two_transactions)
{
	int a = new_channel(), b = new_channel();
	pid_t from = SPAWN(ASSERT_EQ(0, te_sync(te_send(a, te_int(4)), NULL));
			   ASSERT_EQ(0, te_sync(te_send(b, te_int(5)), NULL)));
	te_event *rest = te_both(te_recv(b), te_always(te_current()));

	EXPECT_STREQ("(5 4)", pairs_of(te_wrap_sync(te_recv(a), rest)));
	JOIN(from);
	EXPECT_EQ(-EBADF, te_sync(te_wrap_sync(say("a"), te_recv(-1)), NULL));
	EXPECT_BLOCKS(te_wrap_sync(te_never(), say("unused")));
}
