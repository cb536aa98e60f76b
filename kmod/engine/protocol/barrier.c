// SPDX-License-Identifier: GPL-2.0
/*
 * The plain barrier: a meeting that is all that each of its parties does, with nobody
 * else on the channel. There is nothing to choose, so the last to arrive commits it
 * with no search. That matters because all the others are asleep until it has.
 */
#include "engine/base/agenda.h"
#include "engine/base/sync.h"

static bool is_plain_party(const struct te_point *point, u32 count)
{
	return point->graph->nr_points == 1 && !point->graph->question &&
	       !point->source && point->arg == count &&
	       !te_check_share(point->literal, count);
}

/* The index is in the order of age but for races, so this nearly always appends. */
static void insert_by_age(struct te_sync **parties, u32 nr,
			  struct te_sync *sync)
{
	for (; nr && te_sync_is_older(sync, parties[nr - 1]); nr--)
		parties[nr] = parties[nr - 1];
	parties[nr] = sync;
}

/*
 * Claim the syncs in the index, oldest first, and return how many. A latch is only
 * tried, so their order does not matter. The index keeps a sync that is claimed and
 * waiting alive, since it leaves only after it has ended.
 */
static u32 claim(struct te_object *channel, struct te_sync **parties, u32 count)
{
	const struct te_index *index = &channel->index[TE_MEETERS];
	const struct te_point *point;
	u32 nr = 0;

	spin_lock(&channel->lock);
	list_for_each_entry(point, &index->points, link) {
		struct te_sync *sync = point->graph->sync;

		if (index->count != count || !is_plain_party(point, count) ||
		    !te_port_trylock(&sync->latch))
			break;
		if (!te_sync_is_waiting(sync) || te_port_dying(sync)) {
			te_port_unlock(&sync->latch);
			break;
		}
		insert_by_age(parties, nr++, sync);
	}
	spin_unlock(&channel->lock);
	return nr;
}

/* What the meeting yields, or an error pointer. */
static struct te_value *collect(struct te_account *account,
				struct te_sync **parties, u32 count)
{
	u32 len = count * sizeof(u32), end = 0;
	struct te_value *all;

	for (u32 i = 0; i < count; i++)
		len += te_value_len(parties[i]->graph->points->literal);
	all = te_value_new(account, len, 0);
	for (u32 i = 0; !IS_ERR(all) && i < count; i++)
		te_add_share(all, count, i, parties[i]->graph->points->literal,
			     &end);
	return all;
}

static void publish(struct te_sync **parties, u32 count, struct te_value *all)
{
	refcount_set(&all->holds, count);
	for (u32 i = 0; i < count; i++) {
		parties[i]->result.last.value = all;
		parties[i]->result.last.aux = i;
		te_port_note_commit(parties[i], parties[0], i, count);
	}
	for (u32 i = 0; i < count; i++)
		te_sync_end(parties[i], TE_COMMITTED);
}

/* Under the lock, since a sync could end and go as soon as its latch is free. */
static void release(struct te_object *channel, struct te_sync **parties, u32 nr)
{
	spin_lock(&channel->lock);
	while (nr--)
		te_port_unlock(&parties[nr]->latch);
	spin_unlock(&channel->lock);
}

/* Other CPUs are woken first. Those who wait for this one cannot run until the end anyway. */
static void retire(struct te_sync **parties, u32 count)
{
	struct te_agenda agenda;
	u32 near = 0;

	te_agenda_init(&agenda);
	for (u32 i = 0; i < count; i++) {
		if (te_port_is_near(parties[i]))
			parties[near++] = parties[i];
		else
			te_sync_retire(parties[i], &agenda);
	}
	for (u32 i = 0; i < near; i++)
		te_sync_retire(parties[i], &agenda);
	te_agenda_run(&agenda);
}

static bool commit(struct te_sync *last, struct te_sync **parties, u32 count)
{
	struct te_object *channel = last->graph->points->object;
	u32 claimed = claim(channel, parties, count);
	struct te_value *all = claimed == count ?
				       collect(last->account, parties, count) :
				       ERR_PTR(-EAGAIN);

	if (!IS_ERR(all))
		publish(parties, count, all);
	release(channel, parties, claimed);
	if (IS_ERR(all))
		return false;

	te_index_remove_parties(parties, count);
	retire(parties, count);
	return true;
}

/* Commit the meeting that @sync has just completed, if it is plain. If not, nothing has changed. */
bool te_meet_plainly(struct te_sync *sync)
{
	const struct te_point *offer = sync->graph->points;
	size_t size = offer->arg * sizeof(struct te_sync *);
	struct te_sync **parties;
	bool done;

	if (offer->op != TE_OP_MEET || offer->arg > te_limit(max_parties))
		return false;
	parties = te_alloc(sync->account, size);
	if (IS_ERR(parties))
		return false;
	done = commit(sync, parties, offer->arg);
	te_free(sync->account, parties, size);
	return done;
}
