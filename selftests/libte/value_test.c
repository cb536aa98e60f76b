// SPDX-License-Identifier: GPL-2.0
/* Values, and all else that needs no module. */

#include <fcntl.h>
#include <pthread.h>

#include "common.h"

TEST(numbers_survive_being_text)
{
	static const struct {
		int64_t number;
		const char *text;
	} cases[] = {
		{ 0, "0" },
		{ -1, "-1" },
		{ 1234567890, "1234567890" },
		{ INT64_MAX, "9223372036854775807" },
		{ INT64_MIN, "-9223372036854775808" },
	};
	te_value value = { 0 };
	int64_t number;

	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		ASSERT_EQ(0, te_value_set(&value, te_int(cases[i].number)));
		EXPECT_STREQ(cases[i].text, value.data);
		ASSERT_EQ(0, te_to_int(value, &number));
		EXPECT_EQ(cases[i].number, number);
	}
	te_value_free(&value);
	ASSERT_EQ(0, te_to_int(te_int(7), &number));
	EXPECT_EQ(7, number);
	ASSERT_EQ(0, te_to_int(te_str(" \t+042\n"), &number));
	EXPECT_EQ(42, number);
}

TEST(other_text_is_no_number)
{
	static const char *const bad[] = { "",	 " ",	"-",  "1 2",
					   "1x", "--1", "0x1" };
	int64_t number = 5;

	for (size_t i = 0; i < sizeof(bad) / sizeof(*bad); i++)
		EXPECT_EQ(-EINVAL, te_to_int(te_str(bad[i]), &number));
	EXPECT_EQ(-EINVAL, te_to_int(te_bytes("1\0", 2), &number));
	EXPECT_EQ(-EINVAL, te_to_int((te_value){ 0 }, &number));
	EXPECT_EQ(-ERANGE, te_to_int(te_str("9223372036854775808"), &number));
	EXPECT_EQ(-ERANGE, te_to_int(te_str("-9223372036854775809"), &number));
	EXPECT_EQ(5, number);
}

TEST(a_result_can_be_set_to_part_of_itself)
{
	te_value value = te_nothing();

	ASSERT_EQ(0, te_value_set(&value, te_str("whole")));
	ASSERT_EQ(0, te_value_set(&value, te_bytes(value.data, 3)));
	EXPECT_STREQ("who", value.data);
	EXPECT_EQ(-EINVAL, te_value_set(&value, te_current()));
	EXPECT_EQ(-EINVAL, te_value_set(&value, te_str(NULL)));
	EXPECT_STREQ("who", value.data);
	te_value_free(&value);
	EXPECT_EQ(0, value.len);
	te_value_free(&value);
	te_value_free(NULL);
}

TEST(a_result_owns_its_descriptors_until_one_is_kept)
{
	te_value value = te_nothing();
	int fds[2], before, kept;

	ASSERT_OK(pipe(fds));
	before = count_fds();
	EXPECT_EQ(-EBADF, te_keep_fd(te_with_fds(value, fds, 2), 0));
	ASSERT_EQ(0, te_value_set(&value, te_with_fds(te_int(1), fds, 2)));
	EXPECT_EQ(before + 2, count_fds());
	kept = te_keep_fd(value, 1);
	EXPECT_EQ(-EBADF, te_keep_fd(value, 1));
	EXPECT_EQ(-EBADF, te_keep_fd(value, 2));
	te_value_free(&value);
	EXPECT_EQ(before + 1, count_fds());
	EXPECT_EQ(O_WRONLY, fcntl(kept, F_GETFL) & O_ACCMODE);

	fds[1] = 200;
	EXPECT_EQ(-EBADF, te_value_set(&value, te_with_fds(value, fds, 2)));
	EXPECT_EQ(before + 1, count_fds());
}

TEST(shares_stay_inside_their_value)
{
	struct {
		uint32_t ends[3];
		char bytes[4];
	} all = { { 1, 1, 4 }, { 'a', 'b', 'c', 'd' } };

	EXPECT_EQ(1, te_meet_share(TE_VALUE(all), 3, 0).len);
	EXPECT_EQ(0, te_meet_share(TE_VALUE(all), 3, 1).len);
	EXPECT_MEMEQ("bcd", te_meet_share(TE_VALUE(all), 3, 2).data, 3);
	EXPECT_EQ(0, te_meet_share(TE_VALUE(all), 3, 3).len);
	EXPECT_EQ(0, te_meet_share(TE_VALUE(all), 5, 4).len);
	all.ends[2] = 5;
	EXPECT_EQ(0, te_meet_share(TE_VALUE(all), 3, 2).len);
}

TEST(a_constructor_error_reaches_the_sync)
{
	te_event *three[] = { say("x"), te_error(-EXDEV), say("x") };
	te_value result = te_str("stale");
	int fd = 0;

	EXPECT_EQ(-EBADF, te_sync(te_choose(say("x"), te_recv(-1)), &result));
	EXPECT_EQ(0, result.len);
	EXPECT_EQ(-EXDEV, te_sync(te_choose_all(three, 3), NULL));
	EXPECT_EQ(-ENOMEM, te_sync(te_seq(NULL, say("x")), NULL));
	EXPECT_EQ(-EINVAL, te_sync(te_error(0), NULL));
	EXPECT_EQ(-EINVAL, te_sync(te_then(say("x"), NULL, TE_NO_ENV), NULL));
	EXPECT_EQ(-EINVAL, te_sync(te_then(say("x"), forward, NULL, 4), NULL));
	EXPECT_EQ(-EINVAL, te_sync(te_loop(say("x"), NULL, TE_NO_ENV), NULL));
	EXPECT_EQ(-EINVAL, te_sync(te_recv_with(0, 1U << 20), NULL));
	EXPECT_EQ(-EINVAL, te_sync(te_always(te_bytes(NULL, 1)), NULL));
	EXPECT_EQ(-EINVAL, te_sync(te_request(0, te_current()), NULL));
	EXPECT_EQ(-EINVAL,
		  te_sync(te_always(te_with_fds(te_current(), &fd, 1)), NULL));
	EXPECT_EQ(-ERANGE, te_sync(te_always(te_var(TE_VAR_MAX + 1)), NULL));
	EXPECT_EQ(-ERANGE, te_sync(te_bind(say("x"), TE_VAR_MAX + 1), NULL));
	EXPECT_EQ(-EMSGSIZE, te_sync(te_always(te_bytes("", SIZE_MAX)), NULL));
	EXPECT_EQ(-ETOOMANYREFS,
		  te_sync(te_always(te_with_fds(te_int(0), &fd, 1 << 16)),
			  NULL));
	EXPECT_EQ(-EBADF, te_poll(te_ref(te_send(-1, te_int(1))), NULL));
}

TEST(no_step_follows_a_wrap)
{
	te_event *wrapped = te_choose(say("x"), suffixed(say("x"), "!"));

	EXPECT_EQ(-EILSEQ,
		  te_sync(te_then(te_ref(wrapped), increment, TE_NO_ENV),
			  NULL));
	EXPECT_EQ(-EILSEQ, te_sync(te_bind(te_ref(wrapped), 0), NULL));
	EXPECT_EQ(-EILSEQ,
		  te_sync(te_seq(noted_guard(wrapped, "g"), say("x")), NULL));
	te_unref(wrapped);
}

TEST(sharing_cannot_multiply_an_event_without_bound)
{
	te_event *event = say("x");

	for (int i = 0; i < 64; i++)
		event = te_choose(te_ref(event), event);
	EXPECT_EQ(-E2BIG, te_sync(event, NULL));
}

static void *sync_deep_events(void *unused)
{
	te_event *left = noted_abort(say("x"), "left");
	te_event *right = noted_abort(say("x"), "right");
	te_event *broken = noted_guard(te_error(-EXDEV), "broken");

	for (int i = 0; i < 100000; i++) {
		left = te_seq(left, te_never());
		right = te_seq(te_never(), right);
	}
	EXPECT_EQ(-EXDEV, te_sync(te_seq(te_seq(left, right), broken), NULL));
	EXPECT_STREQ("broken(guard)left(aborted)right(aborted)", journal);
	return unused;
}

TEST(deep_events_need_no_stack)
{
	pthread_attr_t attr;
	pthread_t thread;

	ASSERT_EQ(0, pthread_attr_init(&attr));
	ASSERT_EQ(0, pthread_attr_setstacksize(&attr, 256 << 10));
	ASSERT_EQ(0, pthread_create(&thread, &attr, sync_deep_events, NULL));
	ASSERT_EQ(0, pthread_join(thread, NULL));
	pthread_attr_destroy(&attr);
}
