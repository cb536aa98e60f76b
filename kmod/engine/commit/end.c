// SPDX-License-Identifier: GPL-2.0
/* The end of a sync, by a commit or an abort: it leaves the indexes, and its owner is told. */
#include "engine/base/keep.h"
#include "engine/base/memo.h"
#include "engine/commit/commit.h"
#include "engine/objects/index.h"

void te_withdraw_offers(struct te_point *offers, struct te_agenda *agenda)
{
	for (struct te_point *point = offers; point; point = point->older) {
		if (!point->object)
			continue;
		te_index_remove(point);
		/* It held up those behind it. */
		if (te_may_hold_up(point))
			te_agenda_add_object(agenda, point->object);
	}
}

/* Let the searches go on that wait for this sync's question. */
void te_sync_unblock(struct te_sync *sync, struct te_agenda *agenda)
{
	lockdep_assert_held(&sync->lock);
	while (!list_empty(&sync->blocked)) {
		struct te_sync *other = list_first_entry(
			&sync->blocked, struct te_sync, in_blocked);

		list_del_init(&other->in_blocked);
		te_agenda_add_sync(agenda, other);
	}
}

/* Take a sync that the caller has ended out of the indexes, but for a kept one's event. */
void te_sync_withdraw(struct te_sync *sync, struct te_agenda *agenda)
{
	struct te_memo *memo = NULL;

	if (!te_sync_stays(sync))
		te_withdraw_offers(sync->offers, agenda);
	if (te_graph_has(sync->graph, TE_OP_CALL)) {
		spin_lock(&sync->lock);
		memo = sync->memo;
		te_sync_unblock(sync, agenda);
		spin_unlock(&sync->lock);
	}
	if (memo)
		te_withdraw_offers(memo->offers, agenda);
}

/* Then tell its owner, and let it go. */
void te_sync_retire(struct te_sync *sync, struct te_agenda *agenda)
{
	te_port_notify(sync);

	/* Pairs with te_drive(): either it sees the end, or we see it or its search. */
	smp_mb();
	if (atomic_read_acquire(&sync->driving) != TE_UNDRIVEN ||
	    READ_ONCE(sync->search))
		te_agenda_add_sync(agenda, sync);
	te_sync_put(sync);
}

/* Abort the sync with the negative @error, unless it has ended. */
void te_sync_fail(struct te_sync *sync, int error, struct te_agenda *agenda)
{
	bool waiting;

	te_port_lock(&sync->latch);
	waiting = te_sync_is_waiting(sync);
	if (waiting) {
		sync->error = error;
		te_sync_end(sync, TE_ABORTED);
	}
	te_port_unlock(&sync->latch);

	if (waiting) {
		te_port_note_abort(sync);
		te_sync_withdraw(sync, agenda);
		te_sync_retire(sync, agenda);
	}
}
