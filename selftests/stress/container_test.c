// SPDX-License-Identifier: GPL-2.0
/* Who pays, under user namespaces and cgroups; and the cgroup freezer. */
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <sys/stat.h>

#include "knobs.h"

#define CGROUP "/sys/fs/cgroup/te-selftest"
#define CHUNK (64 * KIB)

/* Leaves up to @max chunks with waiting sends, and tells how many. */
static int hoard(int channel, int max)
{
	struct event send = ev_send(channel, bytes(shared(CHUNK), CHUNK));
	int count;

	for (count = 0; count < max; count++) {
		int err = issue(prepare(send), TE_SYNC_START, TE_SYNC_NOWAIT);

		if (err == -EDQUOT)
			break;
		ASSERT_EQ(-EAGAIN, err);
	}
	return count;
}

#define STAY(...)                                                 \
	({                                                        \
		pid_t stays = SPAWN(__VA_ARGS__; raise(SIGSTOP)); \
		WAIT_UNTIL(process_state(stays) == 'T');          \
		stays;                                            \
	})

FIXTURE(quota)
{
	int channel, chunks;
};

FIXTURE_SETUP(quota)
{
	self->channel = new_channel();
	self->chunks = 16;
	set_limit("user_quota", 4 * self->chunks * CHUNK);
}

FIXTURE_TEARDOWN(quota)
{
	restore_knobs();
}

TEST_F(quota, is_one_across_user_namespaces)
{
	STAY(become(ALICE);
	     EXPECT_GE(hoard(self->channel, 1000), self->chunks));
	JOIN(SPAWN(become(ALICE); enter_user_namespace(0, 0);
		   EXPECT_EQ(0, hoard(self->channel, 1));
		   enter_user_namespace(7, 0);
		   EXPECT_EQ(0, hoard(self->channel, 1))));
	JOIN(SPAWN(become(BOB); EXPECT_EQ(self->chunks,
					  hoard(self->channel, self->chunks))));
}

/* Hoards as Carol, inside a namespace that @creator made and root mapped her into. */
static void hoard_as_subordinate(FIXTURE_DATA(quota) * self, uid_t creator)
{
	pid_t pid = STAY(become(creator); ASSERT_OK(unshare(CLONE_NEWUSER));
			 raise(SIGSTOP); ASSERT_OK(setresuid(1, 1, 1));
			 hoard(self->channel, self->chunks));
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/uid_map", pid);
	write_file(path, "0 %u 1\n1 %u 1", creator, CAROL);
	ASSERT_OK(kill(pid, SIGCONT));
	WAIT_UNTIL(count_records(TE_RECORD_SYNC) == self->chunks);
}

TEST_F(quota, of_subordinate_ids_is_their_creators)
{
	hoard_as_subordinate(self, ALICE);
	EXPECT_GE(user_bytes(ALICE), self->chunks * CHUNK);
	EXPECT_EQ(0, user_bytes(CAROL));
}

TEST_F(quota, in_a_namespace_of_roots_is_each_users_own)
{
	hoard_as_subordinate(self, 0);
	EXPECT_GE(user_bytes(CAROL), self->chunks * CHUNK);
}

TEST_F(quota, for_a_message_is_its_senders_until_fetched)
{
	struct sync *receiver =
		with_room(POST(ev_recv(self->channel)), 2 * CHUNK);

	JOIN(SPAWN(become(ALICE); COMMIT(ev_send(
		self->channel, bytes(shared(CHUNK), CHUNK)))));
	EXPECT_GE(user_bytes(ALICE), CHUNK);
	EXPECT_LT(user_bytes(0), CHUNK);
	FINISH(receiver);
	WAIT_UNTIL(!user_bytes(ALICE));
}

FIXTURE(cgroup)
{
	int channel;
};

FIXTURE_SETUP(cgroup)
{
	need_root();
	self->channel = new_channel();
	if (mkdir(CGROUP, 0755))
		SKIP("cannot create " CGROUP ": %m");
}

FIXTURE_TEARDOWN(cgroup)
{
	close(self->channel);
	write_file(CGROUP "/cgroup.kill", "1");
	WAIT_UNTIL(!rmdir(CGROUP));
	restore_knobs();
}

static void join_cgroup(void)
{
	write_file(CGROUP "/cgroup.procs", "0");
}

static long long cgroup_bytes(void)
{
	if (access(CGROUP "/memory.current", F_OK))
		SKIP("the memory controller is not enabled");
	return read_number(CGROUP "/memory.current", "");
}

static void hoard_small(int channel, int count)
{
	struct sync *sync = prepare(ev_send(channel, str("small")));

	for (int i = 0; i < count; i++) {
		sync->args.id = i;
		ASSERT_EQ(0, issue(sync, TE_SYNC_START, TE_SYNC_ASYNC));
	}
}

/* The counter of a cgroup runs ahead by a batch of pages for each CPU. */
static void expect_charged_until_exit(pid_t hoarder)
{
	long long quota_used = user_bytes(ALICE);

	EXPECT_GT(quota_used, 4 * MIB);
	EXPECT_GT(cgroup_bytes(), quota_used * 9 / 10);
	kill_and_reap(hoarder);
	WAIT_UNTIL(!user_bytes(ALICE));
	WAIT_UNTIL(cgroup_bytes() < 2 * MIB);
}

TEST_F(cgroup, is_charged_for_messages)
{
	expect_charged_until_exit(
		STAY(join_cgroup(); become(ALICE); hoard(self->channel, 128)));
}

TEST_F(cgroup, is_charged_for_syncs)
{
	expect_charged_until_exit(STAY(join_cgroup(); become(ALICE);
				       hoard_small(self->channel, 10000)));
}

static void *post_and_exit(void *event)
{
	return POST(*(struct event *)event);
}

/* What a meeting yields is allocated by the search, which a worker runs for a stopped owner. */
TEST_F(cgroup, is_charged_for_a_stand_in_after_the_thread_has_gone)
{
	const size_t share = 8 * MIB;
	struct event meet;
	pthread_t thread;
	int go[2];

	set_limit("max_message", 4 * share);
	ASSERT_OK(pipe(go));
	meet = ev_seq(ev_ready(go[0], POLLIN),
		      ev_meet(self->channel, 2, NOTHING));
	POST(ev_meet(self->channel, 2, bytes(shared(share), share)));
	STAY(join_cgroup(); become(ALICE);
	     ASSERT_EQ(0, pthread_create(&thread, NULL, post_and_exit, &meet));
	     ASSERT_EQ(0, pthread_join(thread, NULL)));
	ASSERT_LT(cgroup_bytes(), share / 2);

	ASSERT_EQ(1, write(go[1], "", 1));
	WAIT_UNTIL(cgroup_bytes() > (long long)share);
}

static void freeze(bool frozen)
{
	write_file(CGROUP "/cgroup.freeze", "%d", frozen);
	WAIT_UNTIL(read_number(CGROUP "/cgroup.events", "frozen") == frozen);
}

TEST_F(cgroup, freezes_and_thaws_a_waiter)
{
	pid_t waiter =
		PARK(join_cgroup();
		     EXPECT_STREQ("thawed",
				  outcome(COMMIT(ev_recv(self->channel)))));
	__u64 syncs = totals().syncs;

	freeze(true);
	freeze(false);
	WAIT_UNTIL(is_parked(waiter));
	EXPECT_EQ(syncs, totals().syncs);
	COMMIT(ev_send(self->channel, str("thawed")));
	JOIN(waiter);
}

TEST_F(cgroup, a_frozen_waiter_still_commits)
{
	pid_t waiter =
		PARK(join_cgroup();
		     EXPECT_STREQ("frozen",
				  outcome(COMMIT(ev_recv(self->channel)))));

	freeze(true);
	COMMIT(ev_send(self->channel, str("frozen")));
	freeze(false);
	JOIN(waiter);
}

TEST_F(cgroup, freezes_and_thaws_a_reader)
{
	pid_t reader =
		PARK(join_cgroup();
		     EXPECT_EQ(4, read(self->channel, (char[8]){ 0 }, 8)));

	freeze(true);
	freeze(false);
	COMMIT(ev_send(self->channel, str("once")));
	JOIN(reader);
}
