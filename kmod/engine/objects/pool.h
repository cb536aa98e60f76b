/* SPDX-License-Identifier: GPL-2.0 */
/* Pools of slots, and the leases on them. */
#ifndef TE_ENGINE_POOL_H
#define TE_ENGINE_POOL_H

#include "engine/base/agenda.h"
#include "engine/objects/index.h"

/* The state of a slot is this, or the enum te_ending of its last lease. */
#define TE_SLOT_HELD 0xff

/* Beside TE_RIGHT_RECV, a host reports these of a pool's descriptor. */
/* A take through it holds the pool alone. */
#define TE_AS_LOCK (1U << 8)
/* The pool has passed to a file that denies its opener, who can only give leases back. */
#define TE_SHUT_OUT (1U << 9)

/**
 * struct te_holder - a process or an open file, as the holder of leases
 * @is_file: which of the two. The host has the rest.
 * @lock: guards what follows
 * @ended: it has died, or been closed; may be read at any time
 * @ending: then, how its leases end
 * @loans: its leases on messages, see struct te_loan
 * @leases: newest first, each with a reference to the holder
 */
struct te_holder {
	bool is_file;
	spinlock_t lock;
	bool ended;
	u8 ending;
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
 * @alone: it keeps everybody else from the pool. This and the rest change as the pool does.
 * @capacity: the room in @slots, at least 1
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
	bool alone;
	u32 capacity;
	u32 nr_slots;
	u32 slots[];
};

/**
 * struct te_pool - N numbered slots
 * @object: whoever changes the next eight holds its latch and its lock; a reader, either
 * @size: the number of slots; may be read at any time
 * @nr_held: the slots that leases hold, of which some lie beyond @size after it has shrunk
 * @nr_sharers: shared leases. The last of them leaves its ending in slot 0.
 * @locked: a lease holds it alone
 * @leases: newest first
 * @slots: their states
 * @capacity: the length of @slots, which is the largest size so far
 * @grower: who pays for @slots; NULL while that is the memory that the host has brought
 * @first_size: the size that it was made with
 * @spare_in_use: bit 0 says that @spare is
 * @spare: memory for a lease of one slot, so that taking a lock allocates nothing
 */
struct te_pool {
	struct te_object object;
	u32 size;
	u32 nr_held;
	u32 nr_sharers;
	bool locked;
	struct list_head leases;
	u8 *slots;
	u32 capacity;
	struct te_account *grower;
	u32 first_size;
	unsigned long spare_in_use;
	_Alignas(8) u8 spare[sizeof(struct te_lease) + sizeof(u32)];
};

static inline struct te_pool *te_pool_of(struct te_object *object)
{
	return container_of(object, struct te_pool, object);
}

/* The slots that takes could get, but for sharers and those in line. Exact under its lock. */
static inline u32 te_pool_nr_free(const struct te_pool *pool)
{
	u32 size = READ_ONCE(pool->size), held = READ_ONCE(pool->nr_held);

	return READ_ONCE(pool->locked) || held > size ? 0 : size - held;
}

/* Whether the pool can be opened by somebody who expects @slots, which is 0 for any number. */
static inline bool te_pool_suits(const struct te_pool *pool, u32 slots)
{
	return !slots || slots == READ_ONCE(pool->size) ||
	       slots == pool->first_size;
}

/* TE_AS_LOCK or 0, for a descriptor that is opened with these @slots and TE_OPEN_* @flags. */
static inline u32 te_pool_use(const struct te_pool *pool, u32 slots, u32 flags)
{
	if (flags & TE_OPEN_COUNTED)
		return 0;
	return (slots ? slots : READ_ONCE(pool->size)) == 1 ? TE_AS_LOCK : 0;
}

/* For whom @step of a sync takes, gives or converts. */
static inline struct te_holder *te_holder_of(const struct te_point *step)
{
	return step->holder ? step->holder : step->graph->sync->holder;
}

/* Of two enum te_ending. */
static inline u32 te_worse_ending(u32 a, u32 b)
{
	return a == TE_ENDED_KILLED || b == TE_ENDED_KILLED ? TE_ENDED_KILLED :
							      max(a, b);
}

/* pool.c */
void te_pool_init(struct te_pool *pool, bool named, u8 *slots, u32 size);
void te_pool_destroy(struct te_pool *pool);
int te_pool_set_size(struct te_pool *pool, struct te_account *account,
		     u32 size);
bool te_pool_is_idle(struct te_pool *pool);

/* give.c and convert.c */
extern const struct te_step_ops te_give_ops, te_convert_ops;

/* lease.c */
struct te_lease *te_lease_new(struct te_pool *pool, struct te_account *account,
			      const u32 *slots, u32 nr_slots);
void te_lease_begin(struct te_lease *lease, struct te_holder *holder,
		    bool alone);
void te_lease_convert(struct te_lease *lease, bool alone);
void te_lease_end(struct te_lease *lease, enum te_ending ending);
void te_lease_free(struct te_lease *lease);
void te_holder_init(struct te_holder *holder);
void te_holder_end_leases(struct te_holder *holder, enum te_ending ending,
			  struct te_agenda *agenda);
void te_holder_hand_down(struct te_holder *holder, struct te_holder *heir,
			 enum te_ending ending, struct te_agenda *agenda);
u32 te_pool_end_leases(struct te_pool *pool, struct te_holder *holder,
		       enum te_ending ending, u32 most,
		       struct te_agenda *agenda);

#endif /* TE_ENGINE_POOL_H */
