// SPDX-License-Identifier: GPL-2.0
/* What TE_IOC_QUERY tells, and to whom. */
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include "raw.h"

static const void *only(int type)
{
	const void *record = first_record(type);

	ASSERT_TRUE(record);
	ASSERT_FALSE(next_record(record, type));
	return record;
}

static int named_channel(const char *path, mode_t mode)
{
	int file = open(path, O_RDWR | O_CREAT, 0600);

	ASSERT_OK(fchmod(file, mode));
	return reopen(file, BOTH_RIGHTS, 0);
}

TEST(a_small_buffer_learns_the_size)
{
	struct te_query_args args = { .size = sizeof(args) };
	__u32 needed;

	ASSERT_EQ(-ENOBUFS, control(context(), TE_IOC_QUERY, &args));
	needed = args.buf_len;
	EXPECT_GE(needed, sizeof(struct te_record_totals));
	args.buf = BAD_ADDRESS;
	EXPECT_EQ(-EFAULT, control(context(), TE_IOC_QUERY, &args));
	args.buf = (uintptr_t)shared(MIB);
	args.buf_len = MIB;
	EXPECT_EQ(0, control(context(), TE_IOC_QUERY, &args));
	EXPECT_LE(args.buf_len, needed);
}

TEST(totals_count_aborts_and_upcalls)
{
	struct te_record_totals before = totals(), after;

	EXPECT_BLOCKS(ev_never());
	ASSERT_EQ(0, answer(UPCALL(ev_call(1)), ev_always(NOTHING), 0));
	after = totals();
	EXPECT_EQ(2, after.syncs - before.syncs);
	EXPECT_EQ(1, after.aborts - before.aborts);
	EXPECT_EQ(1, after.commits - before.commits);
	EXPECT_EQ(1, after.upcalls - before.upcalls);
}

TEST(a_named_object_shows_its_file)
{
	int c = named_channel("name", 0600);
	const struct te_record_object *object = only(TE_RECORD_OBJECT);
	char *path = realpath("name", NULL), fdinfo[64], id[32];
	struct stat st;

	ASSERT_OK(stat("name", &st));
	EXPECT_EQ(TE_KIND_CHANNEL, object->kind);
	EXPECT_EQ(TE_OBJECT_NAMED, object->flags);
	EXPECT_EQ(st.st_ino, object->ino);
	EXPECT_EQ(st.st_dev, object->dev);
	EXPECT_STREQ(path, (const char *)object + object->path);
	snprintf(fdinfo, sizeof(fdinfo), "/proc/self/fdinfo/%d", c);
	snprintf(id, sizeof(id), "\t%llu\n", object->id);
	EXPECT_CONTAINS(read_file(fdinfo), id);

	ASSERT_OK(unlink("name"));
	object = only(TE_RECORD_OBJECT);
	EXPECT_EQ(TE_OBJECT_NAMED | TE_OBJECT_DELETED, object->flags);
	EXPECT_STREQ(path, (const char *)object + object->path);
	free(path);
}

TEST(a_pool_shows_its_leases)
{
	const struct te_record_object *pool;
	const struct te_record_lease *lease;

	ASSERT_OK(prctl(PR_SET_NAME, "holder"));
	COMMIT(ev_take(new_pool(5), 2));
	pool = only(TE_RECORD_OBJECT);
	EXPECT_EQ(TE_KIND_POOL, pool->kind);
	EXPECT_EQ(5, pool->slots);
	EXPECT_EQ(3, pool->free);
	lease = next_record(pool, TE_RECORD_LEASE);
	ASSERT_TRUE(lease);
	EXPECT_EQ(pool->id, lease->object);
	EXPECT_EQ(getpid(), lease->holder.pid);
	EXPECT_EQ(getuid(), lease->holder.uid);
	EXPECT_STREQ("holder", lease->holder.comm);
	ASSERT_EQ(2, lease->nr_slots);
	EXPECT_MEMEQ(((__u32[]){ 0, 1 }), (const char *)lease + lease->slots,
		     8);
}

TEST(a_sync_shows_its_steps)
{
	static const __u32 flags[] = { TE_STEP_FIRST | TE_STEP_PASSABLE,
				       TE_STEP_FIRST, 0 };
	int c = new_channel();
	struct sync *sync =
		POST(ev_seq3(ev_after(0), ev_recv(c), ev_send(c, NOTHING)));
	const struct te_record_object *channel = only(TE_RECORD_OBJECT);
	const struct te_record_sync *waiter =
		next_record(channel, TE_RECORD_SYNC);
	const struct te_record_step *step = (const void *)waiter;
	int leaves = 0;

	ASSERT_TRUE(waiter);
	EXPECT_EQ(getpid(), waiter->owner.pid);
	EXPECT_EQ(gettid(), waiter->tid);
	EXPECT_EQ(0, waiter->deadline_ns);
	for (unsigned int i = 0; i < sync->event.nr; i++) {
		const struct te_node *node = &sync->event.nodes[i];

		step = next_record(step, TE_RECORD_STEP);
		ASSERT_TRUE(step);
		EXPECT_EQ(node->op, step->op);
		EXPECT_EQ(node->left, step->left);
		EXPECT_EQ(node->right, step->right);
		EXPECT_EQ(node->fd, step->fd);
		EXPECT_EQ(node->fd ? channel->id : 0, step->object);
		if (!node->left)
			EXPECT_EQ(flags[leaves++], step->flags);
	}
	EXPECT_FALSE(next_record(step, TE_RECORD_STEP));
}

TEST(a_continuation_shows_while_asked_and_by_its_answer)
{
	struct sync *sync = UPCALL(ev_call(1));
	const struct te_record_step *step;

	EXPECT_TRUE(find_waiter(getpid())->flags & TE_WAITER_CALLING);
	ASSERT_EQ(-EAGAIN,
		  answer(sync, ev_recv(new_channel()), TE_SYNC_NOWAIT));
	EXPECT_FALSE(find_waiter(getpid())->flags & TE_WAITER_CALLING);
	step = next_record(first_record(TE_RECORD_STEP), TE_RECORD_STEP);
	ASSERT_TRUE(step);
	EXPECT_EQ(TE_OP_RECV, step->op);
	EXPECT_TRUE(step->flags & TE_STEP_REVEALED);
}

static void look_as_stranger(void)
{
	const struct te_record_object *object;
	const struct te_record_sync *sync;
	const struct te_record_step *step;

	become(BOB);
	object = only(TE_RECORD_OBJECT);
	EXPECT_CONTAINS((const char *)object + object->path, "/public");
	sync = only(TE_RECORD_SYNC);
	EXPECT_TRUE(sync->flags & TE_WAITER_PARTIAL);
	step = only(TE_RECORD_STEP);
	EXPECT_EQ(TE_OP_RECV, step->op);
	EXPECT_EQ(0, user_bytes(0));
}

TEST(others_see_only_what_they_may_open)
{
	int secret = named_channel("secret", 0600);

	need_root();
	POST(ev_send(new_channel(), NOTHING));
	POST(ev_seq(ev_recv(named_channel("public", 0644)),
		    ev_send(secret, NOTHING)));
	JOIN(SPAWN(look_as_stranger()));
}

TEST(root_in_a_user_namespace_sees_no_more)
{
	new_channel();
	JOIN(SPAWN(become(BOB); enter_user_namespace(0, 0);
		   EXPECT_EQ(0, count_records(TE_RECORD_OBJECT))));
}

TEST(nobody_sees_a_message)
{
	struct te_query_args args = { .size = sizeof(args), .buf_len = MIB };
	char *buf = shared(MIB);

	POST(ev_seq(ev_send(new_channel(), str("a secret")),
		    ev_compare(TE_CMP_SAME, str("a secret"))));
	args.buf = (uintptr_t)buf;
	ASSERT_EQ(0, control(context(), TE_IOC_QUERY, &args));
	EXPECT_FALSE(memmem(buf, MIB, "a secret", 8));
}
