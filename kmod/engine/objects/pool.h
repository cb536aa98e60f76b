/* SPDX-License-Identifier: GPL-2.0 */
/* Pools of slots, and the leases on them. */
#ifndef TE_ENGINE_POOL_H
#define TE_ENGINE_POOL_H

#include "engine/base/agenda.h"
#include "engine/objects/index.h"

/* The state of a slot is this, or the enum te_ending of its last lease. */
#define TE_SLOT_HELD 0xff

/**
 * struct te_holder - a process, as the holder of leases
 * @lock: guards the two lists
 * @loans: its leases on messages, see struct te_loan
 * @leases: newest first, each with a reference to the holder
 */
struct te_holder {
	spinlock_t lock;
	struct list_head loans;
	struct list_head leases;
};

/**
 * struct te_lease - what one take took
 * @pool: with a reference, once the lease has begun
 * @holder: likewise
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
 * struct te_pool - N numbered slots
 * @object: whoever changes the next four holds its latch and its lock; a reader, either
 * @nr_free: the slots that no exclusive lease holds
 * @nr_sharers: shared leases. The last of them leaves its ending in slot 0.
 * @leases: newest first
 * @slots: their states
 * @size: the number of slots
 * @spare_in_use: bit 0 says that @spare is
 * @spare: memory for a lease of one slot, so that taking a lock allocates nothing
 */
struct te_pool {
	struct te_object object;
	u32 nr_free;
	u32 nr_sharers;
	struct list_head leases;
	u8 *slots;
	u32 size;
	unsigned long spare_in_use;
	_Alignas(8) u8 spare[sizeof(struct te_lease) + sizeof(u32)];
};

static inline struct te_pool *te_pool_of(struct te_object *object)
{
	return container_of(object, struct te_pool, object);
}

/* pool.c */
void te_pool_init(struct te_pool *pool, bool named, u8 *slots, u32 size);
bool te_pool_is_idle(struct te_pool *pool);

/* give.c */
extern const struct te_step_ops te_give_ops;

/* lease.c */
struct te_lease *te_lease_new(struct te_pool *pool, struct te_account *account,
			      const u32 *slots, u32 nr_slots);
void te_lease_begin(struct te_lease *lease, struct te_holder *holder);
void te_lease_end(struct te_lease *lease, enum te_ending ending);
void te_lease_free(struct te_lease *lease);
void te_holder_init(struct te_holder *holder);
void te_holder_end_leases(struct te_holder *holder, enum te_ending ending,
			  struct te_agenda *agenda);
u32 te_pool_end_leases(struct te_pool *pool, struct te_holder *holder,
		       enum te_ending ending, u32 most,
		       struct te_agenda *agenda);

#endif /* TE_ENGINE_POOL_H */
