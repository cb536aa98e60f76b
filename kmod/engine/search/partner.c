// SPDX-License-Identifier: GPL-2.0
/* Whom to try for an offer, and in what order. */
#include "engine/search/prune.h"

/* A round may go back this much further for each candidate that one offer has had. */
#define BUDGET_PER_CANDIDATE 48
/* The same for a server's clients, each of which may take a few questions to refuse. */
#define BUDGET_PER_CLIENT 192

/*
 * Members that are ready come first, as they must finish anyway. Members that need
 * others come last, as that is where a search goes astray.
 */
enum phase {
	READY_MEMBERS,
	INDEXED,
	OTHER_MEMBERS,
};

static void count_candidate(struct te_search *search, struct te_frame *frame)
{
	u64 tried = ++frame->candidates.tried;

	search->budget =
		max(search->budget,
		    search->counts.size +
			    tried * (search->spared ? BUDGET_PER_CLIENT :
						      BUDGET_PER_CANDIDATE));
}

static enum te_outcome run_for(struct te_search *search, struct te_frame *frame,
			       s32 member, u8 way)
{
	struct te_place *place = te_place_of(search, member);

	place->status = TE_BUSY;
	place->target = frame->member;
	place->way = way;
	search->running = member;
	count_candidate(search, frame);
	return TE_ONWARD;
}

static enum te_outcome try_member(struct te_search *search,
				  struct te_frame *frame, s32 member, u8 way)
{
	te_search_push(search, TE_FRAME_SAVE, member);
	return run_for(search, frame, member, way);
}

/* Whether some point of the sync, known or yet to be revealed, could match @offer. */
static bool may_match(const struct te_sync *sync, const struct te_point *offer)
{
	if (te_graph_has(sync->graph, TE_OP_CALL))
		return true;
	/* A list that is still growing is no loss: its sync has yet to search. */
	for (const struct te_point *p = smp_load_acquire(&sync->offers); p;
	     p = p->older) {
		if (te_offers_match(offer, p))
			return true;
	}
	return false;
}

static bool is_worth_trying(const struct te_runner *runner,
			    const struct te_point *offer, u8 way)
{
	const struct te_point *point = runner->place.point;

	if (runner->place.status != TE_FREE)
		return false;
	if (!te_needs_partner(point))
		return may_match(runner->member.sync, offer);
	if (way == TE_DIRECT)
		return te_offers_match(offer, point);
	return (point->after & TE_PARTNERED) &&
	       (READ_ONCE(te_partners_of(point)->count) ||
		te_has_stored(point)) &&
	       may_match(runner->member.sync, offer);
}

static enum te_outcome next_member(struct te_search *search,
				   struct te_frame *frame, u8 way)
{
	struct te_candidates *candidates = &frame->candidates;

	candidates->member = max(candidates->member, search->counts.done);
	search->ticks += (search->counts.members - candidates->member) / 16;
	while (candidates->member < search->counts.members) {
		s32 member = candidates->member++;

		if (is_worth_trying(&search->members[member],
				    frame->place.point, way))
			return try_member(search, frame, member, way);
	}
	return TE_DEAD_END;
}

/* Takes over the reference to @sync. */
static enum te_outcome try_outsider(struct te_search *search,
				    struct te_frame *frame,
				    struct te_sync *sync, u8 before)
{
	u8 way = (before & TE_UNPARTNERED ? TE_DIRECT : 0) |
		 (before & TE_PARTNERED ? TE_DETOUR : 0);
	bool pair = frame->place.point->ops->company == TE_IN_PAIR;

	if (!way || te_port_dying(sync)) {
		te_sync_put(sync);
		return TE_DEAD_END;
	}
	if ((u32)search->counts.members >= te_limit(max_parties)) {
		te_sync_put(sync);
		return te_search_hit_limit(search, -EUSERS);
	}
	if (search->pruner && pair &&
	    te_failed_alike(search, frame, sync, way)) {
		te_sync_put(sync);
		return TE_DEAD_END;
	}
	return run_for(search, frame, te_search_join(search, sync), way);
}

/*
 * The parties to a group are all taken from the index, members too, each after the
 * one before. So every set of them is tried once, not in each of its orders.
 */
static enum te_outcome next_indexed(struct te_search *search,
				    struct te_frame *frame)
{
	const struct te_point *offer = frame->place.point;
	bool group = offer->ops->company == TE_IN_GROUP;
	struct te_candidates *candidates = &frame->candidates;
	enum te_outcome outcome = TE_DEAD_END;

	while (outcome == TE_DEAD_END) {
		struct te_sync *sync;
		s32 member;
		u8 before;

		if (group &&
		    candidates->gathered + candidates->left < offer->arg)
			break;
		sync = te_index_next(offer, &candidates->cursor, &before);
		if (!sync)
			break;
		search->ticks++;

		member = te_search_find(search, sync);
		/* The first party was not counted. */
		if (group && member != candidates->member)
			candidates->left--;
		if (member == TE_NONE) {
			outcome = try_outsider(search, frame, sync, before);
			continue;
		}
		te_sync_put(sync);
		if (group && te_place_of(search, member)->status == TE_FREE)
			outcome = try_member(search, frame, member, TE_ANY_WAY);
	}
	return outcome;
}

/* Waiting syncs and stored values are tried together, oldest first. */
static enum te_outcome next_waiting(struct te_search *search,
				    struct te_frame *frame)
{
	struct te_candidates *candidates = &frame->candidates;
	bool stored = te_find_stored(search, frame);

	candidates->cursor.until = stored ? candidates->stock.hunt.seq : 0;
	if (next_indexed(search, frame) == TE_ONWARD)
		return TE_ONWARD;
	if (!stored)
		return TE_DEAD_END;
	count_candidate(search, frame);
	return te_take_stored(search, frame);
}

/*
 * A server that may stop after any round could go on to each of its other clients, in each
 * of their orders, on the chance that one does what a member waits for. That is rarely what
 * it takes, so a thrifty pass first tries every client with no such help.
 */
static bool spares_outsiders(struct te_search *search,
			     const struct te_frame *frame)
{
	if (!search->thrifty || !frame->place.could_stop ||
	    te_exploring(search))
		return false;
	search->spared = true;
	return true;
}

/* Run the next candidate for the offer of the top frame. */
static enum te_outcome next_partner(struct te_search *search)
{
	struct te_frame *frame = &search->frames[search->nr_frames - 1];
	struct te_candidates *candidates = &frame->candidates;

	if (frame->place.point->ops->company == TE_IN_GROUP)
		return next_indexed(search, frame);

	if (candidates->phase == READY_MEMBERS) {
		if (next_member(search, frame, TE_DIRECT) == TE_ONWARD)
			return TE_ONWARD;
		candidates->phase = INDEXED;
	}
	if (candidates->phase == INDEXED) {
		enum te_outcome outcome = spares_outsiders(search, frame) ?
						  TE_DEAD_END :
						  next_waiting(search, frame);

		if (outcome != TE_DEAD_END)
			return outcome;
		candidates->phase = OTHER_MEMBERS;
		candidates->member = 0;
	}
	return next_member(search, frame, TE_DETOUR);
}

/* The same after a candidate has failed, which may have shown that all of them will. */
enum te_outcome te_retry_partner(struct te_search *search)
{
	struct te_frame *frame = &search->frames[search->nr_frames - 1];

	if (search->pruner && !frame->candidates.weighed &&
	    search->pruner->credit > 0) {
		frame->candidates.weighed = true;
		if (te_is_hopeless(search, frame->member))
			return TE_DEAD_END;
	}
	return next_partner(search);
}

/*
 * Have @member wait at its offer, and run the first candidate. If it has joined a
 * group that is not yet full, @group is the hunt that found it.
 */
enum te_outcome te_seek_partner(struct te_search *search, s32 member,
				const struct te_candidates *group)
{
	struct te_place *place = te_place_of(search, member);
	const struct te_point *offer = place->point;
	struct te_candidates candidates = { .cursor.since = search->began };

	place->way = TE_ANY_WAY;
	if (search->salt)
		candidates.cursor.salt =
			te_mix(search->salt + ((u64)search->nr_frames << 32)) |
			1;

	if (group) {
		candidates = *group;
		candidates.tried = 0;
		candidates.gathered++;
	} else if (offer->ops->company == TE_IN_GROUP) {
		if (offer->arg == 1)
			return te_match_group(search, member);
		if (READ_ONCE(te_partners_of(offer)->count) + 1 < offer->arg)
			return TE_DEAD_END;
		/* Nobody is demoted, or the count would not hold. */
		candidates.cursor.since = TE_FOREVER;
		candidates.member = member;
		candidates.gathered = 1;
		candidates.left = te_index_count_partners(offer);
		search->ticks += candidates.left / 16;
	} else if (search->pruner) {
		candidates.serial = ++search->pruner->serial;
		candidates.weighed = search->pruner->credit > 0 &&
				     !te_exploring(search);
		if (te_failed_before(search, member) ||
		    te_is_hopeless(search, member))
			return TE_DEAD_END;
	}

	place->candidates = search->nr_frames;
	te_search_push(search, TE_FRAME_CANDIDATES, member)->candidates =
		candidates;
	return next_partner(search);
}
