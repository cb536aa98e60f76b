// SPDX-License-Identifier: GPL-2.0
/* The library's snapshots, and what descriptors say of themselves in fdinfo. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <te.h>

#include "harness.h"

FIXTURE(query)
{
	te_queue *queue;
	te_snapshot *snapshot;
};

FIXTURE_SETUP(query)
{
	ASSERT_EQ(0, te_queue_new(&self->queue));
}

FIXTURE_TEARDOWN(query)
{
	te_snapshot_free(self->snapshot);
	te_queue_free(self->queue);
}

static void start(FIXTURE_DATA(query) * self, te_event *event)
{
	ASSERT_GT(te_queue_start(self->queue, event, TE_NO_DEADLINE, NULL), 0);
}

/* The value of a line of fdinfo, valid until the next call. */
static const char *fdinfo(int fd, const char *key)
{
	static char line[256];
	size_t len = strlen(key);
	FILE *file;

	snprintf(line, sizeof(line), "/proc/self/fdinfo/%d", fd);
	file = fopen(line, "re");
	ASSERT_TRUE(file);
	while (strncmp(line, key, len) || line[len] != ':')
		if (!fgets(line, sizeof(line), file))
			FAIL("fdinfo has no %s", key);
	fclose(file);
	line[strcspn(line, "\n")] = '\0';
	return line + len + 1 + strspn(line + len + 1, " \t");
}

static const struct te_record_object *object_of(const te_snapshot *snapshot,
						int fd)
{
	uint64_t id = strtoull(fdinfo(fd, "te-id"), NULL, 10);
	const struct te_record_object *object;

	for (size_t i = 0; (object = te_snapshot_object(snapshot, i)); i++)
		if (object->id == id)
			return object;
	FAIL("no object has id %llu", (unsigned long long)id);
}

TEST_F(query, describes_objects_and_leases)
{
	int pool = te_pool_open("pool", 3, 0, NULL), channel = te_channel();
	const struct te_record_object *object;
	const struct te_record_lease *lease;
	struct stat st;

	ASSERT_EQ(0, te_sync(te_take(pool, 2), NULL));
	ASSERT_OK(stat("pool", &st));
	ASSERT_EQ(0, te_snapshot_new(&self->snapshot));

	EXPECT_STREQ("", te_object_path(object_of(self->snapshot, channel)));
	object = object_of(self->snapshot, pool);
	EXPECT_STREQ("/pool", strrchr(te_object_path(object), '/'));
	EXPECT_EQ(st.st_ino, object->ino);
	EXPECT_EQ(3, object->slots);
	EXPECT_EQ(1, object->free);

	for (size_t i = 0; (lease = te_snapshot_lease(self->snapshot, i)); i++)
		if (lease->object == object->id)
			break;
	ASSERT_TRUE(lease);
	EXPECT_EQ(getpid(), lease->holder.pid);
	ASSERT_EQ(2, lease->nr_slots);
	EXPECT_EQ(0, te_lease_slots(lease)[0]);
	EXPECT_EQ(1, te_lease_slots(lease)[1]);
}

/* More than the first buffer holds, so the library has to ask again. */
TEST_F(query, gives_each_of_many_syncs_its_own_steps)
{
	int a = te_channel(), b = te_channel(), pairs = 0, singles = 0;
	const struct te_record_sync *sync;
	uint64_t id;
	size_t i;

	for (i = 0; i < 500; i++) {
		start(self, te_recv(a));
		start(self, te_seq(te_recv(a), te_send(b, te_str("x"))));
	}
	ASSERT_EQ(0, te_snapshot_new(&self->snapshot));
	id = object_of(self->snapshot, b)->id;

	for (i = 0; (sync = te_snapshot_sync(self->snapshot, i)); i++) {
		const struct te_record_step *root, *send;

		if (sync->owner.pid != getpid())
			continue;
		root = te_snapshot_step(self->snapshot, i, 0);
		ASSERT_TRUE(root);
		if (root->op == TE_OP_RECV) {
			ASSERT_TRUE(root->flags & TE_STEP_FIRST);
			ASSERT_FALSE(te_snapshot_step(self->snapshot, i, 1));
			singles++;
			continue;
		}
		send = te_snapshot_step(self->snapshot, i, root->right);
		ASSERT_TRUE(send);
		ASSERT_EQ(TE_OP_SEND, send->op);
		ASSERT_EQ(id, send->object);
		ASSERT_FALSE(send->flags & TE_STEP_FIRST);
		ASSERT_FALSE(te_snapshot_step(self->snapshot, i, 3));
		pairs++;
	}
	EXPECT_EQ(500, singles);
	EXPECT_EQ(500, pairs);
	EXPECT_FALSE(te_snapshot_step(self->snapshot, i, 0));
}

TEST_F(query, fdinfo_describes_channels_pools_and_contexts)
{
	int ends[2], pool = te_pool(3);

	ASSERT_EQ(0, te_channel_pair(ends));
	start(self, te_recv(ends[0]));
	start(self, te_recv(ends[0]));
	EXPECT_STREQ("channel", fdinfo(ends[0], "te-kind"));
	EXPECT_STREQ("recv", fdinfo(ends[0], "te-rights"));
	EXPECT_STREQ("send", fdinfo(ends[1], "te-rights"));
	EXPECT_STREQ("pool", fdinfo(pool, "te-kind"));
	EXPECT_STREQ("3", fdinfo(pool, "te-slots"));
	EXPECT_STREQ("2", fdinfo(te_queue_fd(self->queue), "te-syncs"));
}
