// SPDX-License-Identifier: GPL-2.0
/*
 * One pass of the search: forward one point at a time, and back to the last choice.
 *
 * A full pass finds every transaction whose offers are in the indexes. An offer
 * behind a continuation gets there only when that has been asked, and the question
 * may arise on a path that a full pass gives up on earlier. So after a full pass
 * has failed, an exploring pass goes over the same ground, but after each step of
 * the running member it also hands the turn to that step's other parties. Every
 * question that follows from a step of the root lies at the end of such a relay.
 */
#include "engine/search/prune.h"

/* One search in this many is not thrifty, so that those who need a third party get their turn. */
#define LAVISH_SHARE 16

/* The most frames that one move pushes, but for the step of a group. */
#define FRAMES_PER_MOVE 4

struct te_search *te_search_new(struct te_sync *origin)
{
	struct te_search *search = te_alloc(origin->account, sizeof(*search));

	if (IS_ERR(search))
		return search;
	memset(search, 0, offsetof(struct te_search, buckets));
	search->origin = te_sync_get(origin);
	search->thrifty = te_mix(origin->born) % LAVISH_SHARE;
	te_trail_init(search);
	return search;
}

void te_search_free(struct te_search *search)
{
	struct te_sync *origin = search->origin;

	te_search_clear(search);
	te_drop_trials(search);
	if (search->pruner)
		te_pruner_free(search);
	te_trail_free(search);
	te_free(origin->account, search, sizeof(*search));
	te_sync_put(origin);
}

static void run_for_itself(struct te_search *search, s32 member)
{
	struct te_place *place = te_place_of(search, member);

	place->status = TE_BUSY;
	place->target = TE_NONE;
	search->running = member;
}

void te_search_begin(struct te_search *search, enum te_pass pass)
{
	const struct te_trial *goal =
		pass == TE_EXPLORE_ORIGIN ? NULL : te_goal(search);

	te_search_clear(search);
	search->counts = (struct te_counts){};
	search->began = search->now;
	search->pass = pass;
	search->matched = false;
	search->spared = false;
	search->fell_back = false;
	search->waited = false;
	search->advancing = TE_NONE;
	search->judged = TE_NONE;
	if (pass == TE_FULL_PASS) {
		search->learned = false;
		search->cut = false;
	}
	if (search->pruner)
		te_forget_lessons(search->pruner);

	run_for_itself(search,
		       te_search_join(search,
				      te_sync_get(goal ? goal->sync :
							 search->origin)));
	te_place_of(search, 0)->must_prefer = goal;
	search->budget = max_t(u64, search->budget, search->counts.size);
}

static enum te_outcome branch(struct te_search *search, s32 member)
{
	struct te_place *place = te_place_of(search, member);
	const struct te_point *point = place->point;
	bool prefer = point->op == TE_OP_PREFER;
	bool left = !prefer || !te_falls_back_first(search, member);

	/* One that runs for a target is weighed when it looks for a partner of its own. */
	if (search->pruner && place->target == TE_NONE &&
	    (te_failed_before(search, member) ||
	     te_is_hopeless(search, member)))
		return TE_DEAD_END;
	if (prefer && point->graph->sync == search->origin) {
		search->prefers = true;
		search->polls |= !(point->flags & TE_NODE_TIMEOUT);
	}

	if (place->steps && (point->within & point->after & TE_UNCONDITIONAL))
		place->could_stop = true;
	if (te_is_fair_choice(point))
		return te_open_choice(search, member);
	te_search_push(search, TE_FRAME_BRANCH, member)->other =
		left ? point->right : point->left;
	if (!left) {
		te_search_push(search, TE_FRAME_FALLBACK, member);
		search->fell_back = true;
	}
	place->point = left ? point->left : point->right;
	if (place->must_prefer && te_goal(search)->prefer == point)
		place->must_prefer = false;
	return TE_ONWARD;
}

static enum te_outcome other_branch(struct te_search *search,
				    struct te_frame *frame)
{
	const struct te_point *point = frame->place.point;
	bool fallback = point->op == TE_OP_PREFER &&
			frame->other == point->right;

	if (fallback && !te_may_fall_back(search, frame))
		return TE_DEAD_END;
	search->fell_back |= fallback;
	frame->kind = fallback ? TE_FRAME_FALLBACK : TE_FRAME_SAVE;
	te_place_of(search, frame->member)->point = frame->other;
	search->running = frame->member;
	return TE_ONWARD;
}

/* The offer of @member matches that of its target. */
static enum te_outcome match(struct te_search *search, s32 member)
{
	const struct te_place *place = te_place_of(search, member);
	const struct te_candidates *group;

	if (place->point->ops->company == TE_IN_PAIR)
		return te_match_pair(search, member);
	group = &search->frames[te_place_of(search, place->target)->candidates]
			 .candidates;
	if (group->gathered + 1 < place->point->arg)
		return te_seek_partner(search, member, group);
	return te_match_group(search, member);
}

/* Find @member a partner of its own, so that a later offer of it may match its target's. */
static enum te_outcome detour(struct te_search *search, s32 member)
{
	if (search->pruner && te_detour_is_futile(search, member))
		return TE_DEAD_END;
	return te_seek_partner(search, member, NULL);
}

/* @member is at an offer: match it with its target's, or find it a partner of its own. */
static enum te_outcome offer(struct te_search *search, s32 member)
{
	struct te_place *place = te_place_of(search, member);
	const struct te_point *point = place->point;
	bool may_detour;

	if (place->target == TE_NONE)
		return te_seek_partner(search, member, NULL);

	may_detour = (place->way & TE_DETOUR) && (point->after & TE_PARTNERED);
	if ((place->way & TE_DIRECT) &&
	    te_offers_match(te_place_of(search, place->target)->point, point)) {
		if (may_detour)
			te_search_push(search, TE_FRAME_DETOUR, member);
		return match(search, member);
	}
	return may_detour ? detour(search, member) : TE_DEAD_END;
}

/* @member is at its end: go on with one that is not. */
static enum te_outcome finish(struct te_search *search, s32 member)
{
	struct te_place *place = te_place_of(search, member);
	struct te_counts *counts = &search->counts;

	if (place->target != TE_NONE || place->must_prefer ||
	    te_exploring(search))
		return TE_DEAD_END;
	place->status = TE_DONE;

	while (counts->done < counts->members &&
	       te_place_of(search, counts->done)->status == TE_DONE)
		counts->done++;
	if (counts->done == counts->members)
		return te_confirm_changes(search);
	te_search_push(search, TE_FRAME_SAVE, counts->done);
	run_for_itself(search, counts->done);
	return TE_ONWARD;
}

/* The runner stays busy, and so out of the way, while another party has the turn. */
static enum te_outcome pass_turn(struct te_search *search,
				 struct te_frame *frame)
{
	while (frame->next_turn != TE_NONE) {
		s32 next_turn = frame->next_turn;

		frame->next_turn = te_place_of(search, next_turn)->next_party;
		if (te_place_of(search, next_turn)->status == TE_FREE) {
			te_search_push(search, TE_FRAME_SAVE, next_turn);
			run_for_itself(search, next_turn);
			return TE_ONWARD;
		}
	}
	return TE_DEAD_END;
}

static bool is_local(const struct te_point *point)
{
	return !te_is_end(point) && !te_needs_partner(point) &&
	       point->op != TE_OP_CHOOSE && point->op != TE_OP_PREFER;
}

/*
 * After a step, all its parties go on as far as they can without a choice. That finds
 * a refusal at once, and asks the questions whose answers the next steps will need.
 */
static enum te_outcome advance(struct te_search *search)
{
	struct te_place *place = te_place_of(search, search->advancing);

	if (is_local(place->point))
		return te_walk(search, search->advancing);
	if (te_is_end(place->point) && search->advancing != search->running) {
		if (place->must_prefer && !te_exploring(search))
			return TE_DEAD_END;
		place->status = TE_DONE;
	}

	search->advancing = place->next_party;
	if (search->advancing != TE_NONE)
		return TE_ONWARD;
	search->matched = true;
	if (te_exploring(search) &&
	    te_place_of(search, search->running)->target == TE_NONE)
		te_search_push(search, TE_FRAME_TURN, search->running)
			->next_turn = search->parties;
	return TE_ONWARD;
}

static enum te_outcome move(struct te_search *search)
{
	s32 member = search->running;
	const struct te_point *point = te_place_of(search, member)->point;

	if (search->judged != TE_NONE)
		return te_judge_stored(search);
	if (search->advancing != TE_NONE)
		return advance(search);
	if (te_is_end(point))
		return finish(search, member);
	if (te_needs_partner(point))
		return offer(search, member);
	return is_local(point) ? te_walk(search, member) :
				 branch(search, member);
}

/* Take the alternative of the top frame, if it has one left. */
static enum te_outcome retry(struct te_search *search, struct te_frame *frame)
{
	switch (frame->kind) {
	case TE_FRAME_BRANCH:
		return other_branch(search, frame);
	case TE_FRAME_CHOICE:
		return te_next_alternative(search, frame);
	case TE_FRAME_DETOUR:
		frame->kind = TE_FRAME_SAVE;
		return detour(search, frame->member);
	case TE_FRAME_CANDIDATES:
		return te_retry_partner(search);
	default:
		return pass_turn(search, frame);
	}
}

/*
 * Every frame was pushed with room for a move above it, and for a member, so a retry
 * needs no memory.
 */
static enum te_outcome backtrack(struct te_search *search)
{
	search->advancing = TE_NONE;
	search->judged = TE_NONE;
	while (search->nr_frames) {
		s32 top = search->nr_frames - 1;
		struct te_frame *frame = &search->frames[top];
		bool branch = frame->kind <= TE_FRAME_CHOICE;

		if (frame->kind >= TE_FRAME_BRANCH) {
			enum te_outcome outcome;

			te_search_restore(search, frame);
			outcome = retry(search, frame);
			if (outcome == TE_ONWARD)
				return te_pay_for_retry(search, branch);
			if (outcome != TE_DEAD_END)
				return outcome;
		} else if (frame->kind == TE_FRAME_LESSON) {
			te_learn(search, &frame->lesson);
		}
		while (search->nr_frames > top)
			te_search_pop(search);
	}
	return TE_EXHAUSTED;
}

/* Go on with the pass until it ends or blocks, or until about the time @until. */
enum te_outcome te_search_run(struct te_search *search, u64 until)
{
	enum te_outcome outcome;

	do {
		if (++search->ticks >= TE_TICKS) {
			search->ticks = 0;
			te_port_relax();
			search->now = te_port_now();
			if (search->now >= until)
				return TE_PAUSED;
		}
		if (search->pruner)
			search->pruner->credit += TE_CREDIT_PER_MOVE;
		outcome = te_search_make_room(search, FRAMES_PER_MOVE);
		if (outcome == TE_ONWARD)
			outcome = move(search);
		if (outcome == TE_DEAD_END)
			outcome = backtrack(search);
	} while (outcome == TE_ONWARD);
	return outcome;
}
