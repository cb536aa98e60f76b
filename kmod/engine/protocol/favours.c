// SPDX-License-Identifier: GPL-2.0
/* Searches that one thread runs for others, in turn. */
#include "engine/base/agenda.h"
#include "engine/objects/pool.h"
#include "engine/base/sync.h"

/* How long a thread goes on with the searches of others. Each may add a few slices. */
#define FAVOUR_TIME (50 * TE_MSEC)

/* What is on another thread's agenda already will be seen to there. May not sleep. */
void te_agenda_add_sync(struct te_agenda *agenda, struct te_sync *sync)
{
	if (test_and_set_bit(TE_SYNC_QUEUED, &sync->flags))
		return;
	sync->next_queued = NULL;
	*agenda->last = te_sync_get(sync);
	agenda->last = &sync->next_queued;
}

/* The pool's slots or its line have changed. */
void te_agenda_add_pool(struct te_agenda *agenda, struct te_pool *pool)
{
	/* Whoever joins an index after the change, under the same lock, sees it. */
	if (!te_pool_has_waiters(pool) || test_and_set_bit(0, &pool->queued))
		return;
	te_object_get(&pool->object);
	pool->next_queued = agenda->pools;
	agenda->pools = pool;
}

static void do_favour(struct te_agenda *agenda, struct te_sync *sync)
{
	if (!agenda->until)
		agenda->until = te_port_roughly_now() + FAVOUR_TIME;
	agenda->favours--;
	te_drive(sync, TE_DRIVER_PARTNER, agenda);
	if (te_port_roughly_now() >= agenda->until)
		agenda->favours = 0;
}

static void drive_next_sync(struct te_agenda *agenda)
{
	struct te_sync *sync = agenda->syncs;

	agenda->syncs = sync->next_queued;
	if (!agenda->syncs)
		agenda->last = &agenda->syncs;
	test_and_clear_bit(TE_SYNC_QUEUED, &sync->flags);

	/* For a sync that has ended, driving is only the freeing of its search. */
	if (!te_sync_is_waiting(sync))
		te_drive(sync, TE_DRIVER_PARTNER, agenda);
	else if (agenda->favours)
		do_favour(agenda, sync);
	else
		te_port_wake(sync);
	te_sync_put(sync);
}

/* Offer the pool to its waiters, oldest first, for as long as it has room. */
static void serve_next_pool(struct te_agenda *agenda)
{
	struct te_pool *pool = agenda->pools;
	struct te_sync *sync;
	u64 seq = 0;

	agenda->pools = pool->next_queued;
	test_and_clear_bit(0, &pool->queued);
	if (READ_ONCE(pool->object.index[TE_WATCHERS].count))
		te_object_kick(&pool->object, TE_WATCHERS);

	while (agenda->favours && (sync = te_pool_next_taker(pool, &seq))) {
		te_sync_mark_fresh(sync);
		do_favour(agenda, sync);
		te_sync_put(sync);
	}
	if (!agenda->favours)
		te_pool_kick_takers(pool);
	te_object_put(&pool->object);
}

void te_agenda_work_off(struct te_agenda *agenda)
{
	while (agenda->syncs || agenda->pools) {
		if (agenda->pools)
			serve_next_pool(agenda);
		else
			drive_next_sync(agenda);
	}
}
