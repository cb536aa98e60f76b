// SPDX-License-Identifier: GPL-2.0
/* Queues in a storm of kills and stops, and at the end of their user's quota. */
#include <limits.h>
#include <te.h>

#include "process.h"

#define WORKERS 8
#define GPUS 2
#define CELLS 10
#define OPENING_BALANCE 100
#define BACKLOG 16
/* More steps than it takes to fill the queues. */
#define WARM_UP (8 * BACKLOG)

#define SYNC(event) ASSERT_EQ(0, te_sync(event, NULL))

static struct {
	/* The job that each worker is about to settle by its exit. */
	_Atomic int64_t exits_with[WORKERS];
	_Atomic long progress;
} * board;

static int counter, fresh, ready, done, gpus, cells[CELLS];
static pid_t pids[WORKERS];
static unsigned int seed = 1;

static long count_kills(void)
{
	const char *text = getenv("TE_STORM_KILLS");

	return text ? strtol(text, NULL, 0) : th_on_broker() ? 400 : 40;
}

static int64_t number(te_value value)
{
	int64_t n;

	ASSERT_EQ(0, te_to_int(value, &n));
	return n;
}

static int64_t sync_for_number(te_event *event)
{
	te_value value;
	int64_t n;

	ASSERT_EQ(0, te_sync(event, &value));
	n = number(value);
	te_value_free(&value);
	return n;
}

/* Returns its status, which an old kernel tells a broker only until it is collected. */
static int dismiss(int worker)
{
	siginfo_t info;

	ASSERT_OK(kill(pids[worker], SIGKILL));
	ASSERT_OK(waitid(P_PID, pids[worker], &info, WEXITED | WNOWAIT));
	te_poll(te_never(), NULL);
	return th_wait(pids[worker]);
}

/* Kills and stops workers at random. @retire gets each that has ended, with its status. */
static void rage(void (*work)(int worker),
		 void (*retire)(int worker, int status))
{
	board = shared(sizeof(*board));
	for (int worker = 0; worker < WORKERS; worker++)
		pids[worker] = SPAWN(work(worker));
	WAIT_UNTIL(board->progress > WARM_UP);

	for (long kills = count_kills(); kills; kills--) {
		int worker = rand_r(&seed) % WORKERS;

		if (kills % 4 == 0)
			ASSERT_OK(kill(pids[worker], SIGSTOP));
		usleep(rand_r(&seed) % 3000);
		retire(worker, dismiss(worker));
		pids[worker] = SPAWN(work(worker));
	}
	for (int worker = WORKERS; worker--;)
		retire(worker, dismiss(worker));
}

static te_event *number_job(te_value last, const void *env)
{
	int64_t job = number(last) + 1;

	(void)env;
	return te_seq(te_post(counter, te_int(job), 1),
		      te_post(fresh, te_int(job), BACKLOG));
}

static void run_job(int worker)
{
	int64_t job = sync_for_number(
		te_seq(te_take(gpus, 1), te_recv_with(ready, TE_RECV_LEASE)));

	switch (board->progress > WARM_UP ? rand_r(&seed) % 64 : 2) {
	case 0:
		_exit(1);
	case 1:
		board->exits_with[worker] = job;
		_exit(0);
	default:
		SYNC(te_seq(te_seq(te_give(ready, TE_ANY_SLOT),
				   te_give(gpus, TE_ANY_SLOT)),
			    te_post(done, te_int(job), UINT_MAX)));
	}
}

/* One numbers jobs, two move them from queue to queue, and the others run them. */
static void spool(int worker)
{
	for (seed += worker;; board->progress++) {
		if (!worker)
			SYNC(te_then(te_recv(counter), number_job, NULL, 0));
		else if (worker < 3)
			SYNC(te_seq(te_recv(fresh),
				    te_post(ready, te_current(), BACKLOG)));
		else
			run_job(worker);
	}
}

static void note_exit(int worker, int status)
{
	if (!status)
		SYNC(te_post(done, te_int(board->exits_with[worker]),
			     UINT_MAX));
}

static long count_jobs(int channel, unsigned char *seen, int64_t last)
{
	te_value job;
	long count = 0;

	for (; !te_poll(te_recv(channel), &job); count++) {
		ASSERT_LE(number(job), last);
		if (seen[number(job)]++)
			FAIL("job %s is there twice", (const char *)job.data);
		te_value_free(&job);
	}
	return count;
}

TEST_TIMEOUT(each_job_is_settled_once_or_is_still_queued, 240)
{
	long settled, queued;
	unsigned char *seen;
	int64_t last;

	counter = te_channel();
	fresh = te_channel();
	ready = te_channel();
	done = te_channel();
	gpus = te_pool(GPUS);
	SYNC(te_post(counter, te_int(0), 1));
	rage(spool, note_exit);

	last = sync_for_number(te_recv(counter));
	seen = shared(last + 1);
	settled = count_jobs(done, seen, last);
	queued = count_jobs(fresh, seen, last) + count_jobs(ready, seen, last);
	TH_LOG("%ld jobs settled and %ld queued", settled, queued);
	EXPECT_EQ(last, settled + queued);
	EXPECT_GT(settled, 0);
	EXPECT_EQ(0, te_poll(te_take(gpus, GPUS), NULL));
}

struct change {
	int cell;
	int amount;
};

static te_event *apply(te_value balance, const void *env)
{
	const struct change *change = env;

	return te_post(change->cell, te_int(number(balance) + change->amount),
		       1);
}

static te_event *add(int cell, int amount)
{
	struct change change = { cells[cell], amount };

	return te_then(te_recv(change.cell), apply, TE_ENV(change));
}

static void add_up(te_value balance, const void *env)
{
	**(int64_t *const *)env += number(balance);
}

/* A poll, since no cell may ever look empty. */
static void audit(void)
{
	te_event *reads[CELLS];
	int64_t sum = 0, *total = &sum;

	for (int i = 0; i < CELLS; i++)
		reads[i] = te_seq(te_on_commit(te_recv(cells[i]), add_up,
					       TE_ENV(total)),
				  te_post(cells[i], te_current(), 1));
	ASSERT_EQ(0, te_poll(te_seq_all(reads, CELLS), NULL));
	ASSERT_EQ(CELLS * OPENING_BALANCE, sum);
}

static void trade(int worker)
{
	for (seed += worker;; board->progress++) {
		int from = rand_r(&seed) % CELLS, amount = rand_r(&seed) % 50;
		int to = (from + 1 + rand_r(&seed) % (CELLS - 1)) % CELLS;

		if (rand_r(&seed) % 8)
			SYNC(te_seq(add(from, -amount), add(to, amount)));
		else
			audit();
	}
}

static void expect_killed(int worker, int status)
{
	if (status != 128 + SIGKILL)
		FAIL("worker %d has ended with %d", worker, status);
}

TEST_TIMEOUT(cells_always_have_the_same_sum, 240)
{
	for (int i = 0; i < CELLS; i++) {
		cells[i] = te_channel();
		SYNC(te_post(cells[i], te_int(OPENING_BALANCE), 1));
	}
	rage(trade, expect_killed);
	audit();
	TH_LOG("%ld transactions", (long)board->progress);
	EXPECT_GT(board->progress, 0);
}

static long count_queued(void)
{
	const struct te_record_queue *queue;
	te_snapshot *snapshot;
	long count = 0;

	ASSERT_EQ(0, te_snapshot_new(&snapshot));
	for (size_t i = 0; (queue = te_snapshot_queue(snapshot, i)); i++)
		count += queue->messages;
	te_snapshot_free(snapshot);
	return count;
}

/* Returns how many posts it took. */
static long fill_quota(const char *path)
{
	static char large[1 << 19];
	int channel = te_channel_open(path, TE_SEND), err = 0;
	long count = 0;

	for (size_t size = sizeof(large); size >= 8; size /= 4) {
		while (!(err = te_sync(te_post(channel, te_borrow(large, size),
					       UINT_MAX),
				       NULL)))
			count++;
		ASSERT_EQ(-EDQUOT, err);
	}
	close(channel);
	return count;
}

TEST_TIMEOUT(a_full_quota_loses_nothing_and_goes_with_the_file, 120)
{
	long count = fill_quota("q");
	int channel;

	WAIT_UNTIL(count_queued() == count);
	if (!geteuid()) {
		JOIN(SPAWN(become(65534);
			   SYNC(te_post(te_channel(), te_str("other"), 1))));
	}
	channel = te_channel_open("q", TE_RECV);
	SYNC(te_if(te_recv(channel), TE_CMP_DIFFERENT, te_str("")));
	close(channel);
	WAIT_UNTIL(count_queued() == count - 1);
	ASSERT_OK(unlink("q"));
	WAIT_UNTIL(!count_queued());
	SYNC(te_post(te_channel(), te_str("again"), 1));
}
