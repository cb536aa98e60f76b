// SPDX-License-Identifier: GPL-2.0
/* Many syncs in one context, with their reports read from it. */
#include <sys/epoll.h>

#include "raw.h"

static __u64 inbox[512];

static struct sync *launch(struct sync *sync)
{
	ASSERT_EQ(0, issue(sync, TE_SYNC_START, TE_SYNC_ASYNC));
	return sync;
}

/* Reads one report, which must be of @kind and about @sync. */
static const struct te_report *expect_report(const struct sync *sync, int kind)
{
	const struct te_report *news = (const void *)inbox;
	ssize_t len = read(sync->context, inbox, sizeof(inbox));

	ASSERT_EQ(news->size, len);
	ASSERT_EQ(sync->args.id, news->id);
	ASSERT_EQ(kind, news->kind);
	return news;
}

static void expect_no_report(int context)
{
	ASSERT_OK(fcntl(context, F_SETFL, O_NONBLOCK));
	EXPECT_ERRNO(EAGAIN, read(context, inbox, sizeof(inbox)));
	EXPECT_EQ(0, poll_now(context, POLLIN));
	ASSERT_OK(fcntl(context, F_SETFL, 0));
}

TEST(a_commit_makes_the_context_readable)
{
	int c = new_channel();
	struct sync *sync = launch(prepare(ev_recv(c)));

	expect_no_report(context());
	COMMIT(ev_send(c, str("news")));
	EXPECT_EQ(POLLIN, poll_now(context(), POLLIN));
	EXPECT_STREQ("news",
		     text(item(expect_report(sync, TE_REPORT_COMMIT), 0)));
	expect_no_report(context());
	EXPECT_EQ(-ENOENT, issue(sync, TE_SYNC_WAIT, 0));
}

TEST(read_leaves_other_syncs_alone)
{
	int c = new_channel();
	struct sync *sync = POST(ev_recv(c));

	COMMIT(ev_send(c, NOTHING));
	expect_no_report(context());
	FINISH(sync);
}

TEST(upcalls_are_read_and_answered)
{
	struct sync *sync = launch(prepare(ev_call(5)));

	EXPECT_EQ(5, item(expect_report(sync, TE_REPORT_UPCALL), 0)->cookie);
	expect_no_report(context());
	ASSERT_EQ(0, answer(sync, ev_always(str("done")), TE_SYNC_ASYNC));
	EXPECT_STREQ("done",
		     text(item(expect_report(sync, TE_REPORT_COMMIT), 0)));
}

TEST(aborts_are_reports)
{
	struct sync *sync = launch(prepare(ev_never()));

	ASSERT_EQ(0, issue(sync, TE_SYNC_CANCEL, TE_SYNC_ASYNC));
	EXPECT_EQ(ECANCELED, expect_report(sync, TE_REPORT_ABORT)->error);
	sync->args.deadline = now() + 20 * MS;
	EXPECT_EQ(ETIMEDOUT,
		  expect_report(launch(sync), TE_REPORT_ABORT)->error);
	EXPECT_GE(now(), sync->args.deadline);
}

TEST(a_late_cancel_reports_the_commit)
{
	int c = new_channel();
	struct sync *sync = launch(prepare(ev_recv(c)));

	COMMIT(ev_send(c, NOTHING));
	ASSERT_EQ(0, issue(sync, TE_SYNC_CANCEL, TE_SYNC_ASYNC));
	expect_report(sync, TE_REPORT_COMMIT);
	expect_no_report(context());
}

TEST(a_timer_wakes_epoll)
{
	struct epoll_event event = { .events = EPOLLIN };
	int epoll = epoll_create1(0);
	struct sync *sync = launch(prepare(ev_after(30 * MS)));

	ASSERT_OK(epoll_ctl(epoll, EPOLL_CTL_ADD, context(), &event));
	ASSERT_EQ(1, epoll_wait(epoll, &event, 1, -1));
	expect_report(sync, TE_REPORT_COMMIT);
}

TEST(a_report_that_does_not_fit_is_held)
{
	char *data = pattern(2 * sizeof(inbox), 1);
	struct sync *sync =
		launch(prepare(ev_always(bytes(data, 2 * sizeof(inbox)))));
	const struct te_report *held = expect_report(sync, TE_REPORT_HELD);

	EXPECT_EQ(ENOBUFS, held->error);
	with_room(sync, held->needed);
	expect_no_report(context());
	EXPECT_MEMEQ(data, outcome(FINISH(sync)), 2 * sizeof(inbox));
}

TEST(a_bad_read_drops_nothing)
{
	void *volatile bad = (void *)BAD_ADDRESS;
	struct sync *sync = launch(prepare(ev_always(NOTHING)));

	EXPECT_ERRNO(EINVAL,
		     read(context(), inbox, sizeof(struct te_report) - 1));
	EXPECT_ERRNO(EFAULT, read(context(), bad, KIB));
	expect_report(sync, TE_REPORT_COMMIT);
}

TEST(another_process_reads_none_of_ours)
{
	struct sync *sync = prepare(ev_always(NOTHING));

	sync->context = new_context(O_NONBLOCK);
	launch(sync);
	JOIN(SPAWN(EXPECT_ERRNO(EAGAIN,
				read(sync->context, inbox, sizeof(inbox)))));
	expect_report(sync, TE_REPORT_COMMIT);
}

TEST(another_process_is_not_woken_for_ours)
{
	struct sync *sync = prepare(ev_always(NOTHING));

	sync->context = new_context(O_NONBLOCK);
	launch(sync);
	JOIN(SPAWN(EXPECT_EQ(0, poll_now(sync->context, POLLIN))));
	EXPECT_EQ(POLLIN, poll_now(sync->context, POLLIN));
}

#define PAIRS 1000

TEST(each_of_many_syncs_is_reported_once)
{
	int c = new_channel(), left = 2 * PAIRS, reads = 0;
	static bool seen[2 * PAIRS];

	for (__u32 id = 0; id < 2 * PAIRS; id++) {
		struct sync *sync = prepare(
			id < PAIRS ? ev_send(c, bytes(&id, sizeof(id))) :
				     ev_recv(c));

		sync->args.id = id;
		free(launch(sync));
	}
	for (; left; reads++) {
		ssize_t len = read(context(), inbox, sizeof(inbox));
		const struct te_report *news;

		ASSERT_GT(len, 0);
		for (ssize_t at = 0; at < len; at += news->size, left--) {
			news = (const void *)((char *)inbox + at);
			ASSERT_EQ(TE_REPORT_COMMIT, news->kind);
			ASSERT_LT(news->id, 2 * PAIRS);
			ASSERT_FALSE(seen[news->id]);
			seen[news->id] = true;
			if (news->id >= PAIRS)
				ASSERT_EQ(news->id - PAIRS,
					  item_u32(item(news, 0), 0));
		}
	}
	EXPECT_LT(reads, PAIRS);
	expect_no_report(context());
}

TEST(a_tether_ends_its_makers_syncs_in_its_context)
{
	int c = new_channel(), tether = control(context(), TE_IOC_TETHER, NULL);
	struct sync *committed = POST(ev_recv(c)), *waiting = POST(ev_recv(c));
	struct sync *elsewhere = prepare(ev_recv(c));
	int ours = dup(context()), copy = dup(tether);

	ASSERT_GE(tether, 0);
	EXPECT_EQ(-EINVAL, control(ours, TE_IOC_TETHER, &c));
	EXPECT_EQ(FD_CLOEXEC, fcntl(tether, F_GETFD));
	elsewhere->context = new_context(0);
	post_at(TH_HERE, elsewhere);
	COMMIT(ev_send(c, str("kept")));

	JOIN(SPAWN(ASSERT_OK(close(control(ours, TE_IOC_TETHER, NULL)))));
	close(copy);
	EXPECT_TRUE(still_waits(waiting));
	close(tether);
	EXPECT_EQ(-ECANCELED, issue(waiting, TE_SYNC_WAIT, TE_SYNC_NOWAIT));
	EXPECT_STREQ("kept", outcome(FINISH(committed)));
	EXPECT_TRUE(still_waits(elsewhere));
}

TEST(untethering_voids_only_the_tethers_so_far)
{
	int c = new_channel(), old = control(context(), TE_IOC_TETHER, NULL);
	struct sync *waiting = POST(ev_recv(c));

	EXPECT_EQ(-EINVAL, control(context(), TE_IOC_UNTETHER, &c));
	ASSERT_EQ(0, control(context(), TE_IOC_UNTETHER, NULL));
	ASSERT_OK(close(old));
	EXPECT_TRUE(still_waits(waiting));
	ASSERT_OK(close(control(context(), TE_IOC_TETHER, NULL)));
	EXPECT_EQ(-ECANCELED, issue(waiting, TE_SYNC_WAIT, TE_SYNC_NOWAIT));
}

TEST(a_batch_carries_out_each_command_in_order)
{
	int c = new_channel();
	struct sync *syncs[] = { prepare(ev_recv(c)),
				 prepare(ev_recv(CLOSED_FD)),
				 prepare(ev_send(c, str("third"))) };
	struct te_batch_entry entries[ARRAY_SIZE(syncs)];
	struct te_batch_args batch = { sizeof(batch), ARRAY_SIZE(syncs),
				       (uintptr_t)entries };

	for (size_t i = 0; i < ARRAY_SIZE(syncs); i++) {
		syncs[i]->args.flags = TE_SYNC_AT_ONCE;
		entries[i] =
			(struct te_batch_entry){ (uintptr_t)&syncs[i]->args,
						 99 };
	}
	ASSERT_EQ(0, control(context(), TE_IOC_BATCH, &batch));
	EXPECT_EQ(0, entries[0].result);
	EXPECT_EQ(-EBADF, entries[1].result);
	EXPECT_EQ(TE_SYNC_DONE, entries[2].result);
	EXPECT_STREQ("third", outcome(FINISH(syncs[0])));

	batch.entries = BAD_ADDRESS;
	batch.nr_entries = TE_BATCH_MAX;
	EXPECT_EQ(-EFAULT, control(context(), TE_IOC_BATCH, &batch));
	batch.nr_entries++;
	EXPECT_EQ(-E2BIG, control(context(), TE_IOC_BATCH, &batch));
}
