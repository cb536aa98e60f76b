// SPDX-License-Identifier: GPL-2.0
/* The limits, and the clock by which a user earns time to search. */
#include "engine/base/quota.h"

/* 4% of a CPU, which leaves room under the promised 5% for what is not measured. */
#define TIME_PRICE 25
/* How much search time an idle user saves up, for what runs in other threads. */
#define TIME_BURST (400 * TE_MSEC)
/* How much of that workers may use at once, since no cgroup pays for their time. */
#define WORK_BURST (50 * TE_MSEC)
/* What an owner's thread may use of them. It makes up for a late wake-up, and no more. */
#define OWN_BURST (2 * TE_MSEC)
/* Once a user is warm, the rate doubles with each such part of search_ms. */
#define SLOPE_PARTS 10

struct te_limits te_limits = {
	.max_message = 1 << 20,
	.max_fds = 16,
	.max_nodes = 1 << 16,
	.max_parties = 1024,
	.max_steps = 4096,
	.grace_ms = 200,
	.decide_ms = 1000,
	.search_ms = 5000,
	.plain_retries = 16,
	.user_quota = 64 << 20,
};

/* A new account has its whole burst, however young the clock is. */
void te_account_init(struct te_account *account)
{
	atomic_long_set(&account->bytes, 0);
	atomic_long_set(&account->kept, 0);
	atomic64_set(&account->paid_until, -(s64)(TIME_BURST * TIME_PRICE));
	atomic64_set(&account->worked_until, -(s64)(WORK_BURST * TIME_PRICE));
	atomic64_set(&account->cool_at, 0);
	atomic64_set(&account->heated_until, 0);
	atomic64_set(&account->sprinter, 0);
	atomic64_set(&account->sprint_until, 0);
	account->worker = 0;
}

bool te_account_is_tight(const struct te_account *account)
{
	return (unsigned long)atomic_long_read(&account->bytes) >
	       te_limit(user_quota) / 2;
}

/* Move @clock on by the price of @amount, and return where it stood. */
static s64 wind(atomic64_t *clock, u64 burst, u64 amount, u64 now)
{
	s64 earliest = (s64)now - (s64)(burst * TIME_PRICE);
	s64 old = atomic64_read(clock), start;

	do {
		start = max(old, earliest);
	} while (!atomic64_try_cmpxchg(clock, &old,
				       start + (s64)(amount * TIME_PRICE)));
	return start;
}

/*
 * The rate for a search in its owner's thread. It is 0 up to a heat of search_ms. Then it
 * starts where a search can still buy all of a CPU, and rises until it is the full one.
 */
u32 te_own_rate(const struct te_account *account, u64 now)
{
	s64 owed = atomic64_read(&account->cool_at) - (s64)now;
	/* In units of 4,096 ns these fit 32 bits, which every CPU can divide. */
	u32 heat = (u32)min_t(s64, max_t(s64, owed, 0) >> 12, ~0U) / TIME_PRICE;
	u32 cool = te_limit(search_ms) * TE_MSEC >> 12;
	u32 part = cool / SLOPE_PARTS, rate = TE_FULL_RATE / TIME_PRICE;

	if (heat < cool)
		return 0;
	for (heat -= cool; heat >= part && rate < TE_FULL_RATE; heat -= part)
		rate *= 2;
	return min(rate + rate * min(heat, part) / part, TE_FULL_RATE);
}

/* Heat wears off as slowly as search time is earned. */
void te_add_heat(struct te_account *account, u64 amount, u64 now)
{
	wind(&account->cool_at, 0, amount, now);
}

void te_refund_heat(struct te_account *account, u64 amount)
{
	atomic64_sub((s64)(amount * TIME_PRICE), &account->cool_at);
}

/*
 * Reserve @amount of search time, and return when it may be used. Reservations
 * queue, so no search of a user is starved by that user's others. Unless the user's
 * @savings may be used they are lost, since they would turn the slope into a cliff.
 */
u64 te_buy_time(struct te_account *account, u64 amount, bool savings, u64 now)
{
	s64 start = wind(&account->paid_until, savings ? TIME_BURST : OWN_BURST,
			 amount, now);

	return max(start, (s64)now);
}

/* A worker has spent @amount on the user. That is never refunded. */
void te_charge_work(struct te_account *account, u64 amount, u64 now)
{
	wind(&account->worked_until, WORK_BURST, amount, now);
}

/* A search that ends in a commit was not a failing one. */
void te_refund_time(struct te_account *account, u64 amount)
{
	atomic64_sub((s64)(min(amount, TIME_BURST) * TIME_PRICE),
		     &account->paid_until);
}

u64 te_account_delay(const struct te_account *account, u64 now)
{
	s64 delay = atomic64_read(&account->paid_until) - (s64)now;

	return delay > 0 ? delay : 0;
}
