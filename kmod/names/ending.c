// SPDX-License-Identifier: GPL-2.0
/*
 * How the last leases ended, on pools that are no more. A pool goes with its last
 * user, yet the job that starts an hour later wants to know that the one before it
 * was killed. This is a cache of a fixed size, so it pins no file and needs no quota;
 * it keeps the first 64 slots of a pool. The registry's lock guards it.
 */
#include <linux/hash.h>

#include "names/resource.h"

#define SET_BITS 8
#define WAYS 4
#define SLOTS 64

struct endings {
	struct te_file_id id;
	u64 exited;
	u64 killed;
};

/* Within a set, the newest comes first. */
static struct endings cache[1 << SET_BITS][WAYS];

static struct endings *set_of(const struct te_file_id *id)
{
	return cache[hash_64(id->ino ^ (u64)id->dev << 32, SET_BITS)];
}

void te_endings_save(const struct te_file_id *id, const struct te_pool *pool)
{
	struct endings *set = set_of(id), entry = { .id = *id };
	int victim = WAYS - 1;

	for (u32 slot = 0; slot < min_t(u32, pool->size, SLOTS); slot++) {
		if (pool->slots[slot] == TE_ENDED_EXITED)
			entry.exited |= BIT_ULL(slot);
		else if (pool->slots[slot] == TE_ENDED_KILLED)
			entry.killed |= BIT_ULL(slot);
	}
	if (!entry.exited && !entry.killed)
		return;

	/* A kill is rarer and matters more, so only another kill pushes one out. */
	while (victim >= 0 && set[victim].killed)
		victim--;
	if (victim < 0 && !entry.killed)
		return;
	memmove(set + 1, set, (victim < 0 ? WAYS - 1 : victim) * sizeof(*set));
	set[0] = entry;
}

void te_endings_restore(const struct te_file_id *id, struct te_pool *pool)
{
	struct endings *set = set_of(id);

	for (int way = 0; way < WAYS; way++) {
		if (memcmp(&set[way].id, id, sizeof(*id)))
			continue;
		for (u32 slot = 0; slot < min_t(u32, pool->size, SLOTS);
		     slot++) {
			if (set[way].killed & BIT_ULL(slot))
				pool->slots[slot] = TE_ENDED_KILLED;
			else if (set[way].exited & BIT_ULL(slot))
				pool->slots[slot] = TE_ENDED_EXITED;
		}
		memmove(set + way, set + way + 1,
			(WAYS - 1 - way) * sizeof(*set));
		memset(&set[WAYS - 1], 0, sizeof(*set));
		return;
	}
}
