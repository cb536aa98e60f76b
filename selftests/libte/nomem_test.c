// SPDX-License-Identifier: GPL-2.0
/* Fails each of the library's allocations in turn. The sanitizer finds any leak. */

#include "common.h"

void *__real_malloc(size_t size);
void *__wrap_malloc(size_t size);

/* The allocations left before one fails; negative for no limit. */
static int countdown = -1;

void *__wrap_malloc(size_t size)
{
	return countdown >= 0 && !countdown-- ? NULL : __real_malloc(size);
}

static void for_each_failure(void (*attempt)(void))
{
	int nth = 0, unused;

	do {
		countdown = nth++;
		attempt();
		unused = countdown;
		countdown = -1;
	} while (unused < 0);
	EXPECT_LT(5, nth);
}

static int lock, losers, aborts, commits;

static void count_abort(const void *env __attribute__((unused)))
{
	aborts++;
}

static void count_commit(te_value value __attribute__((unused)),
			 const void *env __attribute__((unused)))
{
	commits++;
}

static te_event *make_loser(const void *env __attribute__((unused)))
{
	int before = countdown;
	te_event *loser = te_wrap_abort(te_never(), count_abort, TE_NO_ENV);
	te_event *later = te_seq(te_never(), te_ref(loser));
	te_event *event = te_choose(loser, later);

	if (before < 0 || countdown >= 0)
		losers += 2;
	return event;
}

static te_event *stop_at_once(te_value value __attribute__((unused)),
			      void *state __attribute__((unused)))
{
	return te_stop();
}

/* Takes the lock, and yields more than a first buffer holds. */
static te_event *elaborate(void)
{
	static char large[40000];
	te_event *steps[] = {
		te_on_commit(te_take(lock, 1), count_commit, TE_NO_ENV),
		te_then(te_always(te_int(1)), increment, TE_NO_ENV),
		te_loop(te_always(te_nothing()), stop_at_once, TE_ENV(large)),
	};

	losers = aborts = commits = 0;
	return te_choose(te_guard(make_loser, TE_NO_ENV), te_seq_all(steps, 3));
}

static void expect_all_or_nothing(int status, te_value *result)
{
	int left = countdown;

	countdown = -1;
	if (status)
		EXPECT_EQ(-ENOMEM, status);
	EXPECT_EQ(status ? 0 : 40000, result->len);
	EXPECT_EQ(!status, commits);
	EXPECT_EQ(losers, aborts);
	EXPECT_EQ(status ? -ENOLCK : 0, te_sync(te_give(lock, 0), NULL));
	te_value_free(result);
	countdown = left;
}

static void sync_once(void)
{
	te_value result;
	int status = te_sync(elaborate(), &result);

	if (status == -ENOMEM && !te_fetch(0, &result))
		status = 0;
	expect_all_or_nothing(status, &result);
}

TEST(a_sync_commits_whole_or_not_at_all)
{
	lock = te_pool(1);
	for_each_failure(sync_once);
}

static void queue_once(void)
{
	struct te_completion done = { 0 };
	te_queue *queue;
	int err = te_queue_new(&queue);
	int64_t id;

	if (err == -ENOMEM && countdown < 0)
		return;
	ASSERT_EQ(0, err);
	id = te_queue_start(queue, elaborate(), TE_NO_DEADLINE, NULL);
	if (id < 0)
		done.status = id;
	else
		WAIT_UNTIL(te_queue_next(queue, &done) == 1);
	if (done.held)
		done.status = te_queue_fetch(queue, id, 0, &done.result);
	te_queue_free(queue);
	expect_all_or_nothing(done.status, &done.result);
}

TEST(so_does_one_in_a_queue)
{
	lock = te_pool(1);
	for_each_failure(queue_once);
}
