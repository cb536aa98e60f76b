// SPDX-License-Identifier: GPL-2.0
/* Steps and combinators. */

#include <linux/bpf.h>
#include <stdio.h>
#include <sys/syscall.h>

#include "common.h"

TEST(values_are_copied_unless_borrowed)
{
	char text[] = "old";
	te_event *copied = te_always(te_str(text));
	te_event *borrowed = te_always(te_borrow(text, 3));

	text[0] = 'O';
	EXPECT_YIELDS("old", copied);
	EXPECT_YIELDS("Old", borrowed);
	EXPECT_YIELDS("", te_always((te_value){ 0 }));
}

TEST(results_of_any_size_outlive_later_syncs)
{
	static const size_t sizes[] = { 1,    170,  1000,    2048, 4096,
					4097, 9000, 1 << 20, 8,	   5000 };
	enum {
		COUNT = sizeof(sizes) / sizeof(*sizes)
	};
	static char bytes[(1 << 20) + COUNT];
	int channel = new_channel();
	te_value results[COUNT];
	pid_t child;

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = i % 251;
	child = SPAWN(for (int i = 0; i < COUNT; i++) EXPECT_YIELDS(
		"", te_send(channel, te_borrow(bytes + i, sizes[i]))));
	for (int i = 0; i < COUNT; i++)
		ASSERT_EQ(0, te_sync(te_recv(channel), &results[i]));
	for (int i = 0; i < COUNT; i++) {
		ASSERT_EQ(sizes[i], results[i].len);
		EXPECT_MEMEQ(bytes + i, results[i].data, sizes[i]);
		EXPECT_EQ(0, ((const char *)results[i].data)[sizes[i]]);
		EXPECT_EQ(0, (uintptr_t)results[i].data % 8);
		te_value_free(&results[i]);
	}
	JOIN(child);
}

TEST(a_continuation_forwards_all_or_nothing)
{
	static char text[50000];
	int from = new_channel(), to = new_channel();
	te_event *event = te_then(te_recv(from), forward, TE_ENV(to));
	pid_t source, sink;

	memset(text, 'x', sizeof(text) - 1);
	source = sender(from, te_str(text));
	EXPECT_BLOCKS(te_ref(event));
	sink = receiver(to, text);
	EXPECT_YIELDS("", event);
	JOIN(source);
	JOIN(sink);
}

TEST(variables_and_the_current_value_need_no_continuation)
{
	int from = new_channel(), to = new_channel();
	pid_t source = sender(from, te_str("moved"));
	pid_t sink = receiver(to, "moved");
	te_event *steps[] = { te_bind(te_recv(from), TE_VAR_MAX),
			      te_send(to, te_current()),
			      te_always(te_var(TE_VAR_MAX)) };

	EXPECT_YIELDS("moved", te_seq_all(steps, 3));
	EXPECT_EQ(-ENODATA, te_sync(te_always(te_var(3)), NULL));
	JOIN(source);
	JOIN(sink);
}

TEST(combinators_take_any_number_of_events)
{
	te_event *ranked[] = { te_never(), say("second"), say("third") };
	te_event *many[33];

	EXPECT_YIELDS("second", te_prefer_all(ranked, 3));
	for (int open = 0; open < 33; open++) {
		char text[8];

		for (int i = 0; i < 33; i++)
			many[i] = i == open ? te_always(te_int(i)) : te_never();
		snprintf(text, sizeof(text), "%d", open);
		EXPECT_YIELDS(text, te_choose_all(many, 33));
	}
	EXPECT_BLOCKS(te_choose_all(NULL, 0));
	EXPECT_BLOCKS(te_prefer_all(NULL, 0));
	EXPECT_YIELDS("kept", te_seq(say("kept"), te_seq_all(NULL, 0)));
}

TEST(a_failure_skips_to_its_handler)
{
	te_event *failing = te_seq(te_fail(te_int(1)), te_never());
	te_event *handler =
		te_then(te_always(te_current()), increment, TE_NO_ENV);

	EXPECT_ENDS(TE_FAILED, "1", te_ref(failing));
	EXPECT_YIELDS("2", te_catch(failing, handler));
	EXPECT_YIELDS("fine", te_catch(say("fine"), te_never()));
}

static bool longer_than(te_value value, const void *env)
{
	return value.len > *(const size_t *)env;
}

TEST(a_refused_message_stays_with_its_sender)
{
	int channel = new_channel();
	pid_t child = sender(channel, te_int(100));
	size_t two = 2, three = 3;
	int64_t small = -3, large = 256;

	EXPECT_BLOCKS(te_if(te_recv(channel), TE_CMP_LT, te_int(99)));
	EXPECT_BLOCKS(te_if(te_recv(channel), TE_CMP_GLOB, te_str("2*")));
	EXPECT_BLOCKS(te_when(te_recv(channel), longer_than, TE_ENV(three)));
	EXPECT_YIELDS("100",
		      te_when(te_if(te_recv(channel), TE_CMP_GT, te_int(99)),
			      longer_than, TE_ENV(two)));
	JOIN(child);
	EXPECT_EQ(0, te_poll(te_if(te_always(TE_VALUE(small)),
				   TE_CMP_LT | TE_CMP_BINARY, TE_VALUE(large)),
			     NULL));
}

/* A socket filter that returns @verdict. */
static int load_filter(int verdict)
{
	struct bpf_insn code[] = {
		{ .code = BPF_ALU64 | BPF_MOV | BPF_K, .imm = verdict },
		{ .code = BPF_JMP | BPF_EXIT },
	};
	union bpf_attr attr;
	int fd;

	memset(&attr, 0, sizeof(attr));
	attr.prog_type = BPF_PROG_TYPE_SOCKET_FILTER;
	attr.insns = (uintptr_t)code;
	attr.insn_cnt = 2;
	attr.license = (uintptr_t) "GPL";
	fd = syscall(SYS_bpf, BPF_PROG_LOAD, &attr, sizeof(attr));
	if (fd < 0 || te_require(1, TE_FEATURE_BPF))
		SKIP("no eBPF for this user or in this module");
	return fd;
}

TEST(a_filter_judges_in_the_kernel)
{
	int refusing = load_filter(0), accepting = load_filter(1);

	EXPECT_BLOCKS(te_filter(say("packet"), refusing));
	EXPECT_YIELDS("packet", te_filter(say("packet"), accepting));
}

TEST(time_limits_never_end_early)
{
	uint64_t start = te_now();

	EXPECT_YIELDS("", te_after(BRIEFLY));
	EXPECT_GE(te_now(), start + BRIEFLY);
	start = te_now();
	EXPECT_YIELDS("", te_at(start + BRIEFLY));
	EXPECT_GE(te_now(), start + BRIEFLY);
	start = te_now();
	EXPECT_ENDS(TE_FAILED, TE_TIMED_OUT, te_timeout(te_never(), BRIEFLY));
	EXPECT_GE(te_now(), start + BRIEFLY);
	start = te_now();
	EXPECT_EQ(-ETIMEDOUT, te_sync_until(te_never(), start + BRIEFLY, NULL));
	EXPECT_GE(te_now(), start + BRIEFLY);

	EXPECT_YIELDS("at once", te_timeout(say("at once"), 0));
	EXPECT_EQ(0, te_sync_until(say("late"), 1, NULL));
	EXPECT_EQ(0, te_sync_for(te_after(BRIEFLY), UINT64_MAX, NULL));
}

TEST(a_poll_tells_failure_from_no_partner)
{
	int channel = new_channel();
	te_event *event = te_then(te_recv(channel), increment, TE_NO_ENV);
	te_value result;
	pid_t child;

	EXPECT_EQ(-EAGAIN, te_poll(te_ref(event), &result));
	EXPECT_EQ(0, result.len);
	EXPECT_EQ(TE_FAILED, te_poll(te_fail(te_nothing()), NULL));
	child = sender(channel, te_int(1));
	ASSERT_EQ(0, te_poll(event, &result));
	EXPECT_STREQ("2", result.data);
	te_value_free(&result);
	JOIN(child);
}

TEST(readiness_yields_its_events)
{
	te_value result;
	int fds[2];

	ASSERT_OK(pipe(fds));
	EXPECT_BLOCKS(te_ready(fds[0], POLLIN));
	ASSERT_EQ(1, write(fds[1], "x", 1));
	ASSERT_EQ(0, te_sync(te_ready(fds[0], POLLIN), &result));
	EXPECT_EQ(POLLIN, result.aux);
}

static void meet_as(int channel, const char *name, const char *other)
{
	te_value all, theirs;

	ASSERT_EQ(0, te_sync(te_meet(channel, 2, te_str(name)), &all));
	EXPECT_MEMEQ(name, te_meet_share(all, 2, all.aux).data, strlen(name));
	theirs = te_meet_share(all, 2, !all.aux);
	ASSERT_EQ(strlen(other), theirs.len);
	EXPECT_MEMEQ(other, theirs.data, theirs.len);
	te_value_free(&all);
}

TEST(a_meeting_shares_all_values)
{
	int channel = new_channel();
	pid_t child = SPAWN(meet_as(channel, "child", "the parent"));

	meet_as(channel, "the parent", "child");
	JOIN(child);
}

TEST(descriptors_and_the_sender_come_when_asked_for)
{
	int channel = new_channel(), fds[2], before, kept;
	te_value result;
	pid_t child;
	char byte;

	ASSERT_OK(pipe(fds));
	before = count_fds();
	child = sender(channel, te_with_fds(te_str("pipe"), fds, 2));
	EXPECT_BLOCKS(te_recv(channel));
	ASSERT_EQ(0,
		  te_sync(te_recv_with(channel, TE_RECV_FDS | TE_RECV_SENDER),
			  &result));
	EXPECT_EQ(child, result.pid);
	EXPECT_EQ(getuid(), result.uid);
	ASSERT_EQ(2, result.nr_fds);
	kept = te_keep_fd(result, 1);
	te_value_free(&result);
	EXPECT_EQ(before + 1, count_fds());
	ASSERT_EQ(1, write(kept, "x", 1));
	EXPECT_EQ(1, read(fds[0], &byte, 1));
	JOIN(child);

	child = sender(channel, te_with_fds(te_nothing(), fds, 2));
	ASSERT_EQ(0, te_sync(te_recv_with(channel, TE_RECV_FDS), NULL));
	EXPECT_EQ(before + 1, count_fds());
	JOIN(child);
}

static te_event *reply_with_count(te_value request,
				  const void *env __attribute__((unused)))
{
	return te_reply(request, te_int(request.nr_fds));
}

static te_event *serving(int channel)
{
	return te_then(te_recv_with(channel, TE_RECV_FDS), reply_with_count,
		       TE_NO_ENV);
}

TEST(a_request_carries_its_reply_channel)
{
	int channel = new_channel(), before = count_fds();
	pid_t server = SPAWN({
		EXPECT_YIELDS("", serving(channel));
		EXPECT_YIELDS("", serving(channel));
	});

	EXPECT_YIELDS("1", te_request(channel, te_str("plain")));
	EXPECT_YIELDS("2",
		      te_request(channel, te_with_fds(te_int(0), &channel, 1)));
	JOIN(server);
	EXPECT_BLOCKS(te_request(channel, te_nothing()));
	EXPECT_EQ(-EBADF, te_sync(te_request(-1, te_nothing()), NULL));
	EXPECT_EQ(before, count_fds());
}

TEST(a_request_without_a_reply_channel_leaves_the_server_alone)
{
	int channel = new_channel(), fds[2], ends[2];
	pid_t server = SPAWN(EXPECT_YIELDS("", serving(channel)));

	ASSERT_OK(pipe(fds));
	ASSERT_EQ(0, te_channel_pair(ends));
	WAIT_UNTIL(partner_waits(channel, POLLOUT));
	EXPECT_EQ(-EAGAIN, te_poll(te_send(channel, te_int(0)), NULL));
	EXPECT_EQ(-EAGAIN,
		  te_poll(te_send(channel, te_with_fds(te_int(0), fds, 1)),
			  NULL));
	EXPECT_EQ(-EAGAIN,
		  te_poll(te_send(channel, te_with_fds(te_int(0), ends, 1)),
			  NULL));
	EXPECT_YIELDS("1", te_request(channel, te_nothing()));
	JOIN(server);
}

static te_event *sync_inside(te_value value __attribute__((unused)),
			     const void *env __attribute__((unused)))
{
	return te_error(te_sync(say("inside"), NULL));
}

TEST(an_error_in_a_continuation_commits_nothing)
{
	int channel = new_channel();
	pid_t child = sender(channel, te_str("kept"));
	te_event *closed = te_recv(200);

	EXPECT_EQ(-EDEADLK,
		  te_sync(te_then(te_recv(channel), sync_inside, TE_NO_ENV),
			  NULL));
	EXPECT_EQ(-ENOMEM, te_sync(then_return(te_recv(channel), NULL), NULL));
	EXPECT_EQ(-ETIMEDOUT,
		  te_sync(then_return(te_recv(channel), te_error(-ETIMEDOUT)),
			  NULL));
	EXPECT_EQ(-EBADF, te_sync(then_return(te_recv(channel), closed), NULL));
	te_unref(closed);
	EXPECT_YIELDS("kept", te_recv(channel));
	JOIN(child);
}
