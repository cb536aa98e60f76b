// SPDX-License-Identifier: GPL-2.0
#include <limits.h>

#include "broker/home.h"
#include "own.h"

static bool listens(const char *path)
{
	int fd = te_dial_path(path, 0);

	return fd >= 0 && !close(fd);
}

pid_t start_broker(const char *setting)
{
	char program[PATH_MAX];
	pid_t pid;

	snprintf(program, sizeof(program), "%s/bin/te-broker", th_build_dir());
	pid = SPAWN({
		closefrom(STDERR_FILENO + 1);
		execl(program, program, "--socket", "socket",
		      setting ? "--set" : NULL, setting, NULL);
		FAIL("%s: %m", program);
	});
	WAIT_UNTIL(listens("socket"));
	ASSERT_OK(setenv("TE_BROKER", "socket", 1));
	return pid;
}

struct link *new_link(void)
{
	struct link *link;

	ASSERT_EQ(0, te_link_open(&link));
	return link;
}

int post_and_wait(struct link *link)
{
	te_link_post(link);
	te_link_await_answer(link);
	ASSERT_EQ(LINK_UP, link->state);
	return link->mailbox->status;
}

size_t count_waiters(void)
{
	te_snapshot *snapshot;
	size_t count = 0;

	ASSERT_EQ(0, te_snapshot_new(&snapshot));
	while (te_snapshot_sync(snapshot, count))
		count++;
	te_snapshot_free(snapshot);
	return count;
}

void expect_service(void)
{
	int channel = te_channel();
	pid_t sender;
	te_value got;

	ASSERT_LE(0, channel);
	sender = SPAWN(for (int i = 0; i < 20; i++) ASSERT_EQ(
		0, te_sync(te_send(channel, te_str("served")), NULL)));
	for (int i = 0; i < 20; i++) {
		ASSERT_EQ(0, te_sync(te_recv(channel), &got));
		EXPECT_STREQ("served", got.data);
		te_value_free(&got);
	}
	JOIN(sender);
	close(channel);
}
