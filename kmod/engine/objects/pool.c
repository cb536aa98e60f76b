// SPDX-License-Identifier: GPL-2.0
/*
 * Who may take from a pool. A waiter that needs nothing but this pool keeps what
 * it asks for from everyone younger; any other waiter keeps nothing from anyone.
 */
#include "engine/objects/pool.h"
#include "engine/base/sync.h"

/* What is left of a pool for the next in line. */
struct room {
	u32 slots;
	bool shareable;
};

/* @slots is memory for @size bytes. */
void te_pool_init(struct te_pool *pool, bool named, u8 *slots, u32 size)
{
	*pool = (struct te_pool){ .size = size,
				  .nr_free = size,
				  .slots = slots };
	te_object_init(&pool->object, TE_KIND_POOL, named);
	INIT_LIST_HEAD(&pool->leases);
	memset(slots, TE_ENDED_GIVEN, size);
}

static struct room room_in(const struct te_pool *pool)
{
	lockdep_assert_held(&pool->object.lock);
	return (struct room){
		.slots = pool->nr_sharers ? 0 : pool->nr_free,
		.shareable = pool->nr_free == pool->size,
	};
}

/* A @count of 0 stands for sharing, here and below. */
static bool fits(const struct room *room, u32 count)
{
	return count ? count <= room->slots : room->shareable;
}

static void reserve(struct room *room, u32 count)
{
	room->slots = count && count < room->slots ? room->slots - count : 0;
	room->shareable &= !count;
}

static bool keeps_its_turn(const struct te_point *take)
{
	const struct te_sync *sync = take->graph->sync;

	return te_is_sole_take(take) && te_sync_is_waiting(sync) &&
	       !te_port_dying(sync);
}

static bool admits(const struct te_pool *pool, const struct te_point *take,
		   const struct te_claim *claim)
{
	struct room room = room_in(pool);
	const struct te_point *older;

	if (claim->slots)
		reserve(&room, claim->slots);
	if (claim->shared)
		reserve(&room, 0);
	list_for_each_entry(older, &pool->object.index[TE_TAKERS].points,
			    link) {
		if (older->graph->sync == take->graph->sync ||
		    !fits(&room, take->arg))
			break;
		if (keeps_its_turn(older))
			reserve(&room, older->arg);
	}
	return fits(&room, take->arg);
}

/* Find the slots that @take would get after those of @claim. Nothing is locked by this. */
bool te_pool_pick(const struct te_point *take, struct te_claim *claim,
		  u32 *slots)
{
	struct te_pool *pool = te_pool_of(take->object);
	u32 skip = claim->slots, found = 0;
	bool admitted;

	spin_lock(&pool->object.lock);
	admitted = admits(pool, take, claim);
	claim->version = pool->version;
	claim->ending = take->arg ? TE_ENDED_GIVEN : pool->slots[0];
	for (u32 slot = 0; admitted && found < take->arg; slot++) {
		if (pool->slots[slot] == TE_SLOT_HELD)
			continue;
		if (skip) {
			skip--;
			continue;
		}
		slots[found++] = slot;
		claim->ending = max_t(u32, claim->ending, pool->slots[slot]);
	}
	spin_unlock(&pool->object.lock);
	return admitted;
}

/* The first waiter after @from whose take fits. @room is what is left for it. */
static const struct te_point *next_admitted(const struct te_pool *pool,
					    const struct te_point *from,
					    struct room *room)
{
	const struct list_head *head = &pool->object.index[TE_TAKERS].points;
	const struct list_head *at = from ? from->link.next : head->next;

	if (from && keeps_its_turn(from))
		reserve(room, from->arg);
	for (; at != head && (room->slots || room->shareable); at = at->next) {
		const struct te_point *take =
			container_of(at, struct te_point, link);

		/* A sync's place in line is that of its first take, so another of them may fit. */
		if (fits(room, take->arg) ||
		    READ_ONCE(take->graph->sync->nr_takes) > 1)
			return take;
		if (keeps_its_turn(take))
			reserve(room, take->arg);
	}
	return NULL;
}

/* The next waiter after *@seq that the pool has room for, with a reference; or NULL. */
struct te_sync *te_pool_next_taker(struct te_pool *pool, u64 *seq)
{
	const struct te_point *take = NULL;
	struct te_sync *sync = NULL;
	struct room room;

	spin_lock(&pool->object.lock);
	room = room_in(pool);
	do {
		take = next_admitted(pool, take, &room);
	} while (take && take->seq <= *seq);
	if (take) {
		*seq = take->seq;
		sync = te_sync_get(take->graph->sync);
	}
	spin_unlock(&pool->object.lock);
	return sync;
}

/* Have all the waiters that the pool has room for search in their own time. */
void te_pool_kick_takers(struct te_pool *pool)
{
	const struct te_point *take = NULL;
	struct room room;

	spin_lock(&pool->object.lock);
	room = room_in(pool);
	while ((take = next_admitted(pool, take, &room)))
		te_sync_kick(take->graph->sync);
	spin_unlock(&pool->object.lock);
}

/* Whether nobody holds a lease on the pool, and nobody alive waits for one. */
bool te_pool_is_idle(struct te_pool *pool)
{
	const struct te_point *take;
	bool idle;

	spin_lock(&pool->object.lock);
	idle = list_empty(&pool->leases);
	list_for_each_entry(take, &pool->object.index[TE_TAKERS].points, link) {
		idle = idle && te_port_dying(take->graph->sync);
		if (!idle)
			break;
	}
	spin_unlock(&pool->object.lock);
	return idle;
}
