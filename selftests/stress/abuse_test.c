// SPDX-License-Identifier: GPL-2.0
/* Whatever Alice does costs her own quota and CPU share, and Bob is served. */
#include <sys/epoll.h>
#include <sys/socket.h>

#include "knobs.h"
#include "load.h"

/* The engine's own tests follow the slope. These are about what comes after it. */
FIXTURE(hot)
{
	int unused;
};

FIXTURE_SETUP(hot)
{
	set_limit("search_ms", 100);
}

FIXTURE_TEARDOWN(hot)
{
	restore_knobs();
}

static void serve_bob(void)
{
	pid_t receiver;
	int c;

	become(BOB);
	c = new_channel();
	receiver =
		SPAWN(COMMIT(ev_named("both", ev_seq(ev_recv(c), ev_recv(c)))));
	SPAWN(COMMIT(ev_send(c, bytes(pattern(MIB, 1), MIB))));
	WAIT_UNTIL(count_records(TE_RECORD_SYNC) == 2);
	COMMIT(ev_send(c, NOTHING));
	JOIN(receiver);
	for (const struct te_record_user *user = first_record(TE_RECORD_USER);
	     user; user = next_record(user, TE_RECORD_USER))
		EXPECT_EQ(0, user->throttled_ns);
}

static void expect_contained(const pid_t *abusers, int count)
{
	EXPECT_LE(user_bytes(ALICE), info().user_quota);
	JOIN(SPAWN(serve_bob()));
	for (int i = 0; i < count; i++)
		kill_and_reap(abusers[i]);
	WAIT_UNTIL(!user_bytes(ALICE));
}

static void search_a_maze(void)
{
	become(ALICE);
	FAIL("the search ended with %d",
	     issue(prepare_maze(MAX_MAZE, ev_always(NOTHING), ev_never()),
		   TE_SYNC_START, 0));
}

static bool is_throttled(pid_t pid)
{
	for (const struct te_record_sync *sync = first_record(TE_RECORD_SYNC);
	     sync; sync = next_record(sync, TE_RECORD_SYNC))
		if (sync->owner.pid == pid && sync->flags & TE_WAITER_THROTTLED)
			return true;
	return false;
}

TEST_F(hot, hard_searches_share_5_percent_of_a_cpu)
{
	pid_t abusers[3];

	for (int i = 0; i < 3; i++)
		abusers[i] = SPAWN(search_a_maze());
	for (int i = 0; i < 3; i++)
		WAIT_UNTIL(is_throttled(abusers[i]));
	expect_within_share(abusers, 3);
	/* Her own simple syncs are not held back either. */
	JOIN(SPAWN(become(ALICE); COMMIT(ev_always(NOTHING))));
	expect_contained(abusers, 3);
}

/* Answers every upcall with one more step and one more upcall. */
static void loop_for_ever(struct event step, _Atomic int *ended)
{
	struct sync *sync;
	__u64 round = 0;
	int err;

	become(ALICE);
	sync = UPCALL(ev_call(0));
	do {
		err = answer(sync, ev_seq(step, ev_call(++round)), 0);
	} while (!err && report(sync)->kind == TE_REPORT_UPCALL);
	ASSERT_TRUE(err == -EOVERFLOW || err == -EDQUOT);
	++*ended;
	pause();
}

static void expect_loops_contained(struct event a, struct event b)
{
	_Atomic int *ended = shared(sizeof(*ended));
	__u64 throttles = totals().throttles;
	const pid_t abusers[] = { SPAWN(loop_for_ever(a, ended)),
				  SPAWN(loop_for_ever(b, ended)) };

	WAIT_UNTIL(*ended || totals().throttles > throttles);
	expect_within_share(abusers, 2);
	expect_contained(abusers, 2);
}

TEST_F(hot, loops_that_only_talk_to_each_other)
{
	int c = new_channel();

	expect_loops_contained(ev_send(c, NOTHING), ev_recv(c));
}

TEST_F(hot, loops_that_talk_to_nobody)
{
	expect_loops_contained(ev_always(NOTHING),
			       ev_choose(ev_always(str("a")),
					 ev_always(str("b"))));
}

#define ATTEMPTS 100000

static void flood(_Atomic int *refused)
{
	struct sync *sync;
	int count = 0;

	become(ALICE);
	sync = prepare(
		ev_send(new_channel(), bytes(pattern(2 * KIB, 1), 2 * KIB)));
	for (int i = 0; i < ATTEMPTS; i++) {
		int err;

		sync->args.id = i;
		err = issue(sync, TE_SYNC_START, TE_SYNC_ASYNC);
		if (err)
			ASSERT_EQ(-EDQUOT, err);
		count += !!err;
	}
	ASSERT_GT(count, 0);
	*refused = count;
	pause();
}

TEST_TIMEOUT(a_flood_of_syncs_ends_at_the_quota, 240)
{
	_Atomic int *refused = shared(sizeof(*refused));
	pid_t abuser = SPAWN(flood(refused));

	WAIT_UNTIL(*refused);
	TH_LOG("%d of %d syncs were refused", *refused, ATTEMPTS);
	expect_contained(&abuser, 1);
}

/* Sends @fd into @socket, so that only a message in flight keeps it open. */
static void put_in_flight(int socket, int fd)
{
	union {
		struct cmsghdr header;
		char room[CMSG_SPACE(sizeof(fd))];
	} control = { .header = { .cmsg_len = CMSG_LEN(sizeof(fd)),
				  .cmsg_level = SOL_SOCKET,
				  .cmsg_type = SCM_RIGHTS } };
	const struct msghdr message = { .msg_control = &control,
					.msg_controllen = sizeof(control) };

	memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
	ASSERT_OK(sendmsg(socket, &message, 0));
}

/* The module may refuse to wait on @fd. If it waits, it must let go at exit. */
static void watch(int fd)
{
	int err = issue(prepare(ev_seq(ev_ready(fd, POLLIN), ev_never())),
			TE_SYNC_START, TE_SYNC_ASYNC);

	if (err)
		ASSERT_TRUE(err == -EPERM || err == -ELOOP);
}

static void tie_knots(void)
{
	struct epoll_event event = { .events = EPOLLIN };
	int a, b, epoll, sockets[2];

	become(ALICE);
	a = new_channel();
	b = new_channel();
	POST(ev_send(a, with_fds("", &b, 1)));
	POST(ev_send(b, with_fds("", &a, 1)));
	POST(ev_send(a, with_fds("", &a, 1)));

	epoll = epoll_create1(0);
	ASSERT_OK(epoll_ctl(epoll, EPOLL_CTL_ADD, context(), &event));
	ASSERT_OK(epoll_ctl(epoll, EPOLL_CTL_ADD, a, &event));
	POST(ev_send(a, with_fds("", &epoll, 1)));
	ASSERT_OK(socketpair(AF_UNIX, SOCK_DGRAM, 0, sockets));
	put_in_flight(sockets[0], context());

	watch(context());
	watch(epoll);
	watch(a);
	watch(sockets[1]);
	/* Send wake-ups round each of the loops. */
	ASSERT_EQ(0, issue(prepare(ev_always(NOTHING)), TE_SYNC_START,
			   TE_SYNC_ASYNC));
	EXPECT_BLOCKS(ev_send(a, NOTHING));
	raise(SIGSTOP);
}

TEST(cycles_of_descriptors_come_apart_at_exit)
{
	pid_t abuser = SPAWN(tie_knots());

	WAIT_UNTIL(process_state(abuser) == 'T');
	expect_contained(&abuser, 1);
	WAIT_UNTIL(!count_records(TE_RECORD_OBJECT));
}
