// SPDX-License-Identifier: GPL-2.0
/* The life of a lease: from a commit until it is given back, or its holder dies. */
#include "engine/base/agenda.h"
#include "engine/objects/pool.h"

static void mark_slots(const struct te_lease *lease, u8 state)
{
	for (u32 i = 0; i < lease->nr_slots; i++)
		lease->pool->slots[lease->slots[i]] = state;
	lease->pool->version++;
}

/* The caller holds the pool's latch, and has seen that the slots are free. */
void te_lease_begin(struct te_lease *lease, struct te_pool *pool,
		    struct te_holder *holder)
{
	te_object_get(&pool->object);
	te_port_get_holder(holder);
	lease->pool = pool;
	lease->holder = holder;
	lease->since = te_port_roughly_now();

	spin_lock(&pool->object.lock);
	mark_slots(lease, TE_SLOT_HELD);
	pool->nr_free -= lease->nr_slots;
	pool->nr_sharers += !lease->nr_slots;
	list_add(&lease->in_pool, &pool->leases);
	spin_lock(&holder->lock);
	list_add(&lease->in_holder, &holder->leases);
	spin_unlock(&holder->lock);
	spin_unlock(&pool->object.lock);
}

/* A holder's own list is walked, so that the leases of others cost it nothing. */
static struct te_lease *find(struct te_pool *pool, struct te_holder *holder,
			     u32 slot)
{
	struct te_lease *lease, *found = NULL;

	spin_lock(&holder->lock);
	list_for_each_entry(lease, &holder->leases, in_holder) {
		if (lease->pool == pool &&
		    (slot == TE_ANY_SLOT ||
		     te_slots_include(lease->slots, lease->nr_slots, slot))) {
			found = lease;
			break;
		}
	}
	spin_unlock(&holder->lock);
	return found;
}

bool te_pool_holds(struct te_pool *pool, struct te_holder *holder, u32 slot)
{
	return find(pool, holder, slot);
}

/*
 * How many leases @holder has on @pool. Sets the version in @claim, and @number to that
 * of the one with @slot, counting from the oldest; or to -1.
 */
s32 te_pool_count_leases(struct te_pool *pool, struct te_holder *holder,
			 u32 slot, s32 *number, struct te_claim *claim)
{
	const struct te_lease *lease;
	s32 count = 0;

	*number = -1;
	spin_lock(&pool->object.lock);
	claim->version = pool->version;
	spin_unlock(&pool->object.lock);
	spin_lock(&holder->lock);
	list_for_each_entry(lease, &holder->leases, in_holder) {
		if (lease->pool != pool)
			continue;
		count++;
		if (*number >= 0 ||
		    te_slots_include(lease->slots, lease->nr_slots, slot))
			++*number;
	}
	spin_unlock(&holder->lock);
	return count;
}

/* The caller holds the pool's latch. */
static void end(struct te_lease *lease, enum te_ending ending)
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
	spin_lock(&lease->holder->lock);
	list_del(&lease->in_holder);
	spin_unlock(&lease->holder->lock);
	spin_unlock(&pool->object.lock);
}

/*
 * End the lease of @holder that includes @slot, and return it for te_lease_free();
 * or NULL if there is none. The caller holds the pool's latch.
 */
struct te_lease *te_lease_end(struct te_pool *pool, struct te_holder *holder,
			      u32 slot, enum te_ending ending)
{
	struct te_lease *lease = find(pool, holder, slot);

	if (lease)
		end(lease, ending);
	return lease;
}

void te_holder_init(struct te_holder *holder)
{
	spin_lock_init(&holder->lock);
	INIT_LIST_HEAD(&holder->leases);
}

/* The pool of the holder's newest lease, with a reference; or NULL. */
static struct te_pool *next_pool(struct te_holder *holder)
{
	struct te_pool *pool = NULL;

	spin_lock(&holder->lock);
	if (!list_empty(&holder->leases)) {
		pool = list_first_entry(&holder->leases, struct te_lease,
					in_holder)
			       ->pool;
		te_object_get(&pool->object);
	}
	spin_unlock(&holder->lock);
	return pool;
}

/*
 * The holder is dead, and has no sync left that could change its leases. All of
 * them end before any waiter is served, so one that needs several sees them free.
 */
void te_holder_end_leases(struct te_holder *holder, enum te_ending ending)
{
	struct te_agenda agenda;
	struct te_pool *pool;

	te_agenda_init(&agenda);
	while ((pool = next_pool(holder))) {
		struct te_lease *lease;

		te_port_lock(&pool->latch);
		lease = te_lease_end(pool, holder, TE_ANY_SLOT, ending);
		te_port_unlock(&pool->latch);
		te_agenda_add_pool(&agenda, pool);
		if (lease)
			te_lease_free(lease);
		te_object_put(&pool->object);
		te_port_relax();
	}
	te_agenda_run(&agenda);
}

/*
 * The same for @most of its leases on @pool alone, for a user of that pool who will not
 * wait for the rest. Both may run at once. Returns how many have ended.
 */
u32 te_pool_end_leases(struct te_pool *pool, struct te_holder *holder,
		       enum te_ending ending, u32 most)
{
	struct te_agenda agenda;
	struct list_head *at;
	u32 ended = 0;

	te_port_lock(&pool->latch);
	for (at = pool->leases.next; at != &pool->leases && ended < most;) {
		struct te_lease *lease =
			container_of(at, struct te_lease, in_pool);

		at = at->next;
		if (lease->holder != holder)
			continue;
		end(lease, ending);
		te_lease_free(lease);
		ended++;
	}
	te_port_unlock(&pool->latch);

	te_agenda_init(&agenda);
	te_agenda_add_pool(&agenda, pool);
	te_agenda_run(&agenda);
	return ended;
}
