/* SPDX-License-Identifier: GPL-2.0 */
/* Pools of slots, and the leases on them. */
#ifndef TE_ENGINE_POOL_H
#define TE_ENGINE_POOL_H

#include "engine/base/object.h"

/* The state of a slot is this, or the enum te_ending of its last lease. */
#define TE_SLOT_HELD 0xff

/**
 * struct te_pool - N numbered slots
 * @object: its lock guards what follows for readers
 * @latch: held as well by whoever changes it, so that a commit can span pools
 * @version: counts the changes
 * @size: the number of slots
 * @nr_free: those that no exclusive lease holds
 * @nr_sharers: shared leases. The last of them leaves its ending in slot 0.
 * @leases: newest first
 * @queued: bit 0 says that it is on an agenda
 * @next_queued: the next pool there
 * @slots: their states
 */
struct te_pool {
	struct te_object object;
	struct te_latch latch;
	u64 version;
	u32 size;
	u32 nr_free;
	u32 nr_sharers;
	struct list_head leases;
	unsigned long queued;
	struct te_pool *next_queued;
	u8 *slots;
};

/**
 * struct te_holder - a process, as the holder of leases
 * @lock: guards @leases; nests inside an object's
 * @leases: each with a reference to the holder
 */
struct te_holder {
	spinlock_t lock;
	struct list_head leases;
};

/**
 * struct te_lease - what one take took
 * @pool: with a reference
 * @holder: with a reference
 * @account: who pays
 * @in_pool: in the pool's list
 * @in_holder: in the holder's
 * @since: when it began
 * @nr_slots: 0 if it shares the pool
 * @slots: their numbers
 */
struct te_lease {
	struct te_pool *pool;
	struct te_holder *holder;
	struct te_account *account;
	struct list_head in_pool;
	struct list_head in_holder;
	u64 since;
	u32 nr_slots;
	u32 slots[];
};

/**
 * struct te_claim - what a tentative transaction wants of one pool
 * @slots: how many its earlier takes have taken
 * @shared: one of them shares the pool
 * @version: set to that of the pool when it was looked at
 * @ending: set to the worst ending among the slots picked
 */
struct te_claim {
	u32 slots;
	bool shared;
	u64 version;
	u32 ending;
};

static inline struct te_pool *te_pool_of(struct te_object *object)
{
	return container_of(object, struct te_pool, object);
}

static inline bool te_pool_has_waiters(const struct te_pool *pool)
{
	return READ_ONCE(pool->object.index[TE_TAKERS].count) ||
	       READ_ONCE(pool->object.index[TE_WATCHERS].count);
}

/* Whether @point is a take that is all its sync needs. Nobody overtakes those. */
static inline bool te_is_sole_take(const struct te_point *point)
{
	return point->op == TE_OP_TAKE &&
	       (point->before & point->after & TE_UNCONDITIONAL);
}

static inline bool te_slots_include(const u32 *slots, u32 count, u32 slot)
{
	for (u32 i = 0; i < count; i++) {
		if (slots[i] == slot)
			return true;
	}
	return false;
}

void te_pool_init(struct te_pool *pool, bool named, u8 *slots, u32 size);
bool te_pool_pick(const struct te_point *take, struct te_claim *claim,
		  u32 *slots);
bool te_pool_holds(struct te_pool *pool, struct te_holder *holder, u32 slot);
s32 te_pool_count_leases(struct te_pool *pool, struct te_holder *holder,
			 u32 slot, s32 *number, struct te_claim *claim);
struct te_sync *te_pool_next_taker(struct te_pool *pool, u64 *seq);
void te_pool_kick_takers(struct te_pool *pool);
bool te_pool_is_idle(struct te_pool *pool);
u32 te_pool_end_leases(struct te_pool *pool, struct te_holder *holder,
		       enum te_ending ending, u32 most);

static inline size_t te_lease_size(u32 nr_slots)
{
	return sizeof(struct te_lease) + nr_slots * sizeof(u32);
}

/* The caller fills in the slots. */
static inline struct te_lease *te_lease_new(struct te_account *account,
					    u32 nr_slots)
{
	struct te_lease *lease = te_alloc(account, te_lease_size(nr_slots));

	if (!IS_ERR(lease)) {
		lease->pool = NULL;
		lease->account = account;
		lease->nr_slots = nr_slots;
	}
	return lease;
}

/* For a lease that has ended, or never began. */
static inline void te_lease_free(struct te_lease *lease)
{
	if (lease->pool) {
		te_object_put(&lease->pool->object);
		te_port_put_holder(lease->holder);
	}
	te_free(lease->account, lease, te_lease_size(lease->nr_slots));
}

void te_lease_begin(struct te_lease *lease, struct te_pool *pool,
		    struct te_holder *holder);
struct te_lease *te_lease_end(struct te_pool *pool, struct te_holder *holder,
			      u32 slot, enum te_ending ending);

void te_holder_init(struct te_holder *holder);
void te_holder_end_leases(struct te_holder *holder, enum te_ending ending);

#endif /* TE_ENGINE_POOL_H */
