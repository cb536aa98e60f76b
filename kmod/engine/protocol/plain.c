// SPDX-License-Identifier: GPL-2.0
/*
 * A sync whose whole event is a post, or a receive for which only posted messages wait.
 * There is nothing to choose, so whoever has made it possible commits it with no search.
 */
#include "engine/protocol/internal.h"

/* Others may keep taking the message first. A search knows how to pay for that. */
#define MAX_TRIES 4

static bool has_senders(const struct te_point *step)
{
	return step->op == TE_OP_RECV && READ_ONCE(te_partners_of(step)->count);
}

/* Returns 0, -ENOSPC if the step cannot be made now, or another error. */
static int pass(struct te_sync *sync, struct te_agenda *agenda)
{
	const struct te_point *step = sync->graph->points;
	struct te_change change = te_change_by(step);
	struct te_member member = { .sync = sync };
	struct te_transaction transaction = {
		.members = &member,
		.nr_members = 1,
		.nr_changes = 1,
		.changes = &change,
		.account = sync->account,
	};
	struct te_hunt hunt = {};
	int err;

	if (step->ops->hunt) {
		step->ops->hunt(step, &hunt, NULL, 0);
		if (has_senders(step))
			err = -EBUSY;
		else
			err = hunt.yield.value ? 0 : -ENOSPC;
		te_change_take(&change, &hunt);
		member.result.last = te_entry_of(0, &hunt.yield);
	} else {
		change.operand = step->literal;
		err = te_confirm(&change, &change, 1);
	}
	if (!err)
		err = te_commit(&transaction, agenda);
	te_value_release(hunt.yield.value);
	return err;
}

/* Commit @sync if it is that plain, and can. Returns whether a search could do no more. */
bool te_pass_plainly(struct te_sync *sync, struct te_agenda *agenda)
{
	const struct te_point *step = sync->graph->points;
	int err = -EAGAIN;

	if (!(step->op == TE_OP_POST && !step->source) && !te_has_stored(step))
		return false;
	for (int i = 0; i < MAX_TRIES && err == -EAGAIN; i++)
		err = te_sync_is_waiting(sync) ? pass(sync, agenda) : 0;
	return !err || err == -ENOSPC;
}
