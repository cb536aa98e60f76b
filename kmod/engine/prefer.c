// SPDX-License-Identifier: GPL-2.0
/*
 * Priorities. A transaction that takes the later branch of a PREFER makes a
 * concession, and commits only once that has stood trial: a search from the
 * conceding sync, for a transaction that takes the earlier branch. If there is one,
 * it becomes the goal in place of the first, and its own concessions are tried in turn.
 *
 * A concession that was shown to be needless stays forbidden in later trials. So where
 * two syncs' priorities conflict, one of them wins and the search ends.
 */
#include "search.h"

/* The verdict whose earlier branch the pass must take; NULL to search from the origin. */
struct te_verdict *te_goal(const struct te_search *search)
{
	struct te_verdict *verdict = search->verdicts;

	while (verdict && verdict->lost)
		verdict = verdict->older;
	return verdict;
}

static struct te_verdict *verdict_on(const struct te_search *search,
				     const struct te_frame *frame)
{
	const struct te_sync *sync = search->members[frame->member].sync;
	struct te_verdict *verdict = search->verdicts;

	while (verdict &&
	       (verdict->sync != sync || verdict->prefer != frame->place.point))
		verdict = verdict->older;
	return verdict;
}

bool te_may_concede(const struct te_search *search,
		    const struct te_frame *frame)
{
	const struct te_verdict *verdict = verdict_on(search, frame);

	return !verdict || verdict->lost;
}

/* A pass has found a transaction: TE_FOUND if it may commit, TE_STALE if a trial is next. */
enum te_outcome te_review_concessions(struct te_search *search)
{
	search->trial = NULL;
	for (s32 i = 0; search->conceded && i < search->nr_frames; i++) {
		const struct te_frame *frame = &search->frames[i];
		struct te_verdict *verdict;

		if (frame->kind != TE_FRAME_CONCESSION ||
		    verdict_on(search, frame))
			continue;
		verdict = te_alloc(search->origin->account, sizeof(*verdict));
		if (IS_ERR(verdict))
			return te_search_break(search, search->origin,
					       (int)PTR_ERR(verdict));
		*verdict = (struct te_verdict){
			.older = search->verdicts,
			.sync = te_sync_get(
				search->members[frame->member].sync),
			.prefer = frame->place.point,
			.grace_until =
				te_port_now() + te_limit(grace_ms) * TE_MSEC,
		};
		search->verdicts = verdict;
		search->trial = verdict;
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
		te_drop_verdicts(search);
	} else {
		return false;
	}
	search->spent = 0;
	return true;
}

void te_drop_verdicts(struct te_search *search)
{
	while (search->verdicts) {
		struct te_verdict *verdict = search->verdicts;

		search->verdicts = verdict->older;
		te_sync_put(verdict->sync);
		te_free(search->origin->account, verdict, sizeof(*verdict));
	}
	search->trial = NULL;
}
