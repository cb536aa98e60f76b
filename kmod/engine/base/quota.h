/* SPDX-License-Identifier: GPL-2.0 */
/* Limits, and each user's share of memory and CPU. */
#ifndef TE_ENGINE_QUOTA_H
#define TE_ENGINE_QUOTA_H

#include "engine/port.h"

#define TE_USEC 1000ULL
#define TE_MSEC 1000000ULL

#define TE_MAX_SLOTS 65536U

/*
 * See struct te_info and te(4). They may change at any time. @plain_retries is no parameter:
 * it is how often a search goes back before it begins to prune, which only tests change.
 */
struct te_limits {
	unsigned int max_message;
	unsigned int max_fds;
	unsigned int max_nodes;
	unsigned int max_parties;
	unsigned int max_steps;
	unsigned int grace_ms;
	unsigned int decide_ms;
	unsigned int search_ms;
	unsigned int plain_retries;
	unsigned long user_quota;
};

extern struct te_limits te_limits;

#define te_limit(name) READ_ONCE(te_limits.name)

/**
 * struct te_account - what one user has used
 * @bytes: memory charged
 * @kept: the memory of its kept syncs, which counts in @bytes only while they are in use
 * @paid_until: the time by which the user will have earned the search time bought so far
 * @worked_until: the same for all the time that workers have spent on the user
 * @cool_at: the same for the time that the user's searches have had below the full price.
 *	What is left of that time is the user's heat.
 * @heated_until: the end of the last slice that has added to the heat
 * @sprinter: when the sync was born whose long search goes first
 * @sprint_until: when that stops, unless it runs again
 * @worker: bit 0 says that a worker is running one of the user's searches
 */
struct te_account {
	atomic_long_t bytes;
	atomic_long_t kept;
	atomic64_t paid_until;
	atomic64_t worked_until;
	atomic64_t cool_at;
	atomic64_t heated_until;
	atomic64_t sprinter;
	atomic64_t sprint_until;
	unsigned long worker;
};

void te_account_init(struct te_account *account);
bool te_account_is_tight(const struct te_account *account);

/* A file in flight escapes its sender's limit on descriptors, so it costs this much quota. */
#define TE_FILE_COST ((size_t)1024)

static inline bool te_add_within(atomic_long_t *sum, size_t bytes, size_t limit)
{
	long used = atomic_long_read(sum);

	do {
		if (used + bytes > limit)
			return false;
	} while (!atomic_long_try_cmpxchg(sum, &used, used + (long)bytes));
	return true;
}

static inline int te_charge(struct te_account *account, size_t bytes)
{
	if (!te_add_within(&account->bytes, bytes, te_limit(user_quota)))
		return -EDQUOT;
	return 0;
}

static inline void te_uncharge(struct te_account *account, size_t bytes)
{
	atomic_long_sub((long)bytes, &account->bytes);
}

/* What an allocation of @size may really take. */
static inline size_t te_footprint(size_t size)
{
	return roundup_pow_of_two(size);
}

/* Returns memory that is not cleared, or an error pointer. */
static inline void *te_alloc(struct te_account *account, size_t size)
{
	void *ptr;

	if (te_charge(account, te_footprint(size)))
		return ERR_PTR(-EDQUOT);
	ptr = te_port_alloc(size);
	if (!ptr) {
		te_uncharge(account, te_footprint(size));
		return ERR_PTR(-ENOMEM);
	}
	return ptr;
}

static inline void te_free(struct te_account *account, void *ptr, size_t size)
{
	te_port_free(ptr, size);
	te_uncharge(account, te_footprint(size));
}

/* A rate says how much of its time a search pays for. This is all of it. */
#define TE_FULL_RATE 1024U

u32 te_own_rate(const struct te_account *account, u64 now);
void te_add_heat(struct te_account *account, u64 amount, u64 now);
void te_refund_heat(struct te_account *account, u64 amount);
u64 te_buy_time(struct te_account *account, u64 amount, bool savings, u64 now);
void te_refund_time(struct te_account *account, u64 amount);
void te_charge_work(struct te_account *account, u64 amount, u64 now);
u64 te_account_delay(const struct te_account *account, u64 now);

#endif /* TE_ENGINE_QUOTA_H */
