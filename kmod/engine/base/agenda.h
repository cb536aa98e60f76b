/* SPDX-License-Identifier: GPL-2.0 */
/* How a lower layer asks for searches to be run, without calling them. */
#ifndef TE_ENGINE_AGENDA_H
#define TE_ENGINE_AGENDA_H

#include "engine/base/sync.h"

/**
 * struct te_agenda - searches that the current thread has made worth running
 * @syncs: to be driven, in order
 * @last: the end of that list
 * @objects: whose waiters are to be served
 * @own: the sync that this thread owns, if it has one here
 * @favours: how many more searches of others this thread will run
 * @until: when it stops doing so; 0 before the first
 *
 * An answer lets other searches go on, and a commit frees slots. Running those
 * searches on the spot saves a context switch each, and keeps a line's order.
 * One leads to the next, so they are queued here rather than on the stack.
 */
struct te_agenda {
	struct te_agenda_link *syncs;
	struct te_agenda_link **last;
	struct te_agenda_link *objects;
	const struct te_sync *own;
	u32 favours;
	u64 until;
};

static inline void te_agenda_init(struct te_agenda *agenda)
{
	*agenda = (struct te_agenda){ .last = &agenda->syncs, .favours = 128 };
}

/* What is on another thread's agenda already will be seen to there. */
static inline void te_agenda_add_sync(struct te_agenda *agenda,
				      struct te_sync *sync)
{
	if (test_and_set_bit(0, &sync->on_agenda.queued))
		return;
	te_sync_get(sync);
	sync->on_agenda.next = NULL;
	*agenda->last = &sync->on_agenda;
	agenda->last = &sync->on_agenda.next;
}

/* The object or its line has changed. Whoever joins an index later sees that anyway. */
static inline void te_agenda_add_object(struct te_agenda *agenda,
					struct te_object *object)
{
	if (!READ_ONCE(object->index[TE_IN_LINE].count) &&
	    !READ_ONCE(object->index[TE_POSTERS].count) &&
	    !READ_ONCE(object->index[TE_WATCHERS].count))
		return;
	if (test_and_set_bit(0, &object->on_agenda.queued))
		return;
	te_object_get(object);
	object->on_agenda.next = agenda->objects;
	agenda->objects = &object->on_agenda;
}

#endif /* TE_ENGINE_AGENDA_H */
