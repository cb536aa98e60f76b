// SPDX-License-Identifier: GPL-2.0
/*
 * The plain barrier: a meeting that is all that each of its parties does, with nobody
 * else on the channel. There is nothing to choose, so the last to arrive finds it with
 * no search. That matters because all the others are asleep until it has.
 */
#include "engine/protocol/internal.h"

static bool is_plain_party(const struct te_point *point, u32 count)
{
	return point->graph->nr_points == 1 && !point->graph->question &&
	       !point->source && point->arg == count &&
	       !point->ops->bring(point, point->literal);
}

/* The index is in the order of age but for races, so this nearly always appends. */
static void insert_by_age(struct te_member *parties, u32 nr,
			  struct te_sync *sync)
{
	for (; nr && te_sync_is_older(sync, parties[nr - 1].sync); nr--)
		parties[nr].sync = parties[nr - 1].sync;
	parties[nr].sync = sync;
}

/* Take references to the plain parties, oldest first, and return how many. */
static u32 gather(const struct te_point *offer, struct te_member *parties)
{
	const struct te_index *index = te_partners_of(offer);
	const struct te_point *point;
	u32 nr = 0;

	spin_lock(&offer->object->lock);
	list_for_each_entry(point, &index->points, link) {
		if (index->count != offer->arg ||
		    !is_plain_party(point, offer->arg))
			break;
		insert_by_age(parties, nr++, te_sync_get(point->graph->sync));
	}
	spin_unlock(&offer->object->lock);
	return nr;
}

static const struct te_value *share_of(const struct te_member *party)
{
	return party->sync->graph->points->literal;
}

static bool meet(const struct te_point *offer, struct te_member *parties,
		 struct te_agenda *agenda)
{
	u32 count = offer->arg, len = offer->yield_len;
	struct te_transaction transaction = {
		.members = parties,
		.nr_members = count,
		.account = offer->graph->sync->account,
	};
	struct te_value *all;
	int err;

	for (u32 i = 0; i < count; i++)
		len += te_value_len(share_of(&parties[i]));
	all = te_value_new(transaction.account, len, 0);
	if (IS_ERR(all))
		return false;
	for (u32 i = 0; i < count; i++) {
		offer->ops->merge(all, count, i, share_of(&parties[i]));
		parties[i] = (struct te_member){
			.sync = parties[i].sync,
			.next = i + 1 < count ? &parties[i + 1] : NULL,
			.result.last = { .value = all, .aux = i },
		};
	}
	err = te_commit(&transaction, agenda);
	te_value_release(all);
	return !err;
}

/* Commit the meeting that @sync has just completed, if it is plain. If not, nothing has changed. */
bool te_meet_plainly(struct te_sync *sync)
{
	const struct te_point *offer = sync->graph->points;
	size_t size = offer->arg * sizeof(struct te_member);
	struct te_member *parties;
	struct te_agenda agenda;
	bool done;
	u32 nr;

	if (offer->op != TE_OP_MEET || offer->arg > te_limit(max_parties))
		return false;
	parties = te_alloc(sync->account, size);
	if (IS_ERR(parties))
		return false;
	te_agenda_init(&agenda);
	nr = gather(offer, parties);
	done = nr == offer->arg && meet(offer, parties, &agenda);
	while (nr--)
		te_sync_put(parties[nr].sync);
	te_free(sync->account, parties, size);
	te_agenda_run(&agenda);
	return done;
}
