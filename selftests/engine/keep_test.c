// SPDX-License-Identifier: GPL-2.0
/* A kept sync starts again as a new one would, and leaves no trace in between. */
#include "stage.h"

#define SERVER host_process(1)

static int a, b;

static struct waiter *offered(struct waiter *waiter)
{
	ASSERT_NE(NULL, waiter);
	host_offer(waiter);
	return waiter;
}

static struct waiter *load(struct event event)
{
	return host_load_kept(SERVER, (unsigned long)event.nodes, event.nr);
}

static struct waiter *again(void)
{
	return offered(host_reclaim(SERVER, TE_NO_DEADLINE));
}

static struct event either(void)
{
	a = host_channel();
	b = host_channel();
	return ev_choose(ev_recv(a), ev_recv(b));
}

static void park(struct event event)
{
	host_forget(offered(load(event)));
	ASSERT_NE(NULL, SERVER->kept);
}

ENGINE_TEST(a_parked_sync_is_no_partner_and_costs_no_quota)
{
	struct waiter *sender;

	park(either());
	EXPECT_EQ(0, host_bytes(SERVER));
	EXPECT_EQ(false,
		  te_channel_has_waiter(host.fds[a]->object, TE_RECEIVERS));
	sender = start(ev_send(a, str("waits")));
	EXPECT_EQ(WAITING, fate(sender));

	EXPECT_STREQ("waits", outcome(again()));
	EXPECT_GT(host_bytes(SERVER), 0);
	EXPECT_EQ(COMMITTED, fate(sender));
}

ENGINE_TEST(starting_again_allocates_nothing)
{
	park(either());
	host_process(0);
	for (int i = 0; i < 4; i++) {
		long blocks = host.blocks;
		struct waiter *server = again();

		EXPECT_EQ(blocks, host.blocks);
		host_forget(
			start(ev_send(i % 2 ? a : b, bytes(&"0123"[i], 1))));
		EXPECT_EQ('0' + i, outcome(server)[0]);
		host_forget(server);
		EXPECT_EQ(blocks, host.blocks);
	}
}

ENGINE_TEST(it_goes_behind_those_who_came_meanwhile)
{
	struct waiter *other, *server;

	park(either());
	other = start(ev_recv(a));
	server = again();
	start(ev_send(a, str("first")));
	EXPECT_STREQ("first", outcome(other));
	EXPECT_EQ(WAITING, fate(server));
}

ENGINE_TEST(its_send_goes_behind_what_was_posted_meanwhile)
{
	either();
	park(ev_choose(ev_send(a, str("sent")), ev_recv(b)));
	start(ev_leaf(TE_OP_POST, a, 1, str("posted")));
	again();
	EXPECT_STREQ("posted", outcome(start(ev_recv(a))));
	EXPECT_STREQ("sent", outcome(start(ev_recv(a))));
}

static bool willing;

static void judge(struct waiter *waiter,
		  const struct te_upcall *upcall __always_unused)
{
	reply(waiter, willing ? ev_always(CURRENT) : ev_never());
}

ENGINE_TEST(its_continuations_are_asked_anew)
{
	struct waiter *server = load(ev_seq(either(), ev_call(1)));

	server->continuation = judge;
	start(ev_send(a, str("sent")));
	start(ev_leaf(TE_OP_POST, b, 2, str("posted")));
	start(ev_leaf(TE_OP_POST, b, 2, str("posted")));
	EXPECT_EQ(WAITING, fate(offered(server)));
	host_forget(server);

	willing = true;
	for (int i = 0; i < 3; i++) {
		EXPECT_EQ(COMMITTED, fate(again()));
		host_forget(server);
	}
	EXPECT_EQ(WAITING, fate(again()));
}

ENGINE_TEST(each_start_has_its_own_deadline)
{
	struct waiter *server;

	park(either());
	server = offered(host_reclaim(SERVER, host.now + TE_MSEC));
	host_run(host.now + HOST_SECOND);
	EXPECT_EQ(-ETIMEDOUT, fate(server));
	host_forget(server);
	again();
	host_run(host.now + HOST_SECOND);
	EXPECT_EQ(WAITING, fate(server));
}

ENGINE_TEST(it_is_not_reclaimed_while_anybody_refers_to_it)
{
	struct waiter *server = offered(load(either()));

	EXPECT_EQ(-EBUSY, te_sync_reclaim(&server->sync));
	te_sync_get(&server->sync);
	host_forget(server);
	EXPECT_EQ(-EBUSY, te_sync_reclaim(&server->sync));
	te_sync_put(&server->sync);
	again();
}

/* The last receiving end closes at the @stage: waiting, ended, or parked. */
static void close_at(int stage)
{
	struct waiter *server = offered(load(either()));
	struct waiter *writer = start(ev_hangup(host_reopen(a, TE_RIGHT_SEND)));

	if (stage >= 1)
		te_sync_abort(&server->sync, -ECANCELED);
	if (stage >= 2)
		host_forget(server);
	EXPECT_EQ(WAITING, fate(writer));
	host_close(a);
	if (stage < 1) {
		EXPECT_EQ(WAITING, fate(writer));
		te_sync_abort(&server->sync, -ECANCELED);
	}
	EXPECT_EQ(COMMITTED, fate(writer));
	if (stage < 2)
		host_forget(server);
	EXPECT_EQ(NULL, SERVER->kept);
	EXPECT_EQ(0, atomic_long_read(&SERVER->account->kept));
}

ENGINE_TEST(it_does_not_put_off_a_hang_up)
{
	for (int stage = 0; stage < 3; stage++)
		close_at(stage);
}

ENGINE_TEST(a_channel_that_it_sends_on_or_watches_goes_with_its_last_file)
{
	either();
	park(ev_choose(ev_send(a, NOTHING), ev_never()));
	host_close(a);
	EXPECT_EQ(NULL, SERVER->kept);
	park(ev_choose(ev_hangup(b), ev_never()));
	host_close(b);
	EXPECT_EQ(NULL, SERVER->kept);
}

ENGINE_TEST(a_sender_that_leaves_does_not_evict_a_receiver)
{
	int channel = host_channel();
	int reader = host_reopen(channel, TE_RIGHT_RECV);

	park(ev_choose(ev_recv(reader), ev_hangup(reader)));
	host_close(channel);
	EXPECT_EQ(COMMITTED, fate(again()));
}

ENGINE_TEST(a_descriptor_that_has_changed_ends_it)
{
	park(either());
	host_reopen(a, BOTH_RIGHTS);
	host_close(a);
	ASSERT_EQ(a, host_channel());
	EXPECT_EQ(NULL, host_reclaim(SERVER, TE_NO_DEADLINE));
	EXPECT_EQ(NULL, SERVER->kept);
}

ENGINE_TEST(times_files_and_pools_are_not_kept)
{
	struct event any = either();

	EXPECT_EQ(NULL, load(ev_choose(any, ev_after(1))));
	EXPECT_EQ(NULL,
		  load(ev_choose(any, ev_ready(host_open(FILE_FLAG), 1))));
	EXPECT_EQ(NULL, load(ev_choose(any, ev_take(host_pool(1), 1))));
	EXPECT_EQ(NULL, load(ev_choose(any, ev_send(a, with_fds("", &b, 1)))));
}

ENGINE_TEST(the_quota_bounds_what_is_kept_and_what_starts_again)
{
	struct event any = either();
	size_t bytes;

	park(any);
	bytes = SERVER->kept->keep.bytes;
	te_limits.user_quota = bytes - 1;
	EXPECT_EQ(-EDQUOT, te_sync_reclaim(&SERVER->kept->sync));
	te_limits.user_quota = 8 * bytes - 1;
	EXPECT_EQ(NULL, load(any));
	te_limits.user_quota = 8 * bytes;
	park(any);
}
