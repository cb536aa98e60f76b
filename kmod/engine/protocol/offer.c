// SPDX-License-Identifier: GPL-2.0
/* A sync begins to wait: in the indexes of its objects, and for the times in its event. */
#include "engine/base/memo.h"
#include "engine/objects/index.h"
#include "engine/protocol/internal.h"

/* How far back to look for a duplicate. One that is missed only costs a search time. */
#define DUPLICATE_WINDOW 256

/* Whether one of @offers is in an index as @point would be. If so, it now stands for both. */
static inline bool join_duplicate(struct te_point *offers,
				  const struct te_point *point)
{
	if (!READ_ONCE(point->object->index[point->ops->role].count))
		return false;
	for (int i = 0; offers && i < DUPLICATE_WINDOW;
	     i++, offers = offers->older) {
		if (offers->object != point->object ||
		    offers->op != point->op || offers->arg != point->arg ||
		    offers->before != point->before ||
		    te_is_sole_step(offers) != te_is_sole_step(point))
			continue;
		if (offers->repeats < TE_MANY_REPEATS)
			WRITE_ONCE(offers->repeats, offers->repeats + 1);
		return true;
	}
	return false;
}

static void lower_alarm(struct te_sync *sync, u64 time)
{
	te_port_assert_locked(&sync->latch);
	if (time < (u64)atomic64_read(&sync->alarm))
		atomic64_set(&sync->alarm, (s64)time);
}

/* Put the points of @graph in their indexes and on the list @offers. */
void te_sync_offer(struct te_sync *sync, struct te_graph *graph,
		   struct te_point **offers)
{
	te_port_assert_locked(&sync->latch);
	for (u32 i = 0; i < graph->nr_points; i++) {
		struct te_point *point = &graph->points[i];

		if (point->op == TE_OP_AFTER) {
			lower_alarm(sync, point->arg);
		} else if (!point->object || join_duplicate(*offers, point) ||
			   (graph->question &&
			    join_duplicate(sync->offers, point))) {
			continue;
		} else {
			WRITE_ONCE(sync->nr_in_line,
				   sync->nr_in_line + te_is_in_line(point));
			te_port_note_offer(sync, point->op, point->object);
			te_index_add(point);
		}
		point->older = *offers;
		/* Pairs with the acquire in may_match(). */
		smp_store_release(offers, point);
		if (i % 256 == 255)
			te_port_relax();
	}
}

/*
 * Whether @point, which has stayed in its index, could be ahead of something that came since.
 * A value that it brings has its place among the stored ones too, even those that are on loan.
 */
static bool may_be_ahead(const struct te_point *point)
{
	return READ_ONCE(point->object->index[point->ops->role].count) > 1 ||
	       point->ops->bring;
}

/*
 * Have a kept sync wait again, behind all who came before, with a reference for the host
 * and one for the indexes. For most points this only reads.
 */
void te_sync_offer_again(struct te_sync *sync)
{
	struct te_graph *graph = sync->graph;

	te_port_assert_locked(&sync->latch);
	for (u32 i = 0; i < graph->nr_points; i++) {
		struct te_point *point = &graph->points[i];

		/* Its continuations may have changed their minds. */
		if (point->refused)
			point->refused = 0;
		if (point->seq && may_be_ahead(point))
			te_index_move_to_end(point);
		if (i % 256 == 255)
			te_port_relax();
	}
	/* Pairs with the acquire in te_sync_state(). */
	smp_store_release(&sync->state, TE_WAITING);
	/* Whoever gets a reference finds it waiting. Pairs with te_object_note_poller() too. */
	smp_mb();
	refcount_set(&sync->refs, 2);
	for (const struct te_point *p = sync->offers; p; p = p->older) {
		if (READ_ONCE(p->object->polled) && p->ops->joined)
			p->ops->joined(p);
	}
}

static void renew(const struct te_point *offers)
{
	for (; offers; offers = offers->older) {
		if (offers->ops && offers->ops->joined)
			offers->ops->joined(offers);
	}
}

/* Those who poll its channels may have tried it in vain, and should try again. */
void te_sync_renew_offers(struct te_sync *sync)
{
	const struct te_memo *memo;

	te_port_lock(&sync->latch);
	/* Pairs with the release in consult(). */
	memo = smp_load_acquire(&sync->memo);
	if (te_sync_is_waiting(sync)) {
		renew(sync->offers);
		renew(memo ? memo->offers : NULL);
	}
	te_port_unlock(&sync->latch);
}

static void scan_alarms(struct te_sync *sync, const struct te_point *offers,
			u64 now)
{
	for (; offers; offers = offers->older) {
		if (offers->op == TE_OP_AFTER && offers->arg > now)
			lower_alarm(sync, offers->arg);
	}
}

/* The time of a TE_OP_AFTER has come. */
void te_sync_ring_alarm(struct te_sync *sync, u64 now)
{
	struct te_memo *memo;

	te_port_lock(&sync->latch);
	/* Pairs with the release in consult(). */
	memo = smp_load_acquire(&sync->memo);
	atomic64_set(&sync->alarm, TE_FOREVER);
	scan_alarms(sync, sync->offers, now);
	scan_alarms(sync, memo ? memo->offers : NULL, now);
	te_port_unlock(&sync->latch);
	te_sync_raise_need(sync, TE_NEED_FRESH);
}
