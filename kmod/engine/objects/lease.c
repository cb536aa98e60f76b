// SPDX-License-Identifier: GPL-2.0
/* The life of a lease: from a commit until it is given back, or its holder dies. */
#include "engine/objects/pool.h"

static size_t lease_size(u32 capacity)
{
	return sizeof(struct te_lease) + capacity * sizeof(u32);
}

/* A lease that has yet to begin, or an error pointer. */
struct te_lease *te_lease_new(struct te_pool *pool, struct te_account *account,
			      const u32 *slots, u32 nr_slots)
{
	struct te_lease *lease = (struct te_lease *)pool->spare;
	u32 capacity = max(nr_slots, 1U);
	size_t size = lease_size(capacity);

	if (te_charge(account, te_footprint(size)))
		return ERR_PTR(-EDQUOT);
	if (nr_slots > 1 || test_and_set_bit(0, &pool->spare_in_use))
		lease = te_port_alloc(size);
	if (!lease) {
		te_uncharge(account, te_footprint(size));
		return ERR_PTR(-ENOMEM);
	}
	lease->pool = pool;
	lease->holder = NULL;
	lease->account = account;
	lease->capacity = capacity;
	lease->nr_slots = nr_slots;
	lease->slots[0] = 0;
	for (u32 i = 0; i < nr_slots; i++)
		lease->slots[i] = slots[i];
	return lease;
}

/* For a lease that has ended, or never began. */
void te_lease_free(struct te_lease *lease)
{
	struct te_holder *holder = lease->holder;
	struct te_pool *pool = lease->pool;
	size_t size = lease_size(lease->capacity);

	te_uncharge(lease->account, te_footprint(size));
	if ((u8 *)lease == pool->spare)
		clear_bit_unlock(0, &pool->spare_in_use);
	else
		te_port_free(lease, size);
	if (holder) {
		te_object_put(&pool->object);
		te_port_put_holder(holder);
	}
}

static void mark_slots(const struct te_lease *lease, u8 state)
{
	te_port_assert_locked(&lease->pool->object.latch);
	lockdep_assert_held(&lease->pool->object.lock);
	for (u32 i = 0; i < lease->nr_slots; i++)
		lease->pool->slots[lease->slots[i]] = state;
}

static inline void occupy(struct te_lease *lease)
{
	struct te_pool *pool = lease->pool;

	mark_slots(lease, TE_SLOT_HELD);
	pool->nr_held += lease->nr_slots;
	pool->nr_sharers += !lease->nr_slots;
	pool->locked = lease->alone;
}

static inline void vacate(struct te_lease *lease, enum te_ending ending)
{
	struct te_pool *pool = lease->pool;

	mark_slots(lease, ending);
	pool->nr_held -= lease->nr_slots;
	pool->locked = false;
	if (!lease->nr_slots) {
		pool->nr_sharers--;
		pool->slots[0] = ending;
	}
}

static inline void join_holder(struct te_lease *lease)
{
	spin_lock(&lease->holder->lock);
	list_add(&lease->in_holder, &lease->holder->leases);
	spin_unlock(&lease->holder->lock);
}

static inline void leave_holder(struct te_lease *lease)
{
	spin_lock(&lease->holder->lock);
	list_del(&lease->in_holder);
	spin_unlock(&lease->holder->lock);
}

/* The caller holds the pool's latch, and has seen that the slots are free. */
void te_lease_begin(struct te_lease *lease, struct te_holder *holder,
		    bool alone)
{
	struct te_pool *pool = lease->pool;

	te_object_get(&pool->object);
	te_port_get_holder(holder);
	lease->holder = holder;
	lease->alone = alone;
	lease->since = te_port_roughly_now();

	spin_lock(&pool->object.lock);
	occupy(lease);
	list_add(&lease->in_pool, &pool->leases);
	spin_unlock(&pool->object.lock);
	join_holder(lease);
}

/* The caller holds the pool's latch, and has seen that the other leases allow it. */
void te_lease_convert(struct te_lease *lease, bool alone)
{
	struct te_pool *pool = lease->pool;

	if (!alone && !lease->nr_slots)
		return;
	spin_lock(&pool->object.lock);
	vacate(lease, TE_ENDED_GIVEN);
	if (!lease->nr_slots)
		lease->slots[0] = 0;
	WRITE_ONCE(lease->nr_slots, alone ? max(lease->nr_slots, 1U) : 0);
	lease->alone = alone;
	occupy(lease);
	spin_unlock(&pool->object.lock);
}

/* The caller holds the pool's latch. */
void te_lease_end(struct te_lease *lease, enum te_ending ending)
{
	struct te_pool *pool = lease->pool;

	spin_lock(&pool->object.lock);
	vacate(lease, ending);
	list_del(&lease->in_pool);
	spin_unlock(&pool->object.lock);
	leave_holder(lease);
}

void te_holder_init(struct te_holder *holder)
{
	holder->is_file = false;
	holder->ended = false;
	spin_lock_init(&holder->lock);
	INIT_LIST_HEAD(&holder->loans);
	INIT_LIST_HEAD(&holder->leases);
}

static void end_for_dead(struct te_lease *lease, enum te_ending ending,
			 struct te_agenda *agenda)
{
	struct te_object *object = &lease->pool->object;

	te_lease_end(lease, ending);
	te_object_changed(object);
	if (agenda) {
		te_agenda_add_object(agenda, object);
	} else {
		te_object_kick(object, TE_WATCHERS);
		object->ops->kick_line(object);
	}
	te_lease_free(lease);
}

/* The holder's newest lease, or NULL. Its pool then has a reference, and its latch is held. */
static struct te_lease *claim_newest(struct te_holder *holder)
{
	struct te_pool *pool = NULL;

	for (;;) {
		struct te_pool *claimed = pool;
		struct te_lease *lease = NULL;

		pool = NULL;
		spin_lock(&holder->lock);
		if (!list_empty(&holder->leases)) {
			lease = list_first_entry(&holder->leases,
						 struct te_lease, in_holder);
			pool = lease->pool;
		}
		if (pool && pool != claimed)
			te_object_get(&pool->object);
		spin_unlock(&holder->lock);
		if (pool == claimed)
			return lease;

		if (claimed) {
			te_port_unlock(&claimed->object.latch);
			te_object_put(&claimed->object);
		}
		if (pool)
			te_port_lock(&pool->object.latch);
	}
}

static void unclaim(struct te_pool *pool)
{
	te_port_unlock(&pool->object.latch);
	te_object_put(&pool->object);
	te_port_relax();
}

/* Returns how its leases end, which the first caller decides. */
static enum te_ending mark_ended(struct te_holder *holder,
				 enum te_ending ending)
{
	spin_lock(&holder->lock);
	if (!holder->ended)
		holder->ending = ending;
	WRITE_ONCE(holder->ended, true);
	ending = holder->ending;
	spin_unlock(&holder->lock);
	return ending;
}

/*
 * The holder is dead or closed. Whoever gives it a lease after this sees that, and calls this
 * again. Without an @agenda, the waiters search in their own time.
 */
void te_holder_end_leases(struct te_holder *holder, enum te_ending ending,
			  struct te_agenda *agenda)
{
	struct te_lease *lease;

	ending = mark_ended(holder, ending);
	while ((lease = claim_newest(holder))) {
		struct te_pool *pool = lease->pool;

		end_for_dead(lease, ending, agenda);
		unclaim(pool);
	}
}

/* The same, but its leases pass to @heir. They end only if that has ended too. */
void te_holder_hand_down(struct te_holder *holder, struct te_holder *heir,
			 enum te_ending ending, struct te_agenda *agenda)
{
	struct te_lease *lease;

	mark_ended(holder, ending);
	while ((lease = claim_newest(holder))) {
		struct te_pool *pool = lease->pool;

		if (READ_ONCE(heir->ended)) {
			end_for_dead(lease,
				     te_worse_ending(ending,
						     mark_ended(heir, ending)),
				     agenda);
			unclaim(pool);
			continue;
		}
		te_port_get_holder(heir);
		leave_holder(lease);
		spin_lock(&pool->object.lock);
		lease->holder = heir;
		spin_unlock(&pool->object.lock);
		join_holder(lease);
		te_object_changed(&pool->object);
		te_agenda_add_object(agenda, &pool->object);
		unclaim(pool);
		te_port_put_holder(holder);
		if (READ_ONCE(heir->ended))
			te_holder_end_leases(heir, ending, agenda);
	}
}

/* End at most @most of a dead holder's leases on @pool, and return how many. */
u32 te_pool_end_leases(struct te_pool *pool, struct te_holder *holder,
		       enum te_ending ending, u32 most,
		       struct te_agenda *agenda)
{
	struct list_head *at;
	u32 ended = 0;

	te_port_lock(&pool->object.latch);
	for (at = pool->leases.next; at != &pool->leases && ended < most;) {
		struct te_lease *lease =
			container_of(at, struct te_lease, in_pool);

		at = at->next;
		if (lease->holder == holder) {
			end_for_dead(lease, ending, agenda);
			ended++;
		}
	}
	te_port_unlock(&pool->object.latch);
	return ended;
}
