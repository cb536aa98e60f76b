/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TE_ENGINE_AGENDA_H
#define TE_ENGINE_AGENDA_H

#include "engine/port.h"

struct te_pool;

/**
 * struct te_agenda - searches that the current thread has made worth running
 * @syncs: to be driven, in order
 * @last: the end of that list
 * @pools: whose waiters are to be served
 * @favours: how many more searches of others this thread will run
 * @until: when it stops doing so; 0 before the first
 *
 * An answer lets other searches go on, and a commit frees slots. Running those
 * searches on the spot saves a context switch each, and keeps a pool's order.
 * One leads to the next, so they are queued here rather than on the stack.
 */
struct te_agenda {
	struct te_sync *syncs;
	struct te_sync **last;
	struct te_pool *pools;
	u32 favours;
	u64 until;
};

static inline void te_agenda_init(struct te_agenda *agenda)
{
	*agenda = (struct te_agenda){ .last = &agenda->syncs, .favours = 128 };
}

void te_agenda_add_sync(struct te_agenda *agenda, struct te_sync *sync);
void te_agenda_add_pool(struct te_agenda *agenda, struct te_pool *pool);
void te_agenda_work_off(struct te_agenda *agenda);

static inline void te_agenda_run(struct te_agenda *agenda)
{
	if (agenda->syncs || agenda->pools)
		te_agenda_work_off(agenda);
}

#endif /* TE_ENGINE_AGENDA_H */
