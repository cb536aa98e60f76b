// SPDX-License-Identifier: GPL-2.0
/*
 * Fail each allocation and each user copy in turn. A scenario runs again and
 * again with the fault one step later, until it ends before the fault is due.
 */
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#include "knobs.h"

#define DEBUGFS "/sys/kernel/debug/"
#define SWEEPS 3

static int fail_nth;
/* Counts down across the calls of a scenario; 0 once the fault has struck. */
static int countdown;

static void arm(void)
{
	char number[16];
	int len = snprintf(number, sizeof(number), "%d", countdown);

	ASSERT_EQ(len, pwrite(fail_nth, number, len, 0));
}

/* Reading and clearing the count make a copy each, which may be the one to fail. */
static int disarm(int ret)
{
	char number[16] = "1";

	if (pread(fail_nth, number, sizeof(number) - 1, 0) < 0)
		ASSERT_EQ(EFAULT, errno);
	if (pwrite(fail_nth, "0", 1, 0) < 0)
		ASSERT_EQ(EFAULT, errno);
	countdown = atoi(number);
	return ret;
}

static int negated(long ret)
{
	return ret < 0 ? -errno : ret;
}

#define FAULTY(call) (arm(), disarm(call))

static bool is_fault(int err)
{
	if (err != -ENOMEM && err != -EFAULT)
		return false;
	ASSERT_EQ(0, countdown);
	return true;
}

/* For a call that either works or changes nothing. */
#define RETRIED(call)                             \
	({                                        \
		int first = FAULTY(call);         \
		is_fault(first) ? (call) : first; \
	})

FIXTURE(faults)
{
	int first_free_fd;
};

FIXTURE_SETUP(faults)
{
	need_root();
	fail_nth = open("/proc/thread-self/fail-nth", O_RDWR);
	if (fail_nth < 0 || access(DEBUGFS "failslab", F_OK))
		SKIP("this kernel has no fault injection");
	set_knob(DEBUGFS "failslab/ignore-gfp-wait", "N");
	set_knob(DEBUGFS "fail_page_alloc/ignore-gfp-wait", "N");
	set_knob(DEBUGFS "fail_page_alloc/ignore-gfp-highmem", "N");
	set_knob(DEBUGFS "fail_page_alloc/min-order", "0");
	/* Our own page faults are not to be failed. */
	ASSERT_OK(mlockall(MCL_CURRENT | MCL_FUTURE));
	self->first_free_fd = context() + 1;
}

FIXTURE_TEARDOWN(faults)
{
	ASSERT_OK(pwrite(fail_nth, "0", 1, 0));
	restore_knobs();
}

static int sweep(FIXTURE_DATA(faults) * self, void (*scenario)(void))
{
	int nth = 0;

	do {
		countdown = ++nth;
		scenario();
		closefrom(self->first_free_fd);
		WAIT_UNTIL(!count_records(TE_RECORD_OBJECT));
		ASSERT_EQ(0, count_records(TE_RECORD_SYNC));
	} while (!countdown);
	ASSERT_GT(nth, 1);
	return nth - 1;
}

/* The allocator's own refills count too, so one sweep can step over a site. */
static void fail_each(FIXTURE_DATA(faults) * self, void (*scenario)(void))
{
	int faults = 0;

	for (int i = 0; i < SWEEPS; i++)
		faults += sweep(self, scenario);
	TH_LOG("%d faults in %d sweeps", faults, SWEEPS);
}

/* Carries a sync through to its commit, or to an abort by the fault. */
static bool try_commit(struct sync *sync, struct event event,
		       const struct event *reply)
{
	int err;

	sync->event = event;
	sync->args.nr_nodes = event.nr;
	err = FAULTY(issue(sync, TE_SYNC_START, 0));
	for (;;) {
		if (is_fault(err)) {
			if (sync->args.command == TE_SYNC_START)
				return false;
			err = issue(sync, sync->args.command, 0);
			if (err == -ENOENT)
				return false;
		}
		ASSERT_EQ(0, err);
		if (report(sync)->kind == TE_REPORT_COMMIT)
			return true;
		ASSERT_TRUE(reply);
		err = FAULTY(answer(sync, *reply, 0));
	}
}

/* After an abort, everything must be in place for a second try. */
static struct sync *commit_despite_fault(struct event event,
					 const struct event *reply)
{
	struct sync *sync = with_room(prepare(event), 128 * KIB);
	int nr_fds = count_fds(), nr_syncs = count_records(TE_RECORD_SYNC);
	int nr_leases = count_records(TE_RECORD_LEASE);

	if (try_commit(sync, event, reply))
		return sync;
	ASSERT_EQ(nr_fds, count_fds());
	ASSERT_EQ(nr_syncs, count_records(TE_RECORD_SYNC));
	ASSERT_EQ(nr_leases, count_records(TE_RECORD_LEASE));
	ASSERT_TRUE(try_commit(sync, event, reply));
	return sync;
}

static void opening(void)
{
	int file = open("name", O_RDWR | O_CREAT, 0600), nr_fds = count_fds();
	struct te_info args = { .size = sizeof(args) };

	ASSERT_GE(RETRIED(negated(open(TE_DEVICE, O_RDWR))), 0);
	ASSERT_EQ(0, RETRIED(control(context(), TE_IOC_INFO, &args)));
	ASSERT_GE(RETRIED(open_object(-1, TE_KIND_CHANNEL, BOTH_RIGHTS, 0, 0)),
		  0);
	ASSERT_GE(
		RETRIED(open_object(file, TE_KIND_CHANNEL, BOTH_RIGHTS, 0, 0)),
		0);
	ASSERT_GE(
		RETRIED(open_object(file, TE_KIND_POOL, TE_RIGHT_RECV, 0, 100)),
		0);
	ASSERT_OK(unlink("name"));
	file = open("name", O_RDWR | O_CREAT, 0600);
	ASSERT_GE(
		RETRIED(open_object(file, TE_KIND_CHANNEL, BOTH_RIGHTS, 0, 0)),
		0);
	ASSERT_EQ(nr_fds + 6, count_fds());
	ASSERT_EQ(3, count_records(TE_RECORD_OBJECT));
}

TEST_F(faults, in_opening)
{
	fail_each(self, opening);
}

static void on_the_spot(void)
{
	int pool = new_pool(1), c = new_channel();
	struct sync *first = POST(ev_meet(c, 2, str("a")));

	ASSERT_EQ(1, result(commit_despite_fault(ev_meet(c, 2, str("b")), NULL))
			     ->aux);
	FINISH(first);
	if (FAULTY(control(pool, TE_IOC_TRY_TAKE, (void *)1)) == -EAGAIN)
		COMMIT(ev_take(pool, 1));
	COMMIT(ev_give(pool, 0));
	ASSERT_GE(RETRIED(control(context(), TE_IOC_TETHER, NULL)), 0);
}

TEST_F(faults, in_a_barrier_a_lock_and_a_tether)
{
	fail_each(self, on_the_spot);
}

static void batching(void)
{
	struct sync *sync = prepare(ev_recv(new_channel()));
	struct te_batch_entry entry = { (uintptr_t)&sync->args, 1 };
	struct te_batch_args args = { sizeof(args), 1, (uintptr_t)&entry };
	int err = FAULTY(control(context(), TE_IOC_BATCH, &args));
	int end = issue(sync, TE_SYNC_CANCEL, 0);

	if (is_fault(err))
		ASSERT_TRUE(end == -ECANCELED || end == -ENOENT);
	else
		ASSERT_EQ(is_fault(entry.result) ? -ENOENT : -ECANCELED, end);
}

TEST_F(faults, in_a_batch)
{
	fail_each(self, batching);
}

static void rendezvous(void)
{
	static char large[70000] = "large";
	int c = new_channel();
	struct sync *partner = POST(ev_send(c, str("small")));

	ASSERT_STREQ("small", outcome(commit_despite_fault(ev_recv(c), NULL)));
	FINISH(partner);
	partner = with_room(POST(ev_recv(c)), 2 * sizeof(large));
	commit_despite_fault(ev_send(c, bytes(large, sizeof(large))), NULL);
	ASSERT_MEMEQ(large, outcome(FINISH(partner)), sizeof(large));
}

TEST_F(faults, in_a_rendezvous)
{
	fail_each(self, rendezvous);
}

static void three_parties(void)
{
	int in = new_channel(), out = new_channel();
	struct sync *source = POST(ev_send(in, str("7")));
	struct sync *sink =
		POST(ev_seq(ev_recv_sender(out), ev_mark(1, CURRENT)));

	commit_despite_fault(
		ev_prefer(ev_seq3(ev_seq(ev_recv(in), ev_bind(0)),
				  ev_catch(ev_fail(CURRENT),
					   ev_compare(TE_CMP_GT, str("5"))),
				  ev_send(out, VAR(0))),
			  ev_never()),
		NULL);
	FINISH(source);
	ASSERT_STREQ("7", outcome(FINISH(sink)));
}

TEST_F(faults, in_a_search)
{
	fail_each(self, three_parties);
}

static void request_and_reply(void)
{
	int c = new_channel();
	const int fds[] = { c, c };
	struct event reply =
		ev_seq(ev_send(c, with_fds("reply", fds, 2)), ev_recv_fds(c));
	struct sync *client =
		POST(ev_seq3(ev_send(c, with_fds("request", fds, 2)),
			     ev_recv_fds(c), ev_send(c, CURRENT)));
	int nr_fds = count_fds();

	ASSERT_STREQ("reply",
		     outcome(commit_despite_fault(
			     ev_seq(ev_recv_fds(c), ev_call(1)), &reply)));
	ASSERT_EQ(nr_fds + 2, count_fds());
	FINISH(client);
}

TEST_F(faults, in_upcalls_with_descriptors)
{
	fail_each(self, request_and_reply);
}

static void meeting(void)
{
	int c = new_channel();
	struct sync *a = POST(ev_meet(c, 3, str("a"))),
		    *b = POST(ev_meet(c, 3, str("b")));

	commit_despite_fault(ev_meet(c, 3, str("c")), NULL);
	ASSERT_STREQ("abc", outcome(FINISH(a)) + 3 * sizeof(__u32));
	FINISH(b);
}

TEST_F(faults, in_a_meeting)
{
	fail_each(self, meeting);
}

static void leasing(void)
{
	int pool = new_pool(3), lock = new_pool(1), c = new_channel();
	struct sync *partner = POST(ev_seq(ev_recv(c), ev_take(pool, 1)));

	commit_despite_fault(ev_seq3(ev_take(pool, 2), ev_share(lock),
				     ev_send(c, NOTHING)),
			     NULL);
	FINISH(partner);
	ASSERT_EQ(3, count_records(TE_RECORD_LEASE));
	commit_despite_fault(ev_seq(ev_give(pool, TE_ANY_SLOT),
				    ev_give(lock, TE_ANY_SLOT)),
			     NULL);
	COMMIT(ev_give(pool, TE_ANY_SLOT));
}

TEST_F(faults, in_taking_and_giving)
{
	fail_each(self, leasing);
}

static void queueing(void)
{
	static char large[70000] = "large";
	int file = open("queue", O_RDWR | O_CREAT, 0600);
	int c = reopen(file, BOTH_RIGHTS, 0);

	commit_despite_fault(ev_post(c, str("small"), 2), NULL);
	commit_despite_fault(ev_seq(ev_post(c, bytes(large, sizeof(large)), 2),
				    ev_always(NOTHING)),
			     NULL);
	/* The messages go on their shelf, and come off it. */
	ASSERT_EQ(0, FAULTY(close(c)));
	c = RETRIED(open_object(file, TE_KIND_CHANNEL, BOTH_RIGHTS, 0, 0));
	ASSERT_STREQ("small", outcome(commit_despite_fault(ev_lease(c), NULL)));
	commit_despite_fault(ev_seq3(ev_give(c, TE_ANY_SLOT), ev_recv(c),
				     ev_post(c, CURRENT, 1)),
			     NULL);
	ASSERT_MEMEQ(large, outcome(commit_despite_fault(ev_recv(c), NULL)),
		     sizeof(large));
	ASSERT_EQ(0, count_records(TE_RECORD_QUEUE));
}

TEST_F(faults, in_a_queue)
{
	fail_each(self, queueing);
}

static void conditions(void)
{
	int c = new_channel(), in = reopen(c, TE_RIGHT_RECV, 0);

	close(c);
	commit_despite_fault(ev_seq3(ev_ready(eventfd(1, 0), POLLIN),
				     ev_hangup(in), ev_after(MS)),
			     NULL);
}

TEST_F(faults, in_conditions)
{
	fail_each(self, conditions);
}

static void streaming(void)
{
	int c = new_channel();
	struct sync *partner = POST(ev_recv(c));
	char buf[8] = "";

	ASSERT_EQ(4, RETRIED(negated(write(c, "once", 4))));
	ASSERT_STREQ("once", outcome(FINISH(partner)));
	partner = POST(ev_send(c, str("abcdef")));
	ASSERT_EQ(2, RETRIED(negated(read(c, buf, 2))));
	ASSERT_EQ(4, RETRIED(negated(read(c, buf + 2, 5))));
	ASSERT_STREQ("abcdef", buf);
	FINISH(partner);
}

TEST_F(faults, in_read_and_write)
{
	fail_each(self, streaming);
}

static void asynchronous(void)
{
	int c = new_channel();
	struct sync *sender = POST(ev_send(c, with_fds("async", &c, 1)));
	struct sync *sync = prepare(ev_seq(ev_recv_fds(c), ev_always(CURRENT)));

	sync->context = new_context(0);
	do {
		ASSERT_EQ(0,
			  RETRIED(issue(sync, TE_SYNC_START, TE_SYNC_ASYNC)));
		ASSERT_GT(RETRIED(negated(read(sync->context, sync->room,
					       sizeof(sync->room)))),
			  0);
	} while (report(sync)->kind == TE_REPORT_ABORT &&
		 is_fault(-report(sync)->error));
	if (report(sync)->kind == TE_REPORT_HELD &&
	    is_fault(-report(sync)->error))
		FINISH(sync);
	ASSERT_STREQ("async", outcome(sync));
	FINISH(sender);
}

TEST_F(faults, in_an_async_sync)
{
	fail_each(self, asynchronous);
}

static void querying(void)
{
	static __u64 buf[2048];
	struct te_query_args args = { .size = sizeof(args),
				      .buf_len = sizeof(buf),
				      .buf = (uintptr_t)buf };
	int c = reopen(open("name", O_RDWR | O_CREAT, 0600), BOTH_RIGHTS, 0),
	    pool = new_pool(1);
	struct sync *waiter = POST(ev_recv(c));
	__u32 whole;

	COMMIT(ev_take(pool, 1));
	ASSERT_EQ(0, control(context(), TE_IOC_QUERY, &args));
	whole = args.buf_len;
	ASSERT_EQ(0, RETRIED(control(context(), TE_IOC_QUERY, &args)));
	ASSERT_EQ(whole, args.buf_len);
	ASSERT_EQ(-ECANCELED, RETRIED(issue(waiter, TE_SYNC_CANCEL, 0)));
	COMMIT(ev_give(pool, 0));
}

TEST_F(faults, in_a_query_and_a_cancel)
{
	fail_each(self, querying);
}
