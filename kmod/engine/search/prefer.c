// SPDX-License-Identifier: GPL-2.0
/*
 * Priorities. A transaction that takes the later branch of a PREFER makes a
 * fallback, and commits only once that has stood trial: a search from the
 * conceding sync, for a transaction that takes the earlier branch. If there is one,
 * it becomes the goal in place of the first, and its own fallbacks are tried in turn.
 *
 * A fallback that was shown to be needless stays forbidden in later trials. So where
 * two syncs' priorities conflict, one of them wins and the search ends.
 *
 * A trial may take a search without end, and its sync could have gone on meanwhile. So
 * it has a time limit, after which that sync is told. No priority is ever guessed at.
 */
#include "engine/base/memo.h"
#include "engine/search/search.h"

/* How long a hard search may put off the later branch of a TE_NODE_TIMEOUT. */
#define TIMEOUT_SLACK (50 * TE_MSEC)

/* The trial whose earlier branch the pass must take; NULL to search from the origin. */
struct te_trial *te_goal(const struct te_search *search)
{
	struct te_trial *trial = search->trials;

	while (trial && trial->lost)
		trial = trial->older;
	return trial;
}

static struct te_trial *trial_on(const struct te_search *search,
				 const struct te_point *prefer)
{
	struct te_trial *trial = search->trials;

	while (trial && trial->prefer != prefer)
		trial = trial->older;
	return trial;
}

bool te_may_fall_back(const struct te_search *search,
		      const struct te_frame *frame)
{
	const struct te_trial *trial = trial_on(search, frame->place.point);

	return !trial || trial->lost;
}

/*
 * Whether @member, at a PREFER, is to try the later branch first. The rounds that deepen or
 * shuffle do so for the origin, or a hard search of the earlier branch would hide that the
 * later one can commit. A trial follows in any case.
 */
bool te_falls_back_first(const struct te_search *search, s32 member)
{
	const struct te_place *place = &search->members[member].place;
	const struct te_trial *trial = trial_on(search, place->point);

	if (trial)
		return trial->lost;
	if (member || te_goal(search))
		return false;
	return search->depth ||
	       (search->salt &&
		te_mix(search->salt + (unsigned long)place->point) & 1);
}

/* Whether the goal lies behind @call, but only for another value than that of @key. */
bool te_strays(struct te_search *search, const struct te_point *call, u64 key)
{
	const struct te_question *question =
		te_goal(search)->prefer->graph->question;

	for (; question && !READ_ONCE(question->lent);
	     question = te_question_parent(question)) {
		search->ticks++;
		if (question->call == call)
			return question->key != key;
	}
	return false;
}

/* A search's trials share one limit, which for a poll runs from its start. */
static u64 time_limit(struct te_search *search, const struct te_point *prefer)
{
	u64 limit = te_limit(decide_ms) * TE_MSEC, now = te_port_now();

	if (prefer->flags & TE_NODE_TIMEOUT)
		return now + TIMEOUT_SLACK;
	if (now >= search->decide_by)
		search->decide_by = now < search->born + limit / 2 ?
					    search->born + limit :
					    now + limit;
	return search->decide_by;
}

static enum te_outcome open_trial(struct te_search *search,
				  const struct te_frame *fallback)
{
	const struct te_member *member =
		&search->members[fallback->member].member;
	struct te_trial *trial =
		te_alloc(search->origin->account, sizeof(*trial));

	if (IS_ERR(trial))
		return te_search_break(search, search->origin,
				       (int)PTR_ERR(trial));
	*trial = (struct te_trial){
		.older = search->trials,
		.sync = te_sync_get(member->sync),
		.memo = member->memo,
		.prefer = fallback->place.point,
		.until = time_limit(search, fallback->place.point),
	};
	if (trial->memo)
		refcount_inc(&trial->memo->refs);
	search->trials = trial;
	search->trial = trial;
	search->spent = 0;
	return TE_STALE;
}

/* A pass has found a transaction: TE_FOUND if it may commit, TE_STALE if a trial is next. */
enum te_outcome te_review_fallbacks(struct te_search *search)
{
	search->trial = NULL;
	for (s32 i = 0; search->fell_back && i < search->nr_frames; i++) {
		const struct te_frame *frame = &search->frames[i];

		if (frame->kind == TE_FRAME_FALLBACK &&
		    !trial_on(search, frame->place.point))
			return open_trial(search, frame);
	}
	return TE_FOUND;
}

/* The goal has no transaction. Returns false if that is the end of the search. */
bool te_close_trial(struct te_search *search)
{
	if (search->trial) {
		search->trial->lost = true;
		search->trial = NULL;
	} else if (te_goal(search)) {
		/* What won its trial has gone since. */
		te_drop_trials(search);
	} else {
		return false;
	}
	search->spent = 0;
	return true;
}

/*
 * The time of the trial is up. Returns false if the origin is to be told. A partner is not,
 * since it may be the origin's throttle that took the time. It is left to try for itself.
 */
bool te_give_up_trial(struct te_search *search)
{
	struct te_trial *trial = search->trial;

	if (trial->prefer->flags & TE_NODE_TIMEOUT) {
		te_close_trial(search);
		te_search_clear(search);
		return true;
	}
	if (trial->sync == search->origin || search->polls)
		return false;
	trial->until = TE_FOREVER;
	te_sync_kick(trial->sync);
	return true;
}

void te_drop_trials(struct te_search *search)
{
	while (search->trials) {
		struct te_trial *trial = search->trials;

		search->trials = trial->older;
		if (trial->memo)
			te_memo_put(trial->memo);
		te_sync_put(trial->sync);
		te_free(search->origin->account, trial, sizeof(*trial));
	}
	search->trial = NULL;
}
