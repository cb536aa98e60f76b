// SPDX-License-Identifier: GPL-2.0
/*
 * Seeded random calls from several threads on a few shared descriptors. Most
 * are valid, so that they get deep, and some have a bit flipped.
 */
#include <pthread.h>
#include <sys/eventfd.h>

#include "knobs.h"

#define THREADS 4
#define IDS 6
#define DEPTH 3

/* Their numbers stay open throughout: dup2() replaces what is behind them. */
static int contexts[2], channels[3], pools[2], counter, name;
static __thread unsigned int seed;
static long calls;

static unsigned int below(unsigned int n)
{
	return rand_r(&seed) % n;
}

#define ANY(array) ((array)[below(ARRAY_SIZE(array))])

static int any_fd(void)
{
	const int fds[] = { ANY(contexts), ANY(channels), ANY(pools),
			    counter,	   name,	  TE_FD_PLACEHOLDER };

	return ANY(fds);
}

static struct te_operand any_operand(void)
{
	static const char *const texts[] = { "",   "1", "-7",
					     "a*", "[", "12345678" };
	static const char large[5000];

	switch (below(12)) {
	case 0:
	case 1:
		return CURRENT;
	case 2:
		return VAR(below(2));
	case 3:
		return with_fds("fds", channels,
				1 + below(ARRAY_SIZE(channels)));
	case 4:
		return bytes(large, below(sizeof(large)));
	default:
		return str(ANY(texts));
	}
}

static struct event any_leaf(void)
{
	int channel = below(30) ? ANY(channels) : any_fd();

	switch (below(24)) {
	case 0:
		return ev_never();
	case 1:
		return ev_always(any_operand());
	case 2:
		return ev_compare(below(TE_CMP_GE + 1), any_operand());
	case 3:
		return ev_bind(below(2));
	case 4:
		return ev_mark(below(4), any_operand());
	case 5:
		return ev_fail(any_operand());
	case 6:
		return ev_after(below(2 * MS));
	case 7:
		return ev_ready(any_fd(), POLLIN);
	case 8:
		return ev_hangup(channel);
	case 9:
		return ev_meet(channel, 1 + below(3), str("m"));
	case 10:
		return below(4) ? ev_take(ANY(pools), 1 + below(2)) :
				  ev_share(ANY(pools));
	case 11:
		return ev_give(ANY(pools), below(2) ? TE_ANY_SLOT : below(2));
	case 12 ... 13:
		return ev_call(below(4));
	case 14 ... 18:
		return ev_send(channel, any_operand());
	default:
		return ev_flags(below(4), ev_recv(channel));
	}
}

static struct event any_event(int depth)
{
	static const int ops[] = { TE_OP_SEQ,	 TE_OP_SEQ,    TE_OP_CHOOSE,
				   TE_OP_CHOOSE, TE_OP_PREFER, TE_OP_CATCH };
	struct event left;

	if (!depth || !below(3))
		return any_leaf();
	left = any_event(depth - 1);
	return ev_pair(ANY(ops), left, any_event(depth - 1));
}

static void flip_bit(void *memory, size_t size)
{
	((char *)memory)[below(size)] ^= 1 << below(8);
}

static void check_error(int err)
{
	static const int documented[] = {
		E2BIG,	      EACCES,	    EAGAIN,  EBADF,   EBADFD, EBUSY,
		ECANCELED,    EDQUOT,	    EEXIST,  EFAULT,  EINVAL, ELOOP,
		EMSGSIZE,     ENAMETOOLONG, ENOBUFS, ENODATA, ENOENT, ENOLCK,
		EOPNOTSUPP,   EPERM,	    EPIPE,   EPROTO,  ERANGE, ETIMEDOUT,
		ETOOMANYREFS, EUSERS,
	};

	for (size_t i = 0; i < ARRAY_SIZE(documented); i++)
		if (err >= 0 || -err == documented[i])
			return;
	FAIL("unexpected error: %s", strerror(-err));
}

static void consume(const struct te_report *news)
{
	ASSERT_GE(news->kind, TE_REPORT_UPCALL);
	ASSERT_LE(news->kind, TE_REPORT_HELD);
	check_error(-news->error);
	for (unsigned int i = 0; i < news->nr_items; i++) {
		const struct te_item *value = item(news, i);

		for (unsigned int j = 0; j < value->nr_fds; j++) {
			int fd = item_fd(value, j);

			if (news->kind == TE_REPORT_UPCALL)
				ASSERT_TRUE(fd & TE_FD_PLACEHOLDER);
			else if (fd != -1)
				ASSERT_OK(close(fd));
		}
	}
}

/* True if an upcall wants its answer. */
static bool random_command(struct sync *sync, int command)
{
	static const int modes[] = { 0,
				     TE_SYNC_ASYNC,
				     TE_SYNC_NOWAIT,
				     TE_SYNC_NOWAIT | TE_SYNC_DROP_FDS,
				     TE_SYNC_ASYNC | TE_SYNC_AT_ONCE,
				     TE_SYNC_DROP_BYTES,
				     TE_SYNC_KEEP,
				     TE_SYNC_KEEP | TE_SYNC_ASYNC };
	int flags = ANY(modes), err;

	sync->event = any_event(DEPTH);
	if (!below(8))
		flip_bit(sync->event.nodes,
			 sync->event.nr * sizeof(struct te_node));
	sync->args.nr_nodes = sync->event.nr;
	sync->args.buf = below(30) ? (uintptr_t)sync->room : BAD_ADDRESS;
	sync->args.buf_len = below(10) ? sizeof(sync->room) : below(100);
	sync->args.deadline = now() + below(3 * MS);
	err = issue(sync, command, flags);
	check_error(err);
	if (err != (flags & TE_SYNC_ASYNC ? TE_SYNC_DONE : 0))
		return false;
	consume(report(sync));
	return report(sync)->kind == TE_REPORT_UPCALL;
}

static void random_sync(struct sync *sync)
{
	static const int commands[] = { TE_SYNC_START, TE_SYNC_START,
					TE_SYNC_START, TE_SYNC_ANSWER,
					TE_SYNC_WAIT,  TE_SYNC_CANCEL,
					TE_SYNC_CANCEL };
	int command = ANY(commands);

	sync->context = ANY(contexts);
	sync->args.id = below(IDS);
	while (random_command(sync, command) && below(8))
		command = TE_SYNC_ANSWER;
}

static void read_reports(void *buf, size_t size)
{
	ssize_t len = read(ANY(contexts), buf, below(size));
	const struct te_report *news;

	check_error(len < 0 ? -errno : 0);
	for (ssize_t at = 0; at < len; at += news->size) {
		news = (const void *)((char *)buf + at);
		ASSERT_GE(news->size, sizeof(*news));
		ASSERT_LE(at + news->size, len);
		consume(news);
	}
}

static int fresh_channel(void)
{
	return reopen(below(2) ? name : -1, BOTH_RIGHTS, TE_OPEN_NONBLOCK);
}

static void replace(int fd, int fresh)
{
	ASSERT_OK(dup2(fresh, fd));
	close(fresh);
}

static void replace_something(void)
{
	int channel = ANY(channels), narrower;

	switch (below(5)) {
	case 0:
		replace(ANY(contexts), new_context(O_NONBLOCK));
		break;
	case 1:
		replace(ANY(pools), new_pool(2 + below(2)));
		break;
	case 2:
		narrower = open_object(channel, TE_KIND_CHANNEL, 1 + below(2),
				       TE_OPEN_NONBLOCK, 0);
		check_error(narrower);
		if (narrower >= 0)
			replace(channel, narrower);
		break;
	default:
		replace(channel, fresh_channel());
	}
}

/* The same command twice, since a batch is no more than its commands. */
static int batch(struct sync *sync)
{
	struct te_batch_entry entries[] = { { (uintptr_t)&sync->args, 0 },
					    { (uintptr_t)&sync->args, 0 } };
	struct te_batch_args args = { sizeof(args), below(3),
				      (uintptr_t)entries };
	int ret = ioctl(ANY(contexts), TE_IOC_BATCH, &args);

	check_error(entries[0].result);
	check_error(entries[1].result);
	return ret;
}

static void other_call(struct sync *sync)
{
	struct te_query_args query = {
		.size = sizeof(query),
		.buf_len = below(sizeof(sync->room)),
		.buf = (uintptr_t)sync->room,
	};
	ssize_t ret = 0;

	switch (below(13)) {
	case 0:
		ret = read(ANY(channels), sync->room, below(8));
		break;
	case 1:
		ret = write(ANY(channels), "written", below(8));
		break;
	case 2:
		ret = ioctl(ANY(channels), TE_IOC_RECHECK, 0);
		break;
	case 3:
		ret = ioctl(ANY(contexts), TE_IOC_QUERY, &query);
		break;
	case 4:
		ret = below(2) ? eventfd_write(counter, 1) :
				 read(counter, sync->room, 8);
		break;
	case 5:
		poll_now(any_fd(), POLLIN | POLLOUT);
		break;
	case 6:
		replace_something();
		break;
	case 7:
		ret = ioctl(ANY(pools),
			    below(2) ? TE_IOC_TRY_TAKE : TE_IOC_TRY_GIVE,
			    below(3));
		break;
	case 8:
		ret = below(4) ? 0 :
				 close(ioctl(ANY(contexts), TE_IOC_TETHER, 0));
		break;
	case 9:
		ret = batch(sync);
		break;
	default:
		read_reports(sync->room, sizeof(sync->room));
	}
	check_error(ret < 0 ? -errno : 0);
}

static void *call_at_random(void *thread_seed)
{
	struct sync *sync = prepare(ev_never());

	seed = (uintptr_t)thread_seed;
	for (long i = 0; i < calls / THREADS; i++) {
		if (below(4))
			random_sync(sync);
		else
			other_call(sync);
	}
	return NULL;
}

static void run_threads(void)
{
	pthread_t threads[THREADS];
	int nr_fds;

	name = open("name", O_RDWR | O_CREAT, 0600);
	become(ALICE);
	signal(SIGPIPE, SIG_IGN);
	counter = eventfd(0, EFD_NONBLOCK);
	for (size_t i = 0; i < ARRAY_SIZE(contexts); i++)
		contexts[i] = new_context(O_NONBLOCK);
	for (size_t i = 0; i < ARRAY_SIZE(channels); i++)
		channels[i] = fresh_channel();
	for (size_t i = 0; i < ARRAY_SIZE(pools); i++)
		pools[i] = new_pool(2);
	nr_fds = count_fds();
	for (int i = 0; i < THREADS; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, call_at_random,
					    (void *)(uintptr_t)rand_r(&seed)));
	for (int i = 0; i < THREADS; i++)
		ASSERT_EQ(0, pthread_join(threads[i], NULL));
	EXPECT_EQ(nr_fds, count_fds());
}

TEST_TIMEOUT(random_calls_leave_nothing_behind, 240)
{
	struct te_record_totals before = totals(), after;

	seed = test_seed();
	calls = amount_from_env("TE_RANDOM_CALLS", 20000);
	JOIN(SPAWN(run_threads()));
	WAIT_UNTIL(!user_bytes(ALICE));
	EXPECT_EQ(0, count_records(TE_RECORD_OBJECT));

	after = totals();
	TH_LOG("%llu syncs, %llu commits, %llu transactions, %llu upcalls",
	       after.syncs - before.syncs, after.commits - before.commits,
	       after.transactions - before.transactions,
	       after.upcalls - before.upcalls);
	EXPECT_EQ(after.syncs - before.syncs, after.commits - before.commits +
						      after.aborts -
						      before.aborts);
	EXPECT_GT(after.commits - before.commits,
		  after.transactions - before.transactions);
	EXPECT_GT(after.upcalls, before.upcalls);
}
