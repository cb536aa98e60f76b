// SPDX-License-Identifier: GPL-2.0
/* Searches that one thread runs for others, in turn. */
#include "engine/objects/index.h"
#include "engine/protocol/internal.h"

/* How long a thread goes on with the searches of others. Each may add a few slices. */
#define FAVOUR_TIME (50 * TE_MSEC)

static void do_favour(struct te_agenda *agenda, struct te_sync *sync)
{
	if (!agenda->until)
		agenda->until = te_port_roughly_now() + FAVOUR_TIME;
	agenda->favours--;
	te_drive(sync,
		 sync == agenda->own ? TE_DRIVER_OWNER : TE_DRIVER_PARTNER,
		 agenda);
	if (te_port_roughly_now() >= agenda->until)
		agenda->favours = 0;
}

static void drive_next_sync(struct te_agenda *agenda)
{
	struct te_sync *sync =
		container_of(agenda->syncs, struct te_sync, on_agenda);

	agenda->syncs = sync->on_agenda.next;
	if (!agenda->syncs)
		agenda->last = &agenda->syncs;
	test_and_clear_bit(0, &sync->on_agenda.queued);

	/* For a sync that has ended, driving is only the freeing of its search. */
	if (!te_sync_is_waiting(sync))
		te_drive(sync, TE_DRIVER_PARTNER, agenda);
	else if (agenda->favours)
		do_favour(agenda, sync);
	else
		te_port_wake(sync);
	te_sync_put(sync);
}

/* Offer the object to its line, oldest first, for as long as it has room. */
static void serve_line(struct te_agenda *agenda, struct te_object *object)
{
	struct te_sync *sync;
	u64 seq = 0;

	while (agenda->favours &&
	       (sync = object->ops->next_in_line(object, &seq))) {
		if (te_pass_plainly(sync, agenda)) {
			agenda->favours--;
		} else {
			te_sync_raise_need(sync, TE_NEED_FRESH);
			do_favour(agenda, sync);
		}
		te_sync_put(sync);
	}
	if (!agenda->favours)
		object->ops->kick_line(object);
}

static void serve_next_object(struct te_agenda *agenda)
{
	struct te_object *object =
		container_of(agenda->objects, struct te_object, on_agenda);

	agenda->objects = object->on_agenda.next;
	test_and_clear_bit(0, &object->on_agenda.queued);
	if (READ_ONCE(object->index[TE_WATCHERS].count))
		te_object_kick(object, TE_WATCHERS);
	serve_line(agenda, object);
	te_object_put(object);
}

void te_agenda_work_off(struct te_agenda *agenda)
{
	while (agenda->syncs || agenda->objects) {
		if (agenda->objects)
			serve_next_object(agenda);
		else
			drive_next_sync(agenda);
	}
}
