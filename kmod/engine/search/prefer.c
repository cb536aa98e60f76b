// SPDX-License-Identifier: GPL-2.0
/*
 * Priorities. A transaction that takes the later branch of a PREFER makes a
 * fallback, and commits only once that has stood trial: a search from the
 * conceding sync, for a transaction that takes the earlier branch. If there is one,
 * it becomes the goal in place of the first, and its own fallbacks are tried in turn.
 *
 * A fallback that was shown to be needless stays forbidden in later trials. So where
 * two syncs' priorities conflict, one of them wins and the search ends.
 */
#include "engine/search/search.h"

/* The trial whose earlier branch the pass must take; NULL to search from the origin. */
struct te_trial *te_goal(const struct te_search *search)
{
	struct te_trial *trial = search->trials;

	while (trial && trial->lost)
		trial = trial->older;
	return trial;
}

static struct te_trial *trial_on(const struct te_search *search,
				 const struct te_frame *frame)
{
	const struct te_sync *sync = te_sync_of(search, frame->member);
	struct te_trial *trial = search->trials;

	while (trial &&
	       (trial->sync != sync || trial->prefer != frame->place.point))
		trial = trial->older;
	return trial;
}

bool te_may_fall_back(const struct te_search *search,
		      const struct te_frame *frame)
{
	const struct te_trial *trial = trial_on(search, frame);

	return !trial || trial->lost;
}

/* A pass has found a transaction: TE_FOUND if it may commit, TE_STALE if a trial is next. */
enum te_outcome te_review_fallbacks(struct te_search *search)
{
	search->trial = NULL;
	for (s32 i = 0; search->fell_back && i < search->nr_frames; i++) {
		const struct te_frame *frame = &search->frames[i];
		struct te_trial *trial;

		if (frame->kind != TE_FRAME_FALLBACK || trial_on(search, frame))
			continue;
		trial = te_alloc(search->origin->account, sizeof(*trial));
		if (IS_ERR(trial))
			return te_search_break(search, search->origin,
					       (int)PTR_ERR(trial));
		*trial = (struct te_trial){
			.older = search->trials,
			.sync = te_sync_get(te_sync_of(search, frame->member)),
			.prefer = frame->place.point,
			.grace_until =
				te_port_now() + te_limit(grace_ms) * TE_MSEC,
		};
		search->trials = trial;
		search->trial = trial;
		search->spent = 0;
		return TE_STALE;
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

void te_drop_trials(struct te_search *search)
{
	while (search->trials) {
		struct te_trial *trial = search->trials;

		search->trials = trial->older;
		te_sync_put(trial->sync);
		te_free(search->origin->account, trial, sizeof(*trial));
	}
	search->trial = NULL;
}
