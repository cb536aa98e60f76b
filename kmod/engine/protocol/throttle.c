// SPDX-License-Identifier: GPL-2.0
/*
 * How much time a search gets, and who pays for it.
 *
 * A fresh search has a little time for nothing. After that it runs on credit, which it buys
 * from its user's share of a CPU. A partner's thread and a worker always pay the full
 * price. The owner's own thread pays nothing while the user is cool, and more and more of
 * it as the user's searches go on failing: see te_own_rate().
 */
#include "engine/protocol/internal.h"
#include "engine/search/search.h"

#define FIRST_SLICE (250 * TE_USEC)
/* What the wake-up for a slice of free time costs. */
#define FREE_OVERHEAD (50 * TE_USEC)
/* A continuation that takes longer than this is not the search's doing. */
#define MAX_UPCALL_WAIT (750 * TE_USEC)

/* For how much of its time a search keeps the user's older ones back. */
#define SPRINT (1000 * TE_MSEC)
/* They take it to have ended if it has not run for this long. */
#define SPRINT_GAP (25 * TE_MSEC)
/* Each of them steps aside for this long, and at most this often. */
#define ASIDE (100 * TE_MSEC)
#define MAX_ASIDES 20

/* Buy the sync its next slice, for use from the time @earliest at best. */
static void buy_slice(struct te_sync *sync, enum te_driver driver, u64 now,
		      u64 earliest)
{
	u64 amount = min(FIRST_SLICE + sync->bought, TE_SLICE);
	u64 from = te_buy_time(sync->account, amount, driver != TE_DRIVER_OWNER,
			       now);

	from = max(from, earliest);
	atomic64_set(&sync->paid_from, (s64)from);
	sync->credit = (s64)amount;
	sync->bought += amount;
	if (from <= now)
		return;
	te_port_note_throttle(sync, from - now);
	if (!atomic64_read(&sync->throttled_since))
		atomic64_set(&sync->throttled_since, (s64)now);
}

/* Whether the sync has search time to use now. If not, there will be a reminder. */
static bool has_credit(struct te_sync *sync, enum te_driver driver, u64 now)
{
	if (!sync->credit)
		buy_slice(sync, driver, now, now);
	if (!te_sync_is_throttled(sync, now))
		return true;
	te_sync_remind(sync, atomic64_read(&sync->paid_from));
	return false;
}

/*
 * A transaction that has just become possible has the newest sync in it, and older searches
 * mostly go over the same ground. So a user's hard searches let the newest go first.
 */
static bool steps_aside(struct te_search *search, u64 now)
{
	struct te_sync *sync = search->origin;
	struct te_account *account = sync->account;

	if (now < (u64)atomic64_read(&account->sprint_until) &&
	    sync->born < (u64)atomic64_read(&account->sprinter)) {
		if (search->trial || search->polls ||
		    search->asides == MAX_ASIDES)
			return false;
		search->asides++;
		sync->rest_until = now + ASIDE;
		te_port_remind(sync, sync->rest_until);
		return true;
	}
	if (sync->heat < SPRINT) {
		atomic64_set(&account->sprinter, (s64)sync->born);
		atomic64_set(&account->sprint_until, (s64)(now + SPRINT_GAP));
	}
	return false;
}

/* A partner never waits for credit, since the owner may need none. */
static bool may_run_on_credit(struct te_sync *sync,
			      const struct te_slice *slice)
{
	u64 now = slice->began;

	if (slice->driver == TE_DRIVER_OWNER && !slice->own_rate) {
		atomic64_set(&sync->paid_from, 0);
		atomic64_set(&sync->throttled_since, 0);
		return true;
	}
	if (slice->driver == TE_DRIVER_PARTNER &&
	    (te_sync_is_throttled(sync, now) ||
	     (!sync->credit && te_account_delay(sync->account, now)))) {
		te_port_wake(sync);
		return false;
	}
	return has_credit(sync, slice->driver, now);
}

static u32 rate_of(const struct te_slice *slice)
{
	return slice->driver == TE_DRIVER_OWNER ? slice->own_rate :
						  TE_FULL_RATE;
}

/**
 * te_slice_begin() - see whether a search may run now, and for how long
 * @slice: has its driver and its beginning, and gets the rest
 * @search: the search
 *
 * Return: whether it may. If not, the sync will be driven again when it may.
 */
bool te_slice_begin(struct te_slice *slice, struct te_search *search)
{
	struct te_sync *sync = search->origin;
	u64 now = slice->began, length = TE_SLICE;

	slice->waited = search->blocker ? now - search->now : 0;
	slice->own_rate = te_own_rate(sync->account, now);
	if (te_search_is_hard(search) && slice->driver != TE_DRIVER_STAND_IN &&
	    !slice->own_rate && steps_aside(search, now))
		return false;
	slice->free = search->free_time > 0 &&
		      slice->driver != TE_DRIVER_STAND_IN;
	if (slice->free) {
		slice->until = now + min_t(u64, search->free_time, length);
		return true;
	}

	if (!may_run_on_credit(sync, slice))
		return false;
	if (rate_of(slice))
		length = min(length, (u64)((u32)sync->credit / rate_of(slice)) *
					     TE_FULL_RATE);
	slice->until = now + length;
	return true;
}

/*
 * How much of the @span before @now has yet to be counted as heat. A slice includes the time
 * that its thread was preempted, so searches that share a CPU would count each other's.
 */
static u64 uncounted(struct te_account *account, u64 span, u64 now)
{
	u64 counted = atomic64_read(&account->heated_until);

	if (now <= counted)
		return 0;
	atomic64_set(&account->heated_until, (s64)now);
	return min(span, now - counted);
}

/* The search has run until @now. */
void te_slice_end(const struct te_slice *slice, struct te_search *search,
		  u64 now)
{
	u64 ran = now - slice->began;
	u64 waited = min(slice->waited, MAX_UPCALL_WAIT), price;
	struct te_sync *sync = search->origin;
	u32 overhead_rate = slice->own_rate;

	search->worked += min(ran, TE_SLICE) + waited;
	if (slice->free) {
		search->free_time -= (s64)(ran + FREE_OVERHEAD);
		return;
	}
	if (slice->own_rate < TE_FULL_RATE) {
		/* On the slope it counts double, or the cooling would keep it from the foot. */
		u64 heat = uncounted(sync->account, ran + waited, now) *
			   (slice->own_rate ? 2 : 1);

		te_add_heat(sync->account, heat, now);
		sync->heat += heat;
	}

	/* While it waited for an answer, one thread was busy with that and one with its sleep. */
	if (slice->driver == TE_DRIVER_STAND_IN)
		overhead_rate = TE_FULL_RATE;
	price = ran * rate_of(slice) +
		(2 * waited + TE_PAID_OVERHEAD) * overhead_rate;
	sync->credit -= (s64)(price / TE_FULL_RATE);
	if (sync->credit >= 0)
		return;
	/* One step can take far longer than a slice. The user's next purchase waits for that. */
	te_buy_time(sync->account, -sync->credit, true, now);
	sync->bought -= sync->credit;
	sync->credit = 0;
}

/*
 * A slice that was bought long ago knows nothing of what workers have done for the
 * user since. So they go one at a time, and each only once all that has been earned.
 * After true, call te_worker_leave().
 */
bool te_worker_enter(struct te_sync *sync)
{
	struct te_account *account = sync->account;
	u64 now = te_port_now();
	s64 earned = atomic64_read(&account->worked_until);

	if (!has_credit(sync, TE_DRIVER_STAND_IN, now))
		return false;
	if (earned <= (s64)now && !test_and_set_bit(0, &account->worker))
		return true;
	buy_slice(sync, TE_DRIVER_STAND_IN, now,
		  max(earned, (s64)(now + TE_SLICE)));
	te_port_remind(sync, atomic64_read(&sync->paid_from));
	return false;
}

void te_worker_leave(struct te_sync *sync)
{
	test_and_clear_bit(0, &sync->account->worker);
}

/*
 * The sync has ended. Its searches count against its user only if they are likely to be
 * made again in vain: if it has run into its deadline or into a limit on size.
 */
void te_settle_time(struct te_sync *sync)
{
	int error = sync->error;

	if (sync->bought && !error)
		te_refund_time(sync->account, sync->bought);
	if (sync->heat && error != -ETIMEDOUT && error != -EOVERFLOW &&
	    error != -EUSERS && error != -EDQUOT)
		te_refund_heat(sync->account, sync->heat);
	sync->bought = 0;
	sync->heat = 0;
}

/* Have the sync driven at @when, or sooner if a trial of its search must be decided by then. */
void te_sync_remind(struct te_sync *sync, u64 when)
{
	const struct te_search *search = sync->search;

	if (search && search->trial && te_search_is_hard(search))
		when = min(when, search->trial->until);
	if (when < TE_FOREVER)
		te_port_remind(sync, when);
}
