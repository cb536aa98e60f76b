// SPDX-License-Identifier: GPL-2.0
/* The life of a lease: from a commit until it is given back, or its holder dies. */
#include "engine/objects/pool.h"

static size_t lease_size(u32 nr_slots)
{
	return sizeof(struct te_lease) + nr_slots * sizeof(u32);
}

/* A lease that has yet to begin, or an error pointer. */
struct te_lease *te_lease_new(struct te_pool *pool, struct te_account *account,
			      const u32 *slots, u32 nr_slots)
{
	struct te_lease *lease = (struct te_lease *)pool->spare;
	size_t size = lease_size(nr_slots);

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
	lease->nr_slots = nr_slots;
	for (u32 i = 0; i < nr_slots; i++)
		lease->slots[i] = slots[i];
	return lease;
}

/* For a lease that has ended, or never began. */
void te_lease_free(struct te_lease *lease)
{
	struct te_holder *holder = lease->holder;
	struct te_pool *pool = lease->pool;
	size_t size = lease_size(lease->nr_slots);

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

/* The caller holds the pool's latch, and has seen that the slots are free. */
void te_lease_begin(struct te_lease *lease, struct te_holder *holder)
{
	struct te_pool *pool = lease->pool;

	te_object_get(&pool->object);
	te_port_get_holder(holder);
	lease->holder = holder;
	lease->since = te_port_roughly_now();

	spin_lock(&pool->object.lock);
	mark_slots(lease, TE_SLOT_HELD);
	pool->nr_free -= lease->nr_slots;
	pool->nr_sharers += !lease->nr_slots;
	list_add(&lease->in_pool, &pool->leases);
	spin_unlock(&pool->object.lock);

	spin_lock(&holder->lock);
	list_add(&lease->in_holder, &holder->leases);
	spin_unlock(&holder->lock);
}

/* The caller holds the pool's latch. */
void te_lease_end(struct te_lease *lease, enum te_ending ending)
{
	struct te_pool *pool = lease->pool;

	spin_lock(&pool->object.lock);
	mark_slots(lease, ending);
	pool->nr_free += lease->nr_slots;
	if (!lease->nr_slots) {
		pool->nr_sharers--;
		pool->slots[0] = ending;
	}
	list_del(&lease->in_pool);
	spin_unlock(&pool->object.lock);

	spin_lock(&lease->holder->lock);
	list_del(&lease->in_holder);
	spin_unlock(&lease->holder->lock);
}

void te_holder_init(struct te_holder *holder)
{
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
	te_agenda_add_object(agenda, object);
	te_lease_free(lease);
}

/* The holder's newest lease, or NULL. *@pool is set to its pool, with a reference. */
static struct te_lease *newest_lease(struct te_holder *holder,
				     struct te_pool **pool)
{
	struct te_lease *lease = NULL;

	spin_lock(&holder->lock);
	if (!list_empty(&holder->leases)) {
		lease = list_first_entry(&holder->leases, struct te_lease,
					 in_holder);
		*pool = lease->pool;
		te_object_get(&lease->pool->object);
	}
	spin_unlock(&holder->lock);
	return lease;
}

/* The holder is dead, so its list only shrinks. */
void te_holder_end_leases(struct te_holder *holder, enum te_ending ending,
			  struct te_agenda *agenda)
{
	struct te_lease *lease;
	struct te_pool *pool;

	while ((lease = newest_lease(holder, &pool))) {
		te_port_lock(&pool->object.latch);
		/* Unless te_pool_end_leases() has come first. */
		if (READ_ONCE(holder->leases.next) == &lease->in_holder)
			end_for_dead(lease, ending, agenda);
		te_port_unlock(&pool->object.latch);
		te_object_put(&pool->object);
		te_port_relax();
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
