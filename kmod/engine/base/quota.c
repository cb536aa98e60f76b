// SPDX-License-Identifier: GPL-2.0
/* The limits, and the clock by which a user earns time to search. */
#include "engine/base/quota.h"

/* 4% of a CPU, which leaves room under the promised 5% for what is not measured. */
#define TIME_PRICE 25
/* How much search time an idle user saves up. */
#define TIME_BURST (400 * TE_MSEC)
/* How much of that workers may use at once, since no cgroup pays for their time. */
#define WORK_BURST (50 * TE_MSEC)

struct te_limits te_limits = {
	.max_message = 1 << 20,
	.max_fds = 16,
	.max_nodes = 1 << 16,
	.max_parties = 1024,
	.max_steps = 4096,
	.grace_ms = 200,
	.user_quota = 64 << 20,
};

/* A new account has its whole burst, however young the clock is. */
void te_account_init(struct te_account *account)
{
	atomic_long_set(&account->bytes, 0);
	atomic64_set(&account->paid_until, -(s64)(TIME_BURST * TIME_PRICE));
	atomic64_set(&account->worked_until, -(s64)(WORK_BURST * TIME_PRICE));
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
 * Reserve @amount of search time, and return when it may be used. Reservations
 * queue, so no search of a user is starved by that user's others.
 */
u64 te_buy_time(struct te_account *account, u64 amount, u64 now)
{
	s64 start = wind(&account->paid_until, TIME_BURST, amount, now);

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
