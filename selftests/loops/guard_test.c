// SPDX-License-Identifier: GPL-2.0
/* eBPF guards, with the program of the router example. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <stdio.h>
#include <string.h>

#include "../../libte-user/examples/router.h"
#include "loop.h"

#define REFUSALS 1000
#define NOBODY 65534

FIXTURE(guard)
{
	struct bpf_object *object;
	int program;
	int channel;
};

static struct bpf_object *open_guard(void)
{
	struct bpf_object *object;
	char path[4096];

	snprintf(path, sizeof(path), "%s/examples/router.bpf.o",
		 th_build_dir());
	object = bpf_object__open(path);
	ASSERT_TRUE(object);
	return object;
}

FIXTURE_SETUP(guard)
{
	if (geteuid())
		SKIP("loading eBPF programs needs root");
	self->object = open_guard();
	ASSERT_EQ(0, bpf_object__load(self->object));
	self->program = bpf_program__fd(
		bpf_object__find_program_by_name(self->object, "is_wanted"));
	self->channel = te_channel();
}

FIXTURE_TEARDOWN(guard)
{
	bpf_object__close(self->object);
}

static void want(FIXTURE_DATA(guard) * self, const char *name)
{
	int map = bpf_object__find_map_fd_by_name(self->object, "wanted");
	struct kind kind = { 0 };
	uint8_t yes = 1;

	memcpy(kind.name, name, strlen(name));
	ASSERT_EQ(0, bpf_map_update_elem(map, &kind, &yes, BPF_ANY));
}

static void expect_job(te_event *event, const char *job)
{
	te_value result;

	ASSERT_EQ(0, te_sync(event, &result));
	EXPECT_STREQ(job, result.data);
	te_value_free(&result);
}

static te_event *guarded(FIXTURE_DATA(guard) * self)
{
	return te_filter(te_recv(self->channel), self->program);
}

/* It has finished its search and gone to sleep. */
static bool is_asleep(pid_t pid)
{
	return process_state(pid) == 'S';
}

static pid_t spawn_waiter(te_event *event, const char *result)
{
	pid_t pid = SPAWN(expect_job(event, result));

	te_unref(event);
	WAIT_UNTIL(count_syncs(pid) == 1 && is_asleep(pid));
	return pid;
}

/* How often a receiver that waits in @event is woken by the refused messages. */
static long wakeups(int channel, te_event *event)
{
	pid_t receiver = spawn_waiter(event, "video 1");
	long before = context_switches(receiver), after;

	for (int i = 0; i < REFUSALS; i++)
		ASSERT_EQ(-EAGAIN, te_poll(te_send(channel, te_int(i)), NULL));
	after = context_switches(receiver);
	ASSERT_EQ(0, te_sync(te_send(channel, te_str("video 1")), NULL));
	JOIN(receiver);
	return after - before;
}

TEST_F(guard, refused_messages_wake_nobody)
{
	want(self, "video");
	EXPECT_EQ(0, wakeups(self->channel, guarded(self)));
}

static bool is_video(te_value value, const void *env)
{
	(void)env;
	return !strncmp(value.data, "video ", 6);
}

/* The count above would show it if they did. */
TEST(the_same_guard_as_a_continuation_is_woken)
{
	int channel = te_channel();

	EXPECT_GT(wakeups(channel,
			  te_when(te_recv(channel), is_video, NULL, 0)),
		  0);
}

TEST_F(guard, a_refused_message_stays_with_its_sender)
{
	pid_t audio =
		spawn_waiter(te_send(self->channel, te_str("audio 1")), "");
	pid_t video =
		spawn_waiter(te_send(self->channel, te_str("video 2")), "");

	want(self, "video");
	expect_job(guarded(self), "video 2");
	EXPECT_EQ(-EAGAIN, te_poll(guarded(self), NULL));
	expect_job(te_recv(self->channel), "audio 1");
	JOIN(audio);
	JOIN(video);
}

TEST_F(guard, a_changed_map_counts_after_a_recheck)
{
	pid_t receiver = spawn_waiter(guarded(self), "audio 1");
	pid_t sender =
		spawn_waiter(te_send(self->channel, te_str("audio 1")), "");

	ASSERT_EQ(0, te_recheck(self->channel));
	WAIT_UNTIL(is_asleep(receiver) && is_asleep(sender));
	EXPECT_EQ(1, count_syncs(sender));
	want(self, "audio");
	ASSERT_EQ(0, te_recheck(self->channel));
	JOIN(receiver);
	JOIN(sender);
}

TEST_F(guard, a_changed_map_counts_for_the_next_sender)
{
	pid_t receiver = spawn_waiter(guarded(self), "audio 1");

	EXPECT_EQ(-EAGAIN,
		  te_poll(te_send(self->channel, te_str("audio 1")), NULL));
	want(self, "audio");
	ASSERT_EQ(0, te_sync(te_send(self->channel, te_str("audio 1")), NULL));
	JOIN(receiver);
}

TEST_F(guard, judges_empty_and_large_messages)
{
	static char large[1 << 20] = "video ";
	pid_t receiver = spawn_waiter(guarded(self), large);

	want(self, "video");
	EXPECT_EQ(-EAGAIN, te_poll(te_send(self->channel, te_nothing()), NULL));
	ASSERT_EQ(0, te_sync(te_send(self->channel, TE_VALUE(large)), NULL));
	JOIN(receiver);
}

TEST_F(guard, outlives_its_descriptor_in_a_queue)
{
	struct te_completion done;
	struct loop loop;

	want(self, "video");
	loop_open_ring(&loop, 8, 0);
	loop_start(&loop, guarded(self), NULL);
	loop_settle(&loop, 1);
	bpf_object__close(self->object);
	self->object = NULL;

	EXPECT_EQ(-EAGAIN, te_poll(te_send(self->channel, te_str("x")), NULL));
	ASSERT_EQ(0, te_sync(te_send(self->channel, te_str("video")), NULL));
	done = loop_next(&loop);
	ASSERT_EQ(0, done.status);
	EXPECT_STREQ("video", done.result.data);
}

TEST_F(guard, must_be_a_socket_filter)
{
	const struct bpf_insn accept[] = {
		{ .code = BPF_ALU64 | BPF_MOV | BPF_K, .imm = 1 },
		{ .code = BPF_JMP | BPF_EXIT },
	};
	int other = bpf_prog_load(BPF_PROG_TYPE_RAW_TRACEPOINT, NULL, "GPL",
				  accept, 2, NULL);

	ASSERT_GE(other, 0);
	EXPECT_EQ(-EBADFD,
		  te_poll(te_filter(te_recv(self->channel), other), NULL));
	close(other);
	EXPECT_EQ(-EBADF,
		  te_poll(te_filter(te_recv(self->channel), other), NULL));
}

TEST_F(guard, serves_a_user_who_may_not_load_programs)
{
	want(self, "video");
	JOIN(SPAWN({
		int channel = self->channel;
		te_event *guards[] = {
			guarded(self),
			te_if(te_recv(channel), TE_CMP_GLOB, te_str("video *")),
			te_when(te_recv(channel), is_video, NULL, 0),
		};

		ASSERT_OK(setresuid(NOBODY, NOBODY, NOBODY));
		for (int i = 0; i < 3; i++) {
			pid_t receiver = spawn_waiter(guards[i], "video 1");

			EXPECT_EQ(-EAGAIN,
				  te_poll(te_send(channel, te_int(i)), NULL));
			ASSERT_EQ(0,
				  te_sync(te_send(channel, te_str("video 1")),
					  NULL));
			JOIN(receiver);
		}
	}));
}
