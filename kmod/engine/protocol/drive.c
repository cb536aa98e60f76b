// SPDX-License-Identifier: GPL-2.0
/*
 * When a sync searches, for how long, and at whose expense.
 *
 * Round 0 is quick: partners oldest first, with a budget linear in those it meets.
 * Nearly every search ends there. If not, each later round has twice the budget, until
 * one ends within it. Odd rounds deepen, so that a short transaction is found beside an
 * endless tree; even ones shuffle, so that a long one is found beside a barren subtree.
 * Round 1 follows at once. The others follow a pause, on time bought from the throttle.
 */
#include "engine/protocol/internal.h"
#include "engine/search/search.h"

#define PAUSE (50 * TE_MSEC)
/* What the first two rounds of a fresh search may take before the throttle applies. */
#define FREE_TIME (50 * TE_MSEC)
/* The longest that a search runs before its driver looks for signals. */
#define SLICE (2 * TE_MSEC)
#define FIRST_SLICE (250 * TE_USEC)
/* What the wake-up for a slice of free time costs. */
#define FREE_OVERHEAD (50 * TE_USEC)
/* A continuation that takes longer than this is not the search's doing. */
#define MAX_UPCALL_PRICE (1500 * TE_USEC)
#define LAST_ROUND 48

static void drop_search(struct te_sync *sync)
{
	struct te_search *search = sync->search;

	if (search) {
		WRITE_ONCE(sync->search, NULL);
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

static void next_round(struct te_search *search)
{
	search->round += search->round < LAST_ROUND ? 1 : -1;
	search->spent = 0;
	search->depth = search->round % 2;
	search->salt = search->depth ? 0 : te_mix(search->now) | 1;
	te_search_clear(search);
}

/* A pass has tried everything. Returns TE_EXHAUSTED if the search has, too. */
static enum te_outcome after_pass(struct te_search *search)
{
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
	if (search->cut) {
		search->depth += 1 + search->depth / 4;
		return TE_STALE;
	}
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
			next_round(search);
			if (search->round == 1)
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

/* Buy the sync its next slice, for use from the time @earliest at best. */
static void buy_slice(struct te_sync *sync, u64 now, u64 earliest)
{
	u64 amount = min(FIRST_SLICE + sync->bought, SLICE);
	u64 from = max(te_buy_time(sync->account, amount, now), earliest);

	atomic64_set(&sync->paid_from, (s64)from);
	sync->credit = (s64)amount;
	sync->bought += amount;
	if (from > now)
		te_port_note_throttle(sync, from - now);
}

/* Whether the sync has search time to use now. If not, there will be a reminder. */
static bool has_credit(struct te_sync *sync, u64 now)
{
	if (!sync->credit)
		buy_slice(sync, now, now);
	if (!te_sync_is_throttled(sync, now))
		return true;
	te_port_remind(sync, atomic64_read(&sync->paid_from));
	return false;
}

/* One step can take far longer than a slice. The user's next purchase waits for that. */
static void pay_overdraft(struct te_sync *sync, u64 now)
{
	if (sync->credit >= 0)
		return;
	te_buy_time(sync->account, -sync->credit, now);
	sync->bought -= sync->credit;
	sync->credit = 0;
}

/* The search that the sync should run now, if any. */
static struct te_search *due_search(struct te_sync *sync, u64 now,
				    struct te_agenda *agenda)
{
	struct te_search *search = sync->search;
	bool fresh = false;

	/* A quick round is left to finish, as it may be in the middle of a long relay. */
	if (!search || search->round)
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
	search->free_time = fresh ? FREE_TIME : 0;
	WRITE_ONCE(sync->search, search);
	return search;
}

/* While a search waited for an answer, one thread was busy with that and one with its sleep. */
static u64 upcall_price(const struct te_search *search, u64 now)
{
	return search->blocker ?
		       min(2 * (now - search->now), MAX_UPCALL_PRICE) :
		       0;
}

/* Run one slice of the sync's search, and see to it that the next is not forgotten. */
static void run_slice(struct te_sync *sync, enum te_driver driver,
		      struct te_agenda *agenda)
{
	u64 now = te_port_now();
	struct te_search *search;
	enum te_outcome outcome;
	s64 *allowance;

	if (now >= (u64)atomic64_read(&sync->alarm))
		te_sync_ring_alarm(sync, now);
	search = due_search(sync, now, agenda);
	if (!search)
		return;
	allowance = &search->free_time;
	if (*allowance <= 0 || driver == TE_DRIVER_STAND_IN) {
		if (!has_credit(sync, now))
			return;
		allowance = &sync->credit;
		*allowance -= (s64)upcall_price(search, now);
	}

	search->now = now;
	outcome = run_passes(search,
			     now + min_t(u64, max_t(s64, *allowance, 0), SLICE),
			     agenda);
	if (!te_sync_is_waiting(sync))
		return;
	*allowance -= (s64)(te_port_now() - now);
	*allowance -= allowance == &sync->credit ? TE_PAID_OVERHEAD :
						   FREE_OVERHEAD;
	pay_overdraft(sync, now);

	if (outcome == TE_BLOCKED) {
		if (search->blocked_until < TE_FOREVER)
			te_port_remind(sync, search->blocked_until);
	} else if (outcome == TE_PAUSED) {
		te_port_wake(sync);
	} else if (outcome == TE_OVER_BUDGET) {
		search->free_time = 0;
		sync->rest_until = search->now + PAUSE;
		te_port_remind(sync, sync->rest_until);
	} else {
		drop_search(sync);
		if (!te_port_dying(sync) &&
		    atomic_read(&sync->need) != TE_NEED_NONE)
			atomic_set(&sync->driving, TE_DRIVE_AGAIN);
	}
}

/*
 * A slice that was bought long ago knows nothing of what workers have done for the
 * user since. So they go one at a time, and each only once all that has been earned.
 */
static void run_slice_in_worker(struct te_sync *sync, struct te_agenda *agenda)
{
	struct te_account *account = sync->account;
	u64 now = te_port_now();
	s64 earned = atomic64_read(&account->worked_until);

	if (!has_credit(sync, now))
		return;
	if (earned > (s64)now || test_and_set_bit(0, &account->worker)) {
		buy_slice(sync, now, max(earned, (s64)(now + SLICE)));
		te_port_remind(sync, atomic64_read(&sync->paid_from));
		return;
	}
	run_slice(sync, TE_DRIVER_STAND_IN, agenda);
	test_and_clear_bit(0, &account->worker);
}

static void wind_up(struct te_sync *sync)
{
	drop_search(sync);
	if (sync->bought && te_sync_state(sync) == TE_COMMITTED)
		te_refund_time(sync->account, sync->bought);
	sync->bought = 0;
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
