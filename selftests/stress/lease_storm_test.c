// SPDX-License-Identifier: GPL-2.0
/*
 * Workers take a lock and slots in every way that there is, while they are killed and
 * stopped, the pools are resized, and their files and directories are replaced. Each notes
 * what it holds where the others check it. In the end, all must be free.
 */
#include <errno.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <te.h>

#include "knobs.h"
#include "process.h"

#define WORKERS 6
#define MOST_SLOTS 4
#define LOCK "jobs/lock"
#define POOL "jobs/pool"

/* What a worker holds. A slot is SLOT plus its number. */
enum {
	IDLE,
	DOOMED,
	SHARING,
	ALONE,
	SLOT,
};

enum way {
	BY_ITSELF,
	BY_FILE,
	HANDED_DOWN,
	BY_AGENT,
	WAYS
};

static struct board {
	atomic_int states[WORKERS];
	atomic_long leases[WAYS], conversions;
	atomic_bool closing;
} * board;
static pid_t pids[WORKERS];
static unsigned int seed;
static int me;

static int below(int limit)
{
	return rand_r(&seed) % limit;
}

static bool conflict(int a, int b)
{
	if (a < SHARING || b < SHARING)
		return false;
	if (a >= SLOT || b >= SLOT)
		return a == b;
	return a == ALONE || b == ALONE;
}

/* A worker that is about to be killed counts no more. */
static void announce(int state)
{
	int old = board->states[me];

	if (old == DOOMED ||
	    !atomic_compare_exchange_strong(&board->states[me], &old, state))
		pause();
	for (int i = 0; i < WORKERS; i++) {
		int other = board->states[i];

		if (i != me && conflict(state, other) &&
		    board->states[me] != DOOMED)
			FAIL("worker %d has %d while %d has %d", me, state, i,
			     other);
	}
	if (state != IDLE && !below(4))
		usleep(200);
}

/* Its directory may be missing for a moment. */
static int open_pool(bool counted)
{
	int fd;

	do
		fd = counted ? te_pool_open(POOL, 2, TE_COUNTED, NULL) :
			       te_pool_open(LOCK, 1, 0, NULL);
	while (fd == -ENOENT);
	ASSERT_GE(fd, 0);
	return fd;
}

static int take(int pool, bool shared)
{
	te_value got;
	int slot,
		err = te_sync(shared ? te_take_shared(pool) : te_take(pool, 1),
			      &got);

	if (err)
		return err;
	slot = got.len ? *(const int *)got.data : 0;
	te_value_free(&got);
	return slot;
}

/* If the worker is killed meanwhile, its agent must be turned down. */
static int take_by_agent(int pool, bool shared)
{
	int self = syscall(SYS_pidfd_open, getpid(), 0);
	int proxy = te_pool_for_process(pool, self, 0), slot;

	ASSERT_GE(proxy, 0);
	slot = th_wait(SPAWN(int got = take(proxy, shared);
			     ASSERT_TRUE(got >= 0 || got == -ESRCH);
			     _exit(got)));
	close(proxy);
	close(self);
	return slot;
}

static void convert(int pool, bool shared)
{
	int err;

	if (!shared)
		announce(SHARING);
	err = te_sync(shared ? te_upgrade(pool) : te_downgrade(pool), NULL);
	if (err == -EDEADLK && shared)
		return;
	ASSERT_EQ(0, err);
	announce(shared ? ALONE : SHARING);
	board->conversions++;
}

static void job(void)
{
	bool counted = below(2), shared = !counted && below(2);
	int pool = open_pool(counted), slot;
	enum way way = below(WAYS);
	int file = way == BY_FILE     ? te_pool_for_file(pool, 0) :
		   way == HANDED_DOWN ? te_pool_for_file(pool, TE_FOR_LIFE) :
					pool;

	slot = way == BY_AGENT ? take_by_agent(pool, shared) :
				 take(file, shared);
	ASSERT_TRUE(slot >= 0 && slot < (counted ? MOST_SLOTS : 1));
	if (way == HANDED_DOWN)
		close(file);
	announce(counted ? SLOT + slot : shared ? SHARING : ALONE);
	if (!counted && below(2))
		convert(way == BY_FILE ? file : pool, shared);
	announce(IDLE);
	if (way == BY_FILE)
		close(file);
	else
		ASSERT_EQ(0, te_sync(te_give(pool, TE_ANY_SLOT), NULL));
	close(pool);
	board->leases[way]++;
}

static void hire(int worker)
{
	unsigned int own_seed = rand_r(&seed);

	board->states[worker] = IDLE;
	pids[worker] = SPAWN(me = worker; seed = own_seed;
			     while (!board->closing) job());
}

static void remove_directory(const char *name)
{
	char path[32];

	do {
		for (int i = 0; i < 2; i++) {
			sprintf(path, "%s/%s", name, i ? "lock" : "pool");
			unlink(path);
		}
	} while (rmdir(name));
}

static void replace(const char *path)
{
	switch (below(5)) {
	case 0:
		unlink(path);
		break;
	case 1:
		rename(path, "moved");
		break;
	case 2:
		ASSERT_EQ(1, te_create("new", 0600));
		ASSERT_OK(rename("new", path));
		break;
	case 3:
		remove_directory("jobs");
		ASSERT_OK(mkdir("jobs", 0700));
		break;
	default:
		ASSERT_OK(rename("jobs", "old"));
		ASSERT_OK(mkdir("jobs", 0700));
		remove_directory("old");
	}
}

static void resize(const char *path, int slots)
{
	ASSERT_GE(te_create(path, 0600), 0);
	ASSERT_EQ(0, te_pool_resize(path, slots));
}

static void strike(void)
{
	const char *path = below(2) ? LOCK : POOL;
	int victim = below(WORKERS);

	switch (below(4)) {
	case 0:
		board->states[victim] = DOOMED;
		kill_and_reap(pids[victim]);
		hire(victim);
		break;
	case 1:
		stop(pids[victim]);
		usleep(2000);
		ASSERT_OK(kill(pids[victim], SIGCONT));
		break;
	case 2:
		resize(path, 1 + below(MOST_SLOTS));
		break;
	default:
		replace(path);
	}
}

TEST_TIMEOUT(never_two_holders_and_no_slot_lost, 240)
{
	long wanted = from_env("TE_STORM_LEASES", th_on_broker() ? 800 : 200);
	long strikes = 0;
	int lock, pool;

	seed = test_seed();
	board = shared(sizeof(*board));
	ASSERT_OK(mkdir("jobs", 0700));
	lock = open_pool(false);
	pool = open_pool(true);
	for (int i = 0; i < WORKERS; i++)
		hire(i);
	for (int way = 0; way < WAYS; way++) {
		for (; board->leases[way] < wanted / WAYS; strikes++) {
			usleep(1000);
			strike();
		}
	}
	board->closing = true;
	for (int i = 0; i < WORKERS; i++)
		JOIN(pids[i]);
	TH_LOG("%ld conversions, %ld strikes", board->conversions, strikes);
	EXPECT_GT(board->conversions, 0);

	resize(POOL, MOST_SLOTS);
	EXPECT_EQ(0,
		  te_sync(te_seq(te_take(lock, 1), te_take(pool, MOST_SLOTS)),
			  NULL));
}
