// SPDX-License-Identifier: GPL-2.0
/*
 * The rounds of a search. Each has a budget, and the search ends with the first that
 * gets through all its passes within that.
 *
 * Round 0 is quick: partners oldest first, with a budget linear in those it meets. Nearly
 * every search ends there. Round 1 deepens step by step, so that a short transaction is
 * found beside an endless tree. After that come three at a time, each three with twice
 * the budget of those before. The first goes oldest first again, and has most of it. The
 * second deepens. The third shuffles, so that a long transaction is found beside a barren
 * subtree. A round asks no question that an earlier one has asked.
 */
#include "engine/search/prune.h"

/* What going back costs a round's budget: to another branch, or to another partner. */
#define BRANCH_COST 1
#define PARTNER_COST 8
/* The same, if the path that is given up had woken a continuation. */
#define UPCALL_COST 48

/* What every round may spend, however few it meets. */
#define BASE_BUDGET 128
#define MAX_CYCLES 44

/* How often a long search tells queries where it fans out, and for how long that holds. */
#define SHOW_INTERVAL (100 * TE_MSEC)
#define SHOW_TIME (5000 * TE_MSEC)

enum style {
	IN_ORDER,
	DEEPENING,
	SHUFFLED,
	NR_STYLES,
};

/* Nobody knows how long a shuffle deserves, so every length gets the same share of the time. */
static void shuffle(struct te_search *search)
{
	u32 dice = te_mix(search->now + search->spent + search->salt);
	u64 length = BASE_BUDGET / 2;

	search->salt = te_mix(dice) | 1;
	for (; dice & 1; dice >>= 1)
		length *= 2;
	search->cutoff = search->spent + length;
}

/* The caller starts the next pass. */
void te_next_round(struct te_search *search)
{
	enum style style = DEEPENING;
	u32 cycle = 0;

	if (++search->round == TE_FIRST_LONG_ROUND + MAX_CYCLES * NR_STYLES)
		search->round -= NR_STYLES;
	if (te_search_is_long(search)) {
		style = (search->round - TE_FIRST_LONG_ROUND) % NR_STYLES;
		cycle = (search->round - TE_FIRST_LONG_ROUND) / NR_STYLES;
	}
	search->doublings = cycle + (style == IN_ORDER ? 3 : 1);
	search->spent = 0;
	search->depth = style == DEEPENING;
	search->salt = 0;
	/* Even a thrifty pass may have no end, so the later rounds do without. */
	search->thrifty = search->round <= TE_FIRST_LONG_ROUND;
	if (style == SHUFFLED)
		shuffle(search);
	te_search_clear(search);
}

/*
 * The search has gone back to another @branch, or else to another partner. Returns
 * TE_ONWARD, TE_OVER_BUDGET, or TE_STALE if the pass is to start again.
 */
enum te_outcome te_pay_for_retry(struct te_search *search, bool branch)
{
	if (branch) {
		search->spent += BRANCH_COST;
	} else {
		search->spent += search->asked ? UPCALL_COST : PARTNER_COST;
		search->asked = false;
	}
	if (search->spent >> search->doublings > BASE_BUDGET + search->budget)
		return TE_OVER_BUDGET;
	if (search->salt && search->spent > search->cutoff) {
		search->spent += search->counts.steps;
		shuffle(search);
		return TE_STALE;
	}
	/* The prunings save the most near the root, so they go back there. */
	if (search->retries <= te_limit(plain_retries) &&
	    search->retries++ == te_limit(plain_retries)) {
		te_pruner_start(search);
		return TE_STALE;
	}
	return TE_ONWARD;
}

/* How many ways there are to go on from @frame. */
static u32 ways_from(const struct te_frame *frame)
{
	const struct te_point *point = frame->place.point;

	if (frame->kind == TE_FRAME_CANDIDATES)
		return max(READ_ONCE(te_partners_of(point)->count),
			   frame->candidates.tried);
	return frame->kind == TE_FRAME_CHOICE ? point->weight : 0;
}

/* Tell queries that the search is a hard one, and the first place at which it fans out most. */
void te_show_search(struct te_search *search)
{
	const struct te_point *widest = NULL;
	struct te_sync *sync;
	u32 most = 1;

	atomic64_set(&search->origin->searching_since, (s64)search->born);
	if (search->now < search->shown + SHOW_INTERVAL)
		return;
	for (s32 i = 0; i < search->nr_frames; i++) {
		u32 ways = ways_from(&search->frames[i]);

		if (ways > most) {
			most = ways;
			widest = search->frames[i].place.point;
		}
	}
	if (!widest)
		return;
	search->shown = search->now;
	sync = widest->graph->sync;
	spin_lock(&sync->lock);
	sync->fan = (struct te_fan){
		.point = widest,
		.partners = widest->graph->question && widest->ops ?
				    te_partners_of(widest) :
				    NULL,
		.until = search->now + SHOW_TIME,
	};
	spin_unlock(&sync->lock);
}
