// SPDX-License-Identifier: GPL-2.0
/* Each limit, from just below and from just above. */
#include <sys/resource.h>

#include "knobs.h"

FIXTURE(limit)
{
	struct te_info info;
	int channel;
};

FIXTURE_SETUP(limit)
{
	self->info = info();
	self->channel = new_channel();
}

FIXTURE_TEARDOWN(limit)
{
	restore_knobs();
}

TEST_F(limit, defaults_are_as_documented)
{
	EXPECT_EQ(MIB, self->info.max_message);
	EXPECT_EQ(16, self->info.max_fds);
	EXPECT_EQ(1024, self->info.max_parties);
	EXPECT_EQ(4096, self->info.max_steps);
	EXPECT_EQ(64 * MIB, self->info.user_quota);
}

static void check_message_limit(int channel, size_t max)
{
	struct sync *receiver = with_room(POST(ev_recv(channel)), max + KIB);
	char *data = pattern(max + 1, 1);

	EXPECT_EQ(max, info().max_message);
	EXPECT_EQ(-EMSGSIZE, attempt(ev_send(channel, bytes(data, max + 1))));
	/* As on any stream, a write that is too long is a short one. */
	EXPECT_EQ(max, write(channel, data, max + 1));
	EXPECT_MEMEQ(data, outcome(FINISH(receiver)), max);

	EXPECT_EQ(-EMSGSIZE,
		  attempt(ev_meet(channel, 2, bytes(data, max / 2 + 1))));
	POST(ev_meet(channel, 2, bytes(data, max / 2)));
	receiver = with_room(
		prepare(ev_meet(channel, 2, bytes(data + max / 2, max / 2))),
		max + KIB);
	ASSERT_EQ(0, issue(receiver, TE_SYNC_START, 0));
	EXPECT_MEMEQ(data, outcome(receiver) + 2 * sizeof(__u32), max);
}

TEST_F(limit, bytes_in_a_message)
{
	check_message_limit(self->channel, self->info.max_message);
	set_limit("max_message", 100);
	check_message_limit(self->channel, 100);
}

TEST_F(limit, descriptors_in_a_message)
{
	int max = self->info.max_fds, nr_fds = count_fds();
	int *fds = th_zeroed((max + 1) * sizeof(*fds));

	EXPECT_EQ(-ETOOMANYREFS,
		  attempt(ev_send(self->channel, with_fds("", fds, max + 1))));
	POST(ev_send(self->channel, with_fds("", fds, max)));
	EXPECT_EQ(max, result(COMMIT(ev_recv_fds(self->channel)))->nr_fds);
	EXPECT_EQ(nr_fds + max, count_fds());
}

TEST_F(limit, bytes_in_a_pattern)
{
	char stars[TE_GLOB_MAX + 1];

	memset(stars, '*', sizeof(stars));
	COMMIT(ev_compare(TE_CMP_GLOB, bytes(stars, TE_GLOB_MAX)));
	EXPECT_EQ(
		-ENAMETOOLONG,
		attempt(ev_compare(TE_CMP_GLOB, bytes(stars, sizeof(stars)))));
}

/* A tree has an odd number of nodes. */
static int sync_on_tree(int op, unsigned int leaves)
{
	return issue(prepare_nodes(ev_repeat(op, ev_always(NOTHING), leaves),
				   2 * leaves - 1),
		     TE_SYNC_START, 0);
}

TEST_F(limit, nodes_in_an_event)
{
	static const int ops[] = { TE_OP_SEQ, TE_OP_CHOOSE, TE_OP_PREFER,
				   TE_OP_CATCH };
	unsigned int leaves = (self->info.max_nodes + 1) / 2;

	for (size_t i = 0; i < ARRAY_SIZE(ops); i++)
		EXPECT_EQ(0, sync_on_tree(ops[i], leaves));
	EXPECT_EQ(-E2BIG, sync_on_tree(TE_OP_SEQ, leaves + 1));
	set_limit("max_nodes", 9);
	EXPECT_EQ(0, sync_on_tree(TE_OP_SEQ, 5));
	set_limit("max_nodes", 8);
	EXPECT_EQ(-E2BIG, sync_on_tree(TE_OP_SEQ, 5));
}

TEST_F(limit, slots_in_a_pool)
{
	__u32 max = self->info.max_slots;
	struct sync *all = with_room(prepare(ev_take(new_pool(max), max)),
				     max * sizeof(__u32) + KIB);

	EXPECT_EQ(-ERANGE,
		  open_object(-1, TE_KIND_POOL, TE_RIGHT_RECV, 0, max + 1));
	ASSERT_EQ(0, issue(all, TE_SYNC_START, 0));
	EXPECT_EQ(max - 1, item_u32(result(all), max - 1));
}

/*
 * Sends down a chain of @parties syncs, whose head has the most steps. It is built
 * from its tail, so that only the head has anything to search.
 */
static int cross_chain(unsigned int parties)
{
	int out = new_channel(), err;
	struct sync *tail = POST(ev_recv(out)), *head;

	for (unsigned int i = 2; i < parties; i++) {
		int in = new_channel();

		POST(ev_seq(ev_recv(in), ev_send(out, CURRENT)));
		close(out);
		out = in;
	}
	head = prepare(ev_seq3(ev_take(new_pool(1), 1), ev_take(new_pool(1), 1),
			       ev_send(out, str("far"))));
	err = issue(head, TE_SYNC_START, 0);
	if (err)
		EXPECT_TRUE(still_waits(tail));
	else
		EXPECT_STREQ("far", outcome(FINISH(tail)));
	return err;
}

TEST_F(limit, parties_in_a_transaction)
{
	EXPECT_EQ(0, cross_chain(self->info.max_parties));
	EXPECT_EQ(-EUSERS, cross_chain(self->info.max_parties + 1));
}

TEST_F(limit, parties_in_a_meeting)
{
	__u32 max = self->info.max_parties;
	struct event meet = ev_meet(self->channel, max, NOTHING);
	struct sync *last = with_room(prepare(meet), max * sizeof(__u32) + KIB);

	EXPECT_EQ(-EUSERS, attempt(ev_meet(self->channel, max + 1, NOTHING)));
	for (__u32 i = 1; i < max; i++)
		POST(meet);
	ASSERT_EQ(0, issue(last, TE_SYNC_START, 0));
	EXPECT_EQ(max - 1, result(last)->aux);
}

static struct sync *times(unsigned int count, struct event step)
{
	return prepare_nodes(ev_repeat(TE_OP_SEQ, step, count), 2 * count - 1);
}

TEST_F(limit, steps_in_a_transaction)
{
	__u32 max = self->info.max_steps;
	struct event send = ev_send(self->channel, NOTHING),
		     recv = ev_recv(self->channel);
	struct sync *receiver = post_at(TH_HERE, times(max, recv));

	EXPECT_EQ(0, issue(times(max, send), TE_SYNC_START, 0));
	FINISH(receiver);
	receiver = post_at(TH_HERE, times(max + 1, recv));
	EXPECT_EQ(-EOVERFLOW, issue(times(max + 1, send), TE_SYNC_START, 0));
	EXPECT_EQ(-ECANCELED, issue(receiver, TE_SYNC_CANCEL, 0));
}

static void fill_quota(long long quota)
{
	struct event send;
	struct sync *last = NULL, *sync;
	int c, err;

	become(ALICE);
	c = new_channel();
	send = ev_send(c, bytes(pattern(4000, 1), 4000));
	for (;; last = sync) {
		sync = prepare(send);
		err = issue(sync, TE_SYNC_START, TE_SYNC_NOWAIT);
		if (err != -EAGAIN)
			break;
	}
	EXPECT_EQ(-EDQUOT, err);
	EXPECT_LE(user_bytes(ALICE), quota);
	EXPECT_GT(user_bytes(ALICE), quota - 16 * KIB);
	ASSERT_TRUE(last);
	EXPECT_EQ(-ECANCELED, issue(last, TE_SYNC_CANCEL, 0));
	POST(send);
}

TEST_F(limit, bytes_for_a_user)
{
	set_limit("user_quota", MIB);
	JOIN(SPAWN(fill_quota(MIB)));
	WAIT_UNTIL(!user_bytes(ALICE));
}

static void open_until_refused(void)
{
	const struct rlimit plenty = { 20000, 20000 };
	int fd;

	ASSERT_OK(setrlimit(RLIMIT_NOFILE, &plenty));
	become(ALICE);
	do {
		fd = open_object(-1, TE_KIND_CHANNEL, BOTH_RIGHTS, 0, 0);
	} while (fd >= 0);
	EXPECT_EQ(-EDQUOT, fd);
}

TEST_F(limit, objects_count_against_the_quota)
{
	set_limit("user_quota", 64 * KIB);
	JOIN(SPAWN(open_until_refused()));
	WAIT_UNTIL(!user_bytes(ALICE));
}

TEST_F(limit, grace_of_a_continuation)
{
	__u64 start;

	set_limit("grace_ms", self->info.grace_ms + 300);
	POST(ev_seq(ev_recv(self->channel), ev_call(1)));
	start = now();
	COMMIT(ev_prefer(ev_send(self->channel, NOTHING), ev_always(NOTHING)));
	EXPECT_GE(now() - start, (self->info.grace_ms + 300) * MS);
}
