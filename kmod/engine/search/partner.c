// SPDX-License-Identifier: GPL-2.0
/* Whom to try for an offer, and in what order. */
#include "engine/search/search.h"

/* A round may go back this much further for each candidate that one offer has had. */
#define BUDGET_PER_CANDIDATE 48
/* Longer messages are not hashed to find twins. */
#define SIGNATURE_MAX 64

/*
 * Members that are ready come first, as they must finish anyway. Members that need
 * others come last, as that is where a search goes astray.
 */
enum phase {
	READY_MEMBERS,
	INDEXED,
	OTHER_MEMBERS,
};

static enum te_outcome run_for(struct te_search *search, struct te_frame *frame,
			       s32 member, u8 way)
{
	struct te_place *place = te_place_of(search, member);
	u64 tried = ++frame->candidates.tried;

	place->status = TE_BUSY;
	place->target = frame->member;
	place->way = way;
	search->running = member;
	search->budget =
		max(search->budget,
		    search->counts.size + tried * BUDGET_PER_CANDIDATE);
	return TE_ONWARD;
}

static enum te_outcome try_member(struct te_search *search,
				  struct te_frame *frame, s32 member, u8 way)
{
	te_search_push(search, TE_FRAME_SAVE, member);
	return run_for(search, frame, member, way);
}

static bool is_worth_trying(const struct te_member *member,
			    const struct te_point *offer, u8 way)
{
	const struct te_point *point = member->place.point;

	if (member->place.status != TE_FREE)
		return false;
	if (!te_needs_partner(point))
		return te_sync_may_match(member->sync, offer);
	if (way == TE_DIRECT)
		return te_offers_match(offer, point);
	return (point->after & TE_PARTNERED) &&
	       READ_ONCE(te_partners_of(point)->count) &&
	       te_sync_may_match(member->sync, offer);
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

/*
 * Syncs of one step with the same signature are interchangeable as partners for
 * @offer, so where one has failed the next need not be tried. 0 is no signature.
 */
static u64 signature(const struct te_sync *sync, const struct te_point *offer)
{
	const struct te_point *point = sync->graph->points;

	if (sync->graph->nr_points > 1 || point->source ||
	    point->op == TE_OP_CALL ||
	    READ_ONCE(te_partners_of(offer)->count) < 2)
		return 0;
	if (point->op == TE_OP_RECV)
		return 1 + point->flags;
	if (point->op != TE_OP_SEND || (offer->flags & TE_NODE_SENDER) ||
	    te_value_nr_fds(point->literal) ||
	    te_value_len(point->literal) > SIGNATURE_MAX)
		return 0;
	return te_value_hash(point->literal) | 1;
}

/* Takes over the reference to @sync. */
static enum te_outcome try_outsider(struct te_search *search,
				    struct te_frame *frame,
				    struct te_sync *sync, u8 before)
{
	u8 way = (before & TE_UNPARTNERED ? TE_DIRECT : 0) |
		 (before & TE_PARTNERED ? TE_DETOUR : 0);
	u64 twin = signature(sync, frame->place.point);

	if (!way || te_port_dying(sync) ||
	    (twin && twin == frame->candidates.twin)) {
		te_sync_put(sync);
		return TE_DEAD_END;
	}
	if ((u32)search->counts.members >= te_limit(max_parties)) {
		te_sync_put(sync);
		return te_search_hit_limit(search, -EUSERS);
	}
	frame->candidates.twin = twin;
	return run_for(search, frame, te_search_join(search, sync), way);
}

/*
 * The parties to a meeting are all taken from the index, members too, each after the
 * one before. So every set of them is tried once, not in each of its orders.
 */
static enum te_outcome next_indexed(struct te_search *search,
				    struct te_frame *frame)
{
	const struct te_point *offer = frame->place.point;
	bool meeting = offer->op == TE_OP_MEET;
	struct te_candidates *candidates = &frame->candidates;
	enum te_outcome outcome = TE_DEAD_END;

	while (outcome == TE_DEAD_END) {
		struct te_sync *sync;
		s32 member;
		u8 before;

		if (meeting &&
		    candidates->gathered + candidates->left < offer->arg)
			break;
		sync = te_index_next(offer, &candidates->cursor, &before);
		if (!sync)
			break;
		search->ticks++;

		member = te_search_find(search, sync);
		/* The first party was not counted. */
		if (meeting && member != candidates->member)
			candidates->left--;
		if (member == TE_NONE) {
			outcome = try_outsider(search, frame, sync, before);
			continue;
		}
		te_sync_put(sync);
		if (meeting && te_place_of(search, member)->status == TE_FREE)
			outcome = try_member(search, frame, member, TE_ANY_WAY);
	}
	return outcome;
}

/* Run the next candidate for the offer of the top frame. */
enum te_outcome te_next_partner(struct te_search *search)
{
	struct te_frame *frame = &search->frames[search->nr_frames - 1];
	struct te_candidates *candidates = &frame->candidates;

	if (frame->place.point->op == TE_OP_MEET)
		return next_indexed(search, frame);

	if (candidates->phase == READY_MEMBERS) {
		if (next_member(search, frame, TE_DIRECT) == TE_ONWARD)
			return TE_ONWARD;
		candidates->phase = INDEXED;
	}
	if (candidates->phase == INDEXED) {
		if (next_indexed(search, frame) == TE_ONWARD)
			return TE_ONWARD;
		candidates->phase = OTHER_MEMBERS;
		candidates->member = 0;
	}
	return next_member(search, frame, TE_DETOUR);
}

/*
 * Have @member wait at its offer, and run the first candidate. If it has joined a
 * meeting that is not yet full, @meeting is the hunt that found it.
 */
enum te_outcome te_seek_partner(struct te_search *search, s32 member,
				const struct te_candidates *meeting)
{
	struct te_place *place = te_place_of(search, member);
	const struct te_point *offer = place->point;
	struct te_candidates candidates = { .cursor.since = search->began };

	place->way = TE_ANY_WAY;
	if (search->salt)
		candidates.cursor.salt =
			te_mix(search->salt + ((u64)search->nr_frames << 32)) |
			1;

	if (meeting) {
		candidates = *meeting;
		candidates.tried = 0;
		candidates.gathered++;
	} else if (offer->op == TE_OP_MEET) {
		if (offer->arg == 1)
			return te_meet_alone(search, member);
		if (READ_ONCE(te_partners_of(offer)->count) + 1 < offer->arg)
			return TE_DEAD_END;
		/* Nobody is demoted, or the count would not hold. */
		candidates.cursor.since = TE_FOREVER;
		candidates.member = member;
		candidates.gathered = 1;
		candidates.left = te_index_count_partners(offer);
		search->ticks += candidates.left / 16;
	}

	place->candidates = search->nr_frames;
	te_search_push(search, TE_FRAME_CANDIDATES, member)->candidates =
		candidates;
	return te_next_partner(search);
}
