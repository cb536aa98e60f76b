// SPDX-License-Identifier: GPL-2.0
/* Who may offer on an object. This is how a search finds partners, and only related ones. */
#include "engine/objects/index.h"

void te_object_init(struct te_object *object, enum te_kind kind,
		    const struct te_object_ops *ops, bool named)
{
	*object =
		(struct te_object){ .kind = kind, .ops = ops, .named = named };
	refcount_set(&object->refs, 1);
	spin_lock_init(&object->lock);
	for (int role = 0; role < TE_NR_ROLES; role++)
		INIT_LIST_HEAD(&object->index[role].points);
}

/* Have everyone in @role search again. */
void te_object_kick(struct te_object *object, enum te_role role)
{
	struct te_point *point;

	spin_lock(&object->lock);
	list_for_each_entry(point, &object->index[role].points, link)
		te_sync_kick(point->graph->sync);
	spin_unlock(&object->lock);
}

void te_index_add(struct te_point *point)
{
	struct te_object *object = point->object;
	struct te_index *index = &object->index[point->ops->role];

	spin_lock(&object->lock);
	point->seq = ++object->seq;
	list_add_tail(&point->link, &index->points);
	WRITE_ONCE(index->count, index->count + 1);
	spin_unlock(&object->lock);

	if (point->ops->joined)
		point->ops->joined(point);
}

void te_index_remove(struct te_point *point)
{
	struct te_object *object = point->object;
	struct te_index *index = &object->index[point->ops->role];
	bool last;

	spin_lock(&object->lock);
	list_del(&point->link);
	WRITE_ONCE(index->count, index->count - 1);
	index->removals++;
	last = !index->count;
	spin_unlock(&object->lock);

	if (last && point->ops->emptied)
		point->ops->emptied(point);
}

/* Give @point the place that it would get if it were added now. */
void te_index_move_to_end(struct te_point *point)
{
	struct te_object *object = point->object;
	struct te_index *index = &object->index[point->ops->role];

	spin_lock(&object->lock);
	list_del(&point->link);
	index->removals++;
	point->seq = ++object->seq;
	list_add_tail(&point->link, &index->points);
	spin_unlock(&object->lock);
}

/* The count of an index, less the points of syncs that have ended. */
u32 te_index_count_waiting(struct te_object *object, enum te_role role)
{
	const struct te_point *point;
	u32 count = 0;

	spin_lock(&object->lock);
	list_for_each_entry(point, &object->index[role].points, link)
		count += te_sync_is_waiting(point->graph->sync);
	spin_unlock(&object->lock);
	return count;
}

/*
 * Whether @point is about to take a stored value that is older than the sync of @offer.
 * All of a sync's offers are as old as its first, so that its priorities decide among them.
 */
static bool is_spoken_for(const struct te_point *point,
			  const struct te_point *offer)
{
	u64 oldest = atomic64_read(&point->object->stored);
	const struct te_point *rival;

	if (!oldest || !point->ops->hunt || !te_is_whole_event(point))
		return false;
	list_for_each_entry(rival, &te_partners_of(point)->points, link) {
		if (rival->seq > oldest)
			break;
		if (rival->graph->sync == offer->graph->sync)
			return false;
	}
	return true;
}

static bool is_partner(const struct te_point *offer,
		       const struct te_point *point)
{
	const struct te_sync *sync = point->graph->sync;

	return sync != offer->graph->sync && te_sync_is_waiting(sync) &&
	       te_offers_match(offer, point) && !is_spoken_for(point, offer);
}

/* Once true for a cursor this stays true, so two trips between them see everyone. */
static bool comes_behind(const struct te_sync *sync,
			 const struct te_cursor *cursor)
{
	if (cursor->salt)
		return te_mix(sync->born ^ cursor->salt) & 1;
	return (u64)atomic64_read(&sync->demoted_until) > cursor->since;
}

/* Takes a reference to the sync of the point that it returns. */
static const struct te_point *step_cursor(const struct te_point *offer,
					  struct te_cursor *cursor)
{
	const struct te_index *index = te_partners_of(offer);
	const struct list_head *at = &index->points;

	lockdep_assert_held(&offer->object->lock);
	if (cursor->seq && cursor->removals == index->removals)
		at = &cursor->point->link;
	for (at = at->next; at != &index->points; at = at->next) {
		const struct te_point *point =
			container_of(at, struct te_point, link);

		if (cursor->until && point->seq > cursor->until)
			break;
		if (point->seq <= cursor->seq || !is_partner(offer, point))
			continue;
		if (comes_behind(point->graph->sync, cursor) !=
		    cursor->behind) {
			cursor->skipped = true;
			continue;
		}
		if (!te_sync_try_get(point->graph->sync))
			continue;
		cursor->point = point;
		cursor->seq = point->seq;
		cursor->removals = index->removals;
		return point;
	}
	return NULL;
}

/**
 * te_index_next() - find the next sync that may match an offer
 * @offer: the offer
 * @cursor: where the last call stopped
 * @before: set to the traits of the paths to the partner's matching point
 *
 * Return: the sync, with a reference, or NULL.
 */
struct te_sync *te_index_next(const struct te_point *offer,
			      struct te_cursor *cursor, u8 *before)
{
	const struct te_point *point;
	struct te_sync *sync = NULL;

	spin_lock(&offer->object->lock);
	point = step_cursor(offer, cursor);
	if (!point && cursor->skipped && !cursor->behind && !cursor->until) {
		cursor->behind = true;
		cursor->seq = 0;
		point = step_cursor(offer, cursor);
	}
	if (point) {
		*before = point->before;
		sync = point->graph->sync;
	}
	spin_unlock(&offer->object->lock);
	return sync;
}

u32 te_index_count_partners(const struct te_point *offer)
{
	const struct te_point *point;
	u32 count = 0;

	spin_lock(&offer->object->lock);
	list_for_each_entry(point, &te_partners_of(offer)->points, link)
		count += is_partner(offer, point);
	spin_unlock(&offer->object->lock);
	return count;
}
