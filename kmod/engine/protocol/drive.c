// SPDX-License-Identifier: GPL-2.0
/*
 * When a sync searches, and what becomes of each pass. search/rounds.c says how the rounds
 * of a search differ, and throttle.c how much time they get.
 */
#include "engine/protocol/internal.h"
#include "engine/search/search.h"

/* A sync waits this long to search after an answer, which the asker will most likely use. */
#define PAUSE (50 * TE_MSEC)
/* A search rests before it becomes long, since the partner that it lacks may be on its way. */
#define BREATHER (10 * TE_MSEC)
/* What the first two rounds of a fresh search may take before the throttle applies. */
#define FREE_TIME (50 * TE_MSEC)

static void drop_search(struct te_sync *sync)
{
	struct te_search *search = sync->search;

	if (search) {
		WRITE_ONCE(sync->search, NULL);
		atomic64_set(&sync->searching_since, 0);
		atomic64_set(&sync->throttled_since, 0);
		te_search_free(search);
	}
}

/* Returns whether the need was @from. */
static bool lower_need(struct te_sync *sync, int from, enum te_need to)
{
	return atomic_try_cmpxchg(&sync->need, &from, to);
}

/* A full pass from the origin covers all that has happened before it. */
static void begin_pass(struct te_search *search)
{
	struct te_sync *sync = search->origin;
	int need = atomic_read(&sync->need);

	if (!te_goal(search) && need != TE_NEED_NONE && need != TE_NEED_FRESH)
		lower_need(sync, need, TE_NEED_NONE);
	te_search_begin(search, TE_FULL_PASS);
}

static enum te_outcome deepen(struct te_search *search)
{
	search->depth += 1 + search->depth / 4;
	return TE_STALE;
}

/* A pass has tried everything. Returns TE_EXHAUSTED if the search has, too. */
static enum te_outcome after_pass(struct te_search *search)
{
	if (search->spared) {
		search->thrifty = search->cut;
		return search->cut ? deepen(search) : TE_STALE;
	}
	if (search->culprit && !search->cut)
		return TE_BROKEN;
	if (!te_exploring(search) && search->matched) {
		te_search_begin(search, TE_EXPLORE_GOAL);
		return TE_ONWARD;
	}
	if (search->pass != TE_EXPLORE_ORIGIN && search->trial &&
	    search->trial->sync != search->origin) {
		te_search_begin(search, TE_EXPLORE_ORIGIN);
		return TE_ONWARD;
	}
	if (search->cut)
		return deepen(search);
	if (search->learned || te_close_trial(search))
		return TE_STALE;
	return TE_EXHAUSTED;
}

static bool has_stale_member(const struct te_search *search)
{
	for (s32 i = 0; i < search->counts.members; i++) {
		if (te_member_is_stale(&search->members[i].member))
			return true;
	}
	return false;
}

/* Get ready for another pass. Returns false if the origin is past needing one. */
static bool start_over(struct te_search *search)
{
	const struct te_trial *goal = te_goal(search);

	if (!te_sync_is_waiting(search->origin) ||
	    te_port_dying(search->origin))
		return false;
	if (goal &&
	    (!te_sync_is_waiting(goal->sync) || te_port_dying(goal->sync)))
		te_drop_trials(search);
	begin_pass(search);
	return true;
}

/* Run passes until the search ends (TE_EXHAUSTED), blocks, or must stop for now. */
static enum te_outcome run_passes(struct te_search *search, u64 until,
				  struct te_agenda *agenda)
{
	enum te_outcome outcome = TE_ONWARD;

	te_stop_waiting(search);
	if (!search->counts.members || has_stale_member(search))
		outcome = TE_STALE;

	for (;;) {
		if (outcome == TE_STALE && !start_over(search))
			return TE_EXHAUSTED;
		outcome = te_search_run(search, until);

		if (outcome == TE_EXHAUSTED)
			outcome = after_pass(search);
		else if (outcome == TE_FOUND)
			outcome = te_review_fallbacks(search);
		if (outcome == TE_FOUND)
			outcome = te_search_commit(search, agenda);
		if (outcome == TE_BROKEN)
			te_sync_fail(search->culprit, search->error, agenda);

		/* A commit or an abort need not have involved the origin. */
		if (outcome == TE_FOUND || outcome == TE_BROKEN) {
			te_drop_trials(search);
			outcome = TE_STALE;
		}
		if (outcome == TE_OVER_BUDGET) {
			te_next_round(search);
			if (search->round != TE_FIRST_LONG_ROUND ||
			    search->trial)
				outcome = TE_STALE;
		}
		if (outcome != TE_STALE && outcome != TE_ONWARD)
			return outcome;
	}
}

/* Whether the pause before a round is over. If not, there will be a reminder. */
static bool has_rested(struct te_sync *sync, u64 now)
{
	if (!sync->rest_until)
		sync->rest_until = now + PAUSE;
	if (!lower_need(sync, TE_NEED_NOW, TE_NEED_LATER) &&
	    now < sync->rest_until) {
		te_port_remind(sync, sync->rest_until);
		return false;
	}
	sync->rest_until = 0;
	return true;
}

/*
 * Whether news from outside is a reason to start over. A quick round is left to finish, as
 * it may be in the middle of a long relay, and so is a trial that has a time limit.
 */
static bool may_restart(const struct te_search *search)
{
	return search->round &&
	       (!search->trial || search->trial->until == TE_FOREVER);
}

/* The search that the sync should run now, if any. */
static struct te_search *due_search(struct te_sync *sync, u64 now,
				    struct te_agenda *agenda)
{
	struct te_search *search = sync->search;
	bool fresh = false;

	if (!search || may_restart(search))
		fresh = lower_need(sync, TE_NEED_FRESH, TE_NEED_NONE);
	if (fresh) {
		drop_search(sync);
		sync->rest_until = 0;
	} else if (search) {
		return !sync->rest_until || has_rested(sync, now) ? search :
								    NULL;
	} else if (atomic_read(&sync->need) == TE_NEED_NONE ||
		   !has_rested(sync, now)) {
		return NULL;
	}

	search = te_search_new(sync);
	if (IS_ERR(search)) {
		te_sync_fail(sync, (int)PTR_ERR(search), agenda);
		return NULL;
	}
	search->born = now;
	search->free_time = fresh ? FREE_TIME : 0;
	WRITE_ONCE(sync->search, search);
	return search;
}

/* See to it that no TE_OP_PREFER hangs on a hard search. Returns whether the sync still waits. */
static bool hurry(struct te_search *search, u64 now, struct te_agenda *agenda)
{
	/* The next round tries the later branches first, and so begins a trial. */
	if (!search->round && search->prefers && !search->trials)
		te_next_round(search);
	if (search->trial && now >= search->trial->until &&
	    !te_give_up_trial(search))
		te_sync_fail(search->origin, -ETIME, agenda);
	return te_sync_is_waiting(search->origin);
}

/* Run one slice of the sync's search, and see to it that the next is not forgotten. */
static void run_slice(struct te_sync *sync, enum te_driver driver,
		      struct te_agenda *agenda)
{
	struct te_slice slice = { .driver = driver, .began = te_port_now() };
	struct te_search *search;
	enum te_outcome outcome;
	u64 now = slice.began;

	if (now >= (u64)atomic64_read(&sync->alarm))
		te_sync_ring_alarm(sync, now);
	search = due_search(sync, now, agenda);
	if (!search ||
	    (te_search_is_hard(search) && !hurry(search, now, agenda)) ||
	    !te_slice_begin(&slice, search))
		return;

	search->now = now;
	outcome = run_passes(search, slice.until, agenda);
	if (!te_sync_is_waiting(sync))
		return;
	te_slice_end(&slice, search, te_port_now());
	if (te_search_is_hard(search))
		te_show_search(search);
	if (te_search_is_long(search))
		search->free_time = 0;

	if (outcome == TE_BLOCKED) {
		te_sync_remind(sync, search->blocked_until);
	} else if (outcome == TE_PAUSED) {
		te_port_wake(sync);
	} else if (outcome == TE_OVER_BUDGET) {
		sync->rest_until = search->now + BREATHER;
		te_port_remind(sync, sync->rest_until);
	} else {
		drop_search(sync);
		if (!te_port_dying(sync) &&
		    atomic_read(&sync->need) != TE_NEED_NONE)
			atomic_set(&sync->driving, TE_DRIVE_AGAIN);
	}
}

static void run_slice_in_worker(struct te_sync *sync, struct te_agenda *agenda)
{
	if (!te_worker_enter(sync))
		return;
	run_slice(sync, TE_DRIVER_STAND_IN, agenda);
	te_worker_leave(sync);
}

static void wind_up(struct te_sync *sync)
{
	drop_search(sync);
	if (sync->bought || sync->heat)
		te_settle_time(sync);
}

/*
 * Do what is due for @sync. Any thread may, and none waits for another: if one is at
 * it already, that one goes round again.
 */
void te_drive(struct te_sync *sync, enum te_driver driver,
	      struct te_agenda *agenda)
{
	u32 laps = 0;
	int driving;

	if (atomic_xchg(&sync->driving, TE_DRIVE_AGAIN) != TE_UNDRIVEN)
		return;
	do {
		driving = TE_DRIVEN;
		atomic_xchg(&sync->driving, driving);
		if (te_sync_is_waiting(sync)) {
			/* Nobody can keep a driver here by asking again and again. */
			if (++laps > 4)
				te_port_wake(sync);
			else if (driver == TE_DRIVER_STAND_IN)
				run_slice_in_worker(sync, agenda);
			else
				run_slice(sync, driver, agenda);
		}
		if (!te_sync_is_waiting(sync))
			wind_up(sync);
	} while (!atomic_try_cmpxchg(&sync->driving, &driving, TE_UNDRIVEN));
}
