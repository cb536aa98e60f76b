// SPDX-License-Identifier: GPL-2.0
/*
 * The take, and who may make it. A waiter that needs nothing but this pool keeps what
 * it asks for from everyone younger; any other waiter keeps nothing from anyone.
 */
#include "engine/objects/pool.h"

/* What is left of a pool for the next in line. */
struct room {
	u32 slots;
	bool shareable;
};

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

static void set_aside(struct room *room, u32 count)
{
	room->slots = count && count < room->slots ? room->slots - count : 0;
	room->shareable &= !count;
}

static bool keeps_its_turn(const struct te_point *take)
{
	const struct te_sync *sync = take->graph->sync;

	return te_is_sole_step(take) && te_sync_is_waiting(sync) &&
	       !te_port_dying(sync);
}

/* Whether @take fits, after the earlier takes of its transaction and those ahead in line. */
static bool admits(const struct te_pool *pool, const struct te_point *take,
		   u32 taken, bool shared)
{
	struct room room = room_in(pool);
	const struct te_point *older;

	if (taken)
		set_aside(&room, taken);
	if (shared)
		set_aside(&room, 0);
	list_for_each_entry(older, &pool->object.index[TE_IN_LINE].points,
			    link) {
		if (older->graph->sync == take->graph->sync ||
		    !fits(&room, take->arg))
			break;
		if (keeps_its_turn(older))
			set_aside(&room, older->arg);
	}
	return fits(&room, take->arg);
}

static u32 worse(u32 a, u32 b)
{
	return a == TE_ENDED_KILLED || b == TE_ENDED_KILLED ? TE_ENDED_KILLED :
							      max(a, b);
}

/* Yield the lowest free slots after the first @skip, and the worst of their endings. */
static void pick(const struct te_pool *pool, struct te_change *take, u32 skip)
{
	u32 *slots = take->data, count = take->step->arg;

	lockdep_assert_held(&pool->object.lock);
	take->aux = count ? TE_ENDED_GIVEN : pool->slots[0];
	for (u32 slot = 0, found = 0; found < count; slot++) {
		if (pool->slots[slot] == TE_SLOT_HELD)
			continue;
		if (skip) {
			skip--;
			continue;
		}
		slots[found++] = slot;
		take->aux = worse(take->aux, pool->slots[slot]);
	}
}

/* See give.c for the number of a take. */
static bool attempt_take(struct te_change *take, u32 nr_earlier)
{
	struct te_pool *pool = te_pool_of(take->step->object);
	bool shared = false, admitted;
	u32 taken = 0;

	take->number = 0;
	for (const struct te_change *c = take - nr_earlier; c < take; c++) {
		if (c->step->op != TE_OP_TAKE ||
		    c->step->object != &pool->object)
			continue;
		taken += c->step->arg;
		shared |= !c->step->arg;
		take->number += c->holder == take->holder;
	}

	spin_lock(&pool->object.lock);
	admitted = admits(pool, take->step, taken, shared);
	if (admitted)
		pick(pool, take, taken);
	spin_unlock(&pool->object.lock);
	return admitted;
}

/* Slots that a transaction gives back are of no use to it. */
static u32 supply_of_slots(const struct te_point *take)
{
	struct te_pool *pool = te_pool_of(take->object);
	u32 nr_free;

	if (take->flags)
		return TE_PLENTY;
	spin_lock(&pool->object.lock);
	nr_free = pool->nr_free;
	spin_unlock(&pool->object.lock);
	return nr_free / (u32)take->arg;
}

static int reserve_take(struct te_change *take)
{
	take->item = te_lease_new(te_pool_of(take->step->object), take->account,
				  take->data, take->step->arg);
	return IS_ERR(take->item) ? (int)PTR_ERR(take->item) : 0;
}

static void apply_take(struct te_change *take)
{
	te_lease_begin(take->item, take->holder);
}

static void release_take(struct te_change *take, bool applied)
{
	if (!applied)
		te_lease_free(take->item);
}

static int check_take(struct te_point *take)
{
	take->yield_len = take->arg * sizeof(u32);
	if (take->flags & TE_NODE_SHARED)
		return take->arg ? -EINVAL : 0;
	if (!take->arg || take->arg > te_pool_of(take->object)->size)
		return -ERANGE;
	return 0;
}

static const struct te_step_ops take_ops = {
	.rights = TE_RIGHT_RECV,
	.traits = TE_UNPARTNERED,
	.role = TE_IN_LINE,
	.check = check_take,
	.supply = supply_of_slots,
	.attempt = attempt_take,
	.reserve = reserve_take,
	.apply = apply_take,
	.release = release_take,
};

/* The first waiter after @from whose take fits. @room is what is left for it. */
static const struct te_point *next_admitted(const struct te_pool *pool,
					    const struct te_point *from,
					    struct room *room)
{
	const struct list_head *head = &pool->object.index[TE_IN_LINE].points;
	const struct list_head *at = from ? from->link.next : head->next;

	lockdep_assert_held(&pool->object.lock);
	if (from && keeps_its_turn(from))
		set_aside(room, from->arg);
	for (; at != head && (room->slots || room->shareable); at = at->next) {
		const struct te_point *take =
			container_of(at, struct te_point, link);

		/* A sync's place in line is that of its first take, so another of them may fit. */
		if (fits(room, take->arg) ||
		    READ_ONCE(take->graph->sync->nr_in_line) > 1)
			return take;
		if (keeps_its_turn(take))
			set_aside(room, take->arg);
	}
	return NULL;
}

static struct te_sync *next_in_line(struct te_object *object, u64 *seq)
{
	struct te_pool *pool = te_pool_of(object);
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

static void kick_line(struct te_object *object)
{
	struct te_pool *pool = te_pool_of(object);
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
	list_for_each_entry(take, &pool->object.index[TE_IN_LINE].points,
			    link) {
		idle = idle && te_port_dying(take->graph->sync);
		if (!idle)
			break;
	}
	spin_unlock(&pool->object.lock);
	return idle;
}

static const struct te_object_ops pool_ops = {
	.steps = {
		[TE_OP_TAKE] = &take_ops,
		[TE_OP_GIVE] = &te_give_ops,
	},
	.next_in_line = next_in_line,
	.kick_line = kick_line,
};

/* @slots is memory for @size bytes. */
void te_pool_init(struct te_pool *pool, bool named, u8 *slots, u32 size)
{
	*pool = (struct te_pool){ .size = size,
				  .nr_free = size,
				  .slots = slots };
	te_object_init(&pool->object, TE_KIND_POOL, &pool_ops, named);
	INIT_LIST_HEAD(&pool->leases);
	memset(slots, TE_ENDED_GIVEN, size);
}
