// SPDX-License-Identifier: GPL-2.0
/*
 * A waiting sync whose event is straight, and has no partner to meet: it takes slots, posts,
 * or receives what has been posted. There is nothing to choose, so whoever has made it
 * possible commits it with no search.
 */
#include "engine/protocol/internal.h"
#include "engine/protocol/shortcut.h"

/* Others may keep coming first. A search knows how to pay for that. */
#define MAX_TRIES 4

/* Beside 0 and the commit's errors, the functions here return these. */
#define NOT_NOW (-ENOSPC)
#define ASK_A_SEARCH (-EBUSY)

/**
 * struct walk - the steps so far
 * @nr: the length of @changes
 * @yield: what the last of them yields
 * @slots: what each yields, if it is a take
 * @changes: each holds its value
 */
struct walk {
	u32 nr;
	struct te_yield yield;
	u32 slots[TE_STRAIGHT_STEPS];
	struct te_change changes[TE_STRAIGHT_STEPS];
};

static int add_step(struct walk *walk, const struct te_point *step)
{
	struct te_change *change = &walk->changes[walk->nr];
	u32 earlier = walk->nr++;
	struct te_hunt hunt = {};

	*change = te_change_by(step);
	if (step->source || step->yield_len > sizeof(u32) ||
	    te_may_meet_partner(step))
		return ASK_A_SEARCH;
	if (!te_needs_partner(step)) {
		change->operand = step->literal;
		change->data = &walk->slots[earlier];
		if (!te_attempt(change, earlier))
			return NOT_NOW;
		walk->yield = (struct te_yield){ .aux = change->aux };
		return 0;
	}
	if (!te_has_stored(step))
		return NOT_NOW;
	step->ops->hunt(step, &hunt, walk->changes, earlier);
	te_change_take(change, &hunt);
	change->value = hunt.yield.value;
	walk->yield = hunt.yield;
	return hunt.yield.value ? 0 : NOT_NOW;
}

static int follow(struct walk *walk, const struct te_point *point)
{
	int err;

	do {
		while (point->left)
			point = point->left;
		err = add_step(walk, point);
		point = point->next;
	} while (!err && !te_is_end(point));
	/* Only all the steps together tell whether a post has room. */
	for (u32 i = 0; i < walk->nr && !err; i++) {
		if (!te_needs_partner(walk->changes[i].step))
			err = te_confirm(&walk->changes[i], walk->changes,
					 walk->nr);
	}
	return err;
}

static int commit(struct te_sync *sync, struct walk *walk,
		  struct te_agenda *agenda)
{
	struct te_change *last = &walk->changes[walk->nr - 1];
	struct te_member member = { .sync = sync };
	struct te_transaction transaction = {
		.members = &member,
		.nr_members = 1,
		.nr_changes = walk->nr,
		.changes = walk->changes,
		.account = sync->account,
	};
	u32 len = last->step->yield_len;

	if (len) {
		struct te_value *slot = te_value_new(sync->account, len, 0);

		if (IS_ERR(slot))
			return (int)PTR_ERR(slot);
		memcpy(slot->data, last->data, len);
		last->value = slot;
		walk->yield.value = slot;
	}
	member.result.last = te_entry_of(0, &walk->yield);
	return te_commit(&transaction, agenda);
}

static int pass(struct te_sync *sync, struct te_agenda *agenda)
{
	struct walk walk __uninitialized;
	int err;

	walk.nr = 0;
	err = follow(&walk, sync->graph->points);
	if (!err)
		err = commit(sync, &walk, agenda);
	while (walk.nr)
		te_value_release(walk.changes[--walk.nr].value);
	return err;
}

/* Commit @sync if it is that plain, and can. Returns whether a search could do no more. */
bool te_pass_plainly(struct te_sync *sync, struct te_agenda *agenda)
{
	const struct te_graph *graph = sync->graph;
	int err = -EAGAIN;

	if ((graph->ops & ~(TE_STRAIGHT_OPS | 1U << TE_OP_SEQ)) ||
	    graph->nr_points > TE_STRAIGHT_NODES ||
	    graph->nr_points / 2 >= te_limit(max_steps))
		return false;
	for (int i = 0; i < MAX_TRIES && err == -EAGAIN; i++)
		err = te_sync_is_waiting(sync) ? pass(sync, agenda) : 0;
	return !err || err == NOT_NOW;
}
