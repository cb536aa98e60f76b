// SPDX-License-Identifier: GPL-2.0
/* However much a process holds when it dies, other users' deadlines hold. */
#include "ioctl/raw.h"

#define LEASES 40000
#define DEADLINE (100 * MS)
/* For a busy host. Work that is quadratic in LEASES takes many times as long. */
#define SLACK 2

static pid_t hoard(int pool)
{
	_Atomic bool *done = shared(sizeof(*done));
	pid_t holder = SPAWN({
		become(ALICE);
		COMMIT(ev_share(pool));
		for (int i = 1; i < LEASES; i++)
			ASSERT_OK(ioctl(pool, TE_IOC_TRY_TAKE, 0));
		*done = true;
		pause();
	});

	WAIT_UNTIL(*done);
	return holder;
}

static void expect_in_time(__u64 start)
{
	TH_LOG("%llu ms", (now() - start) / MS);
	EXPECT_LE(now() - start, DEADLINE + th_scaled(SLACK) * SECOND);
}

static void take_with_deadline(int pool)
{
	struct sync *sync = prepare(ev_take(pool, 1));
	__u64 start = now();

	sync->args.deadline = start + DEADLINE;
	EXPECT_EQ(-ETIMEDOUT, issue(sync, TE_SYNC_START, 0));
	expect_in_time(start);
}

static void open_with_wrong_size(int file)
{
	__u64 start = now();

	EXPECT_EQ(-EEXIST,
		  open_object(file, TE_KIND_POOL, TE_RIGHT_RECV, 0, 3));
	expect_in_time(start);
}

TEST_TIMEOUT(the_end_of_many_leases_holds_nobody_up, 120)
{
	int pool = new_pool(1), file = open("own", O_RDONLY | O_CREAT, 0644);
	pid_t older = hoard(pool), younger = hoard(pool), taker;

	ASSERT_GE(open_object(file, TE_KIND_POOL, TE_RIGHT_RECV, 0, 2), 0);
	kill_and_reap(older);
	taker = SPAWN(become(BOB); take_with_deadline(pool));
	JOIN(SPAWN(become(BOB); open_with_wrong_size(file)));
	JOIN(taker);
	kill_and_reap(younger);
	COMMIT(ev_take(pool, 1));
}
