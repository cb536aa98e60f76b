// SPDX-License-Identifier: GPL-2.0
/*
 * Who counts in a pool's line. A process that cannot run would sit on a lease for as long as
 * it is halted, so it gets none and keeps none from others. It stays in the index, and so has
 * its old place when it runs again.
 *
 * No host is told of every halt, nor of its end. So each answer that is relied on leaves a
 * mark on the sync, and the host looks at a marked one until te_sync_look_again() is content.
 */
#include "engine/objects/line.h"

static void assume(struct te_sync *sync, enum te_assumption assumption)
{
	if (!test_bit(assumption, &sync->assumed) &&
	    !test_and_set_bit(assumption, &sync->assumed))
		te_port_look_again(sync);
}

bool te_sync_is_passed_over(struct te_sync *sync)
{
	if (!te_port_halted(sync))
		return false;
	assume(sync, TE_ASSUMED_HALTED);
	return true;
}

/* Whether a waiting take or conversion keeps what it asks for from those behind it. */
bool te_keeps_its_turn(const struct te_point *step)
{
	struct te_sync *sync = step->graph->sync;

	lockdep_assert_held(&step->object->lock);
	if (!te_is_unconditional(step) || !te_sync_is_waiting(sync) ||
	    step->arg > te_pool_of(step->object)->size ||
	    READ_ONCE(te_holder_of(step)->ended) || te_port_dying(sync) ||
	    te_sync_is_passed_over(sync))
		return false;
	assume(sync, TE_ASSUMED_RUNNING);
	return true;
}

/* For a take or a conversion in a new graph. The event's graph lasts as long as its sync. */
int te_review_holder(const struct te_point *step)
{
	struct te_sync *sync = step->graph->sync;

	if (!step->holder)
		return 0;
	if (!step->holder->is_file && !step->graph->question &&
	    !sync->on_behalf)
		sync->on_behalf = step->holder;
	return READ_ONCE(step->holder->ended) ? -ESRCH : 0;
}
