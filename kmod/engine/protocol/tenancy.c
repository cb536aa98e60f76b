// SPDX-License-Identifier: GPL-2.0
/* What a host does to pools and their lines outside any transaction. */
#include "engine/protocol/internal.h"

/* The open file @holder is closed. Its leases pass to @heir, unless that is NULL or has ended. */
void te_holder_close(struct te_holder *holder, struct te_holder *heir,
		     enum te_ending ending)
{
	struct te_agenda agenda;

	te_agenda_init(&agenda);
	if (heir)
		te_holder_hand_down(holder, heir, ending, &agenda);
	else
		te_holder_end_leases(holder, ending, &agenda);
	te_agenda_run(&agenda);
}

/* See struct te_resize_args. If the pool needs more memory, @account pays for it. */
int te_resize_pool(struct te_pool *pool, struct te_account *account, u32 size)
{
	struct te_agenda agenda;
	int err;

	if (!size || size > TE_MAX_SLOTS)
		return -ERANGE;
	te_agenda_init(&agenda);
	te_port_lock(&pool->object.latch);
	err = te_pool_set_size(pool, account, size);
	te_port_unlock(&pool->object.latch);
	te_agenda_add_object(&agenda, &pool->object);
	te_agenda_run(&agenda);
	return err;
}

/* The first sync in line behind place *@seq, with a reference; or NULL. */
static struct te_sync *next_waiting(struct te_object *object, u64 *seq)
{
	const struct te_point *point;
	struct te_sync *sync = NULL;

	spin_lock(&object->lock);
	list_for_each_entry(point, &object->index[TE_IN_LINE].points, link) {
		if (point->seq > *seq) {
			*seq = point->seq;
			sync = te_sync_get(point->graph->sync);
			break;
		}
	}
	spin_unlock(&object->lock);
	return sync;
}

/* Abort with EACCES the syncs now in the line of @pool that it no longer @admits. */
void te_pool_turn_away(struct te_pool *pool,
		       bool (*admits)(const struct te_sync *sync, void *data),
		       void *data)
{
	u64 seq = 0, last = READ_ONCE(pool->object.seq);
	struct te_agenda agenda;
	struct te_sync *sync;

	te_agenda_init(&agenda);
	while (seq < last && (sync = next_waiting(&pool->object, &seq))) {
		if (seq <= last && !admits(sync, data))
			te_sync_fail(sync, -EACCES, &agenda);
		te_sync_put(sync);
		te_port_relax();
	}
	te_agenda_run(&agenda);
}

static void kick_lines(const struct te_point *offers)
{
	for (; offers; offers = offers->older) {
		if (te_may_hold_up(offers))
			offers->object->ops->kick_line(offers->object);
	}
}

/*
 * Have those search again who may have been waiting for @sync to go first. No step of an
 * answer is unconditional, so none of those keeps its turn.
 */
static void step_aside(struct te_sync *sync)
{
	te_port_lock(&sync->latch);
	if (te_sync_is_waiting(sync))
		kick_lines(sync->offers);
	te_port_unlock(&sync->latch);
}

/**
 * te_sync_look_again() - undo what the lines have assumed of a sync, if it is no longer so
 * @sync: a started sync, for which te_port_look_again() has been called
 *
 * Return: whether some assumption still stands, so that the host must call this again.
 */
bool te_sync_look_again(struct te_sync *sync)
{
	if (!te_sync_is_waiting(sync))
		return false;
	if (sync->on_behalf && READ_ONCE(sync->on_behalf->ended)) {
		te_sync_abort(sync, -ESRCH);
		return false;
	}
	if (!te_port_halted(sync)) {
		if (test_and_clear_bit(TE_ASSUMED_HALTED, &sync->assumed))
			te_sync_kick(sync);
	} else if (test_and_clear_bit(TE_ASSUMED_RUNNING, &sync->assumed)) {
		step_aside(sync);
	}
	return READ_ONCE(sync->assumed);
}
