// SPDX-License-Identifier: GPL-2.0
/*
 * The take, and who may make it. A waiter that needs nothing but this pool keeps what
 * it asks for from everyone younger; any other waiter keeps nothing from anyone.
 */
#include "engine/objects/line.h"

/* What the conversions that wait leave for the line. Those of @sync keep nothing from it. */
static void set_conversions_aside(const struct te_pool *pool,
				  const struct te_sync *sync,
				  struct te_room *room)
{
	const struct te_point *step;

	list_for_each_entry(step, &pool->object.index[TE_WATCHERS].points,
			    link) {
		if (!room->slots && !room->shareable)
			break;
		if (step->op == TE_OP_CONVERT && step->graph->sync != sync &&
		    te_keeps_its_turn(step))
			te_room_set_aside(room, te_demand_of(step));
	}
}

static inline struct te_room room_in(const struct te_pool *pool,
				     const struct te_sync *sync)
{
	struct te_room room = {
		.slots = pool->nr_sharers ? 0 : te_pool_nr_free(pool),
		.shareable = !pool->nr_held,
	};

	lockdep_assert_held(&pool->object.lock);
	if (pool->object.index[TE_WATCHERS].count)
		set_conversions_aside(pool, sync, &room);
	return room;
}

/* Whether @take fits, after the earlier steps of its transaction and those ahead in line. */
static bool admits(const struct te_pool *pool, const struct te_point *take,
		   u32 taken, bool shared)
{
	struct te_room room = room_in(pool, take->graph->sync);
	u32 demand = te_demand_of(take);
	const struct te_point *older;

	if (taken)
		te_room_set_aside(&room, taken);
	if (shared)
		te_room_set_aside(&room, TE_DEMAND_SHARE);
	list_for_each_entry(older, &pool->object.index[TE_IN_LINE].points,
			    link) {
		if (older->graph->sync == take->graph->sync ||
		    !te_room_fits(&room, demand))
			break;
		if (te_keeps_its_turn(older))
			te_room_set_aside(&room, te_demand_of(older));
	}
	return te_room_fits(&room, demand);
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
		take->aux = te_worse_ending(take->aux, pool->slots[slot]);
	}
}

/* See give.c for the number of a take. */
static bool attempt_take(struct te_change *take, u32 nr_earlier)
{
	struct te_pool *pool = te_pool_of(take->step->object);
	bool shared = false, admitted;
	u32 taken = 0;

	if (te_is_passed_over(take->step))
		return false;
	take->number = 0;
	for (const struct te_change *c = take - nr_earlier; c < take; c++) {
		u32 demand;

		if (c->step->object != &pool->object ||
		    c->step->op == TE_OP_GIVE)
			continue;
		demand = te_demand_of(c->step);
		taken += min(demand, TE_DEMAND_ALL - taken);
		shared |= !demand;
		take->number += c->step->op == TE_OP_TAKE &&
				c->holder == take->holder;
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
	nr_free = te_pool_nr_free(pool);
	spin_unlock(&pool->object.lock);
	return nr_free / (u32)take->arg;
}

/* A search can pause for long between its attempt and its commit. */
static int reserve_take(struct te_change *take)
{
	if (te_is_passed_over(take->step))
		return -EAGAIN;
	if (take->step->holder && READ_ONCE(take->holder->ended))
		return -ESRCH;
	take->item = te_lease_new(te_pool_of(take->step->object), take->account,
				  take->data, take->step->arg);
	return IS_ERR(take->item) ? (int)PTR_ERR(take->item) : 0;
}

static void apply_take(struct te_change *take)
{
	te_lease_begin(take->item, take->holder,
		       te_demand_of(take->step) == TE_DEMAND_ALL);
}

/* A process's own syncs end before its leases do. Another holder may have ended meanwhile. */
static void release_take(struct te_change *take, bool applied)
{
	if (!applied)
		te_lease_free(take->item);
	else if (take->step->holder && READ_ONCE(take->holder->ended))
		te_holder_end_leases(take->holder, TE_ENDED_GIVEN, NULL);
}

static int check_take(struct te_point *take)
{
	u32 most = take->rights & TE_AS_LOCK ?
			   1 :
			   READ_ONCE(te_pool_of(take->object)->size);

	take->yield_len = take->arg * sizeof(u32);
	if (take->rights & TE_SHUT_OUT)
		return -EACCES;
	if (take->flags & TE_NODE_SHARED)
		return take->arg ? -EINVAL : 0;
	return take->arg && take->arg <= most ? 0 : -ERANGE;
}

static const struct te_step_ops take_ops = {
	.rights = TE_RIGHT_RECV,
	.traits = TE_UNPARTNERED,
	.role = TE_IN_LINE,
	.check = check_take,
	.review = te_review_holder,
	.supply = supply_of_slots,
	.attempt = attempt_take,
	.reserve = reserve_take,
	.apply = apply_take,
	.release = release_take,
};

/* The first waiter after @from whose take fits. @room is what is left for it. */
static const struct te_point *next_admitted(const struct te_pool *pool,
					    const struct te_point *from,
					    struct te_room *room)
{
	const struct list_head *head = &pool->object.index[TE_IN_LINE].points;
	const struct list_head *at = from ? from->link.next : head->next;

	lockdep_assert_held(&pool->object.lock);
	if (from && te_keeps_its_turn(from))
		te_room_set_aside(room, te_demand_of(from));
	for (; at != head && (room->slots || room->shareable); at = at->next) {
		const struct te_point *take =
			container_of(at, struct te_point, link);

		/* A sync's place in line is that of its first take, so another of them may fit. */
		if (te_room_fits(room, te_demand_of(take)) ||
		    READ_ONCE(take->graph->sync->nr_in_line) > 1)
			return take;
		if (te_keeps_its_turn(take))
			te_room_set_aside(room, te_demand_of(take));
	}
	return NULL;
}

static struct te_sync *next_in_line(struct te_object *object, u64 *seq)
{
	struct te_pool *pool = te_pool_of(object);
	const struct te_point *take = NULL;
	struct te_sync *sync = NULL;
	struct te_room room;

	spin_lock(&pool->object.lock);
	room = room_in(pool, NULL);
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
	struct te_room room;

	spin_lock(&pool->object.lock);
	room = room_in(pool, NULL);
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
		[TE_OP_CONVERT] = &te_convert_ops,
	},
	.next_in_line = next_in_line,
	.kick_line = kick_line,
};

/* @slots is memory for @size bytes. */
void te_pool_init(struct te_pool *pool, bool named, u8 *slots, u32 size)
{
	*pool = (struct te_pool){ .size = size,
				  .slots = slots,
				  .capacity = size,
				  .first_size = size };
	te_object_init(&pool->object, TE_KIND_POOL, &pool_ops, named);
	INIT_LIST_HEAD(&pool->leases);
	memset(slots, TE_ENDED_GIVEN, size);
}

/* The last reference is gone. */
void te_pool_destroy(struct te_pool *pool)
{
	if (pool->grower)
		te_free(pool->grower, pool->slots, pool->capacity);
}

/* The caller holds the latch, and serves the line afterwards. */
int te_pool_set_size(struct te_pool *pool, struct te_account *account, u32 size)
{
	struct te_account *old_grower = pool->grower;
	u8 *old = pool->slots, *slots = old;
	u32 old_capacity = pool->capacity;

	te_port_assert_locked(&pool->object.latch);
	if (size > old_capacity) {
		slots = te_alloc(account, size);
		if (IS_ERR(slots))
			return (int)PTR_ERR(slots);
		memcpy(slots, old, old_capacity);
		memset(slots + old_capacity, TE_ENDED_GIVEN,
		       size - old_capacity);
	}
	spin_lock(&pool->object.lock);
	if (slots != old) {
		pool->slots = slots;
		pool->grower = account;
		WRITE_ONCE(pool->capacity, size);
	}
	WRITE_ONCE(pool->size, size);
	spin_unlock(&pool->object.lock);
	te_object_changed(&pool->object);

	if (slots != old && old_grower)
		te_free(old_grower, old, old_capacity);
	return 0;
}
