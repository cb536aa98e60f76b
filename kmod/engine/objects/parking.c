// SPDX-License-Identifier: GPL-2.0
/*
 * Kept syncs in the indexes. Their points count as offers, and keep their objects alive.
 * Neither shows while an open file has the rights that the points were made with, so a
 * channel evicts them when the last such file is closed.
 */
#include "engine/objects/index.h"
#include "engine/objects/parking.h"

/* A user's kept syncs may take this share of the quota, on top of it while they are idle. */
#define KEPT_SHARE 8

/* What means the same in every sync, holds no file open, and stands in nobody's way. */
#define TIMELESS_OPS                                                  \
	(1U << TE_OP_NEVER | 1U << TE_OP_ALWAYS | 1U << TE_OP_SEQ |   \
	 1U << TE_OP_CHOOSE | 1U << TE_OP_PREFER | 1U << TE_OP_SEND | \
	 1U << TE_OP_RECV | 1U << TE_OP_CALL | 1U << TE_OP_COMPARE |  \
	 1U << TE_OP_BIND | 1U << TE_OP_MARK | 1U << TE_OP_FAIL |     \
	 1U << TE_OP_CATCH | 1U << TE_OP_HANGUP)

/* Whether a sync that is loaded has an event for te_sync_keep(). */
bool te_sync_may_be_kept(const struct te_sync *sync)
{
	const struct te_graph *graph = sync->graph;

	if (graph->nr_points == 1 || (graph->ops & ~TIMELESS_OPS))
		return false;
	for (u32 i = 0; i < graph->nr_points; i++) {
		if (te_value_nr_fds(graph->points[i].literal))
			return false;
	}
	return true;
}

/**
 * te_sync_keep() - make a sync a kept one, before it starts
 * @sync: one that te_sync_may_be_kept()
 * @keep: with its two functions set
 * @overhead: what the host has charged for the sync and for @keep
 *
 * A file that is closed before the sync is in the indexes evicts nothing. So once it has
 * started, the host checks its descriptors again, and disowns it if one has changed.
 *
 * Return: false if the user has too many.
 */
bool te_sync_keep(struct te_sync *sync, struct te_keep *keep, size_t overhead)
{
	keep->bytes = sync->graph->footprint + overhead;
	if (!te_add_within(&sync->account->kept, keep->bytes,
			   te_limit(user_quota) / KEPT_SHARE))
		return false;
	atomic_set(&keep->state, TE_KEEP_WANTED);
	sync->keep = keep;
	return true;
}

/**
 * te_sync_reclaim() - get a parked sync back
 * @sync: a kept one, under a lock that holds up its freeing
 *
 * The host goes on to check that its descriptors are what they were. Then it calls
 * te_sync_reset() and te_sync_start(), which gives it a reference; or te_sync_give_up().
 *
 * Return: 0; -EBUSY if somebody still refers to it; -ESTALE if it is disowned; or -EDQUOT.
 */
int te_sync_reclaim(struct te_sync *sync)
{
	struct te_keep *keep = sync->keep;
	int state = atomic_read(&keep->state);

	if (state != TE_KEEP_PARKED)
		return state & TE_KEEP_WANTED ? -EBUSY : -ESTALE;
	if (te_charge(sync->account, keep->bytes))
		return -EDQUOT;
	if (atomic_try_cmpxchg(&keep->state, &state, TE_KEEP_WANTED))
		return 0;
	te_uncharge(sync->account, keep->bytes);
	return -ESTALE;
}

/* Free a sync that has been reclaimed. */
void te_sync_give_up(struct te_sync *sync)
{
	te_uncharge(sync->account, sync->keep->bytes);
	te_keep_change(sync->keep, TE_KEEP_WANTED,
		       TE_KEEP_STAYS | TE_KEEP_IDLE);
	te_sync_evict(sync);
}

/* Finish what te_sync_disown() has begun. This may sleep. */
void te_sync_evict(struct te_sync *sync)
{
	for (struct te_point *point = sync->offers; point; point = point->older)
		te_index_remove(point);
	if (te_keep_change(sync->keep, TE_KEEP_STAYS, 0) & TE_KEEP_IDLE)
		te_sync_free_idle(sync);
}

static struct te_sync *disown_next(struct te_object *object, enum te_role role,
				   u32 rights)
{
	const struct te_point *point;
	struct te_sync *found = NULL;

	spin_lock(&object->lock);
	list_for_each_entry(point, &object->index[role].points, link) {
		struct te_sync *sync = point->graph->sync;

		if (sync->keep && (point->rights & rights) &&
		    te_sync_disown(sync)) {
			found = sync;
			break;
		}
	}
	spin_unlock(&object->lock);
	return found;
}

/* Keep no sync that is in @role through a descriptor with any of @rights. This may sleep. */
void te_object_evict(struct te_object *object, enum te_role role, u32 rights)
{
	struct te_sync *sync;

	while (READ_ONCE(object->index[role].count) &&
	       (sync = disown_next(object, role, rights))) {
		te_sync_evict(sync);
		te_port_relax();
	}
}
