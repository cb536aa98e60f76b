/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A kept sync is one that its owner may start again, so that a wide event is decoded and
 * indexed once. When it ends, its event's points stay in their indexes, where everybody
 * passes over a sync that does not wait. When its last reference goes, it lets go of its
 * result and its memo as any sync does, but is parked instead of freed. Nobody can get a
 * reference then, so to start it again is as safe as to start a new one.
 *
 *	WANTED  --it ends-->  WANTED | STAYS  --last put-->  WANTED | STAYS | IDLE
 *	   ^                                                            |
 *	   +------------------------ te_sync_reclaim() -----------------+
 *
 * Anybody may clear WANTED at any time. Whoever does so while it STAYS takes it out of
 * the indexes, and then clears that too. Whoever leaves it merely IDLE frees it.
 */
#ifndef TE_ENGINE_KEEP_H
#define TE_ENGINE_KEEP_H

#include "engine/base/sync.h"

enum te_keep_bit {
	/* It may be started again. */
	TE_KEEP_WANTED = 1 << 0,
	/* It has ended, and is still in the indexes. */
	TE_KEEP_STAYS = 1 << 1,
	/* It has no references, and its user is not charged for it. */
	TE_KEEP_IDLE = 1 << 2,
	TE_KEEP_PARKED = TE_KEEP_WANTED | TE_KEEP_STAYS | TE_KEEP_IDLE,
};

/**
 * struct te_keep - what a kept sync has besides, in memory of the host's
 * @state: enum te_keep_bit
 * @bytes: all that the sync is charged for while it is not idle
 * @park: the last reference is gone, so do what te_port_free_sync() does short of freeing
 * @release: the sync is about to be freed, so free this and forget the sync
 */
struct te_keep {
	atomic_t state;
	size_t bytes;
	void (*park)(struct te_sync *sync);
	void (*release)(struct te_sync *sync);
};

/* A full barrier. Returns the earlier state. */
static inline int te_keep_change(struct te_keep *keep, int clear, int set)
{
	int old = atomic_read(&keep->state);

	while (!atomic_try_cmpxchg(&keep->state, &old, (old & ~clear) | set))
		;
	return old;
}

/* For whoever has ended @sync: whether its event's points are to stay in their indexes. */
static inline bool te_sync_stays(struct te_sync *sync)
{
	int wanted = TE_KEEP_WANTED;

	return sync->keep && atomic_try_cmpxchg(&sync->keep->state, &wanted,
						TE_KEEP_WANTED | TE_KEEP_STAYS);
}

/*
 * Say that a kept sync will not be started again. This needs no reference, only a lock
 * that holds up its freeing. If it returns true, the caller must te_sync_evict() it.
 */
static inline bool te_sync_disown(struct te_sync *sync)
{
	int old = te_keep_change(sync->keep, TE_KEEP_WANTED, 0);

	return (old & TE_KEEP_WANTED) && (old & TE_KEEP_STAYS);
}

/* sync.c */
void te_sync_reset(struct te_sync *sync, u64 deadline);
void te_sync_free_idle(struct te_sync *sync);

#endif /* TE_ENGINE_KEEP_H */
