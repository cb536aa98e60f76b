// SPDX-License-Identifier: GPL-2.0
/*
 * The give: which of its holder's leases it ends. Only the holder's own list is ever
 * walked, so the leases of others cost it nothing.
 *
 * A holder's leases on a pool have numbers, which rise from the oldest to the newest.
 * Those that it has end at -1, and those that the transaction takes for it begin at 0.
 * A give keeps its lease's number in te_change.number. If that is negative the lease is
 * in te_change.item; otherwise it is in that of the take, which has the same number.
 */
#include "engine/objects/pool.h"

static bool includes(const u32 *slots, u32 count, u32 slot)
{
	for (u32 i = 0; i < count; i++) {
		if (slots[i] == slot)
			return true;
	}
	return slot == TE_ANY_SLOT;
}

/* The newest lease with the slot of @give and a number up to *@number, which is set to its own. */
static struct te_lease *find_held(struct te_holder *holder,
				  const struct te_point *give, s32 *number)
{
	struct te_lease *lease, *found = NULL;
	s32 at = 0;

	spin_lock(&holder->lock);
	list_for_each_entry(lease, &holder->leases, in_holder) {
		if (&lease->pool->object == give->object && --at <= *number &&
		    includes(lease->slots, lease->nr_slots, give->arg)) {
			found = lease;
			break;
		}
	}
	spin_unlock(&holder->lock);
	*number = at;
	return found;
}

/* Whether @other is an @op by the holder of @give, on its pool. */
static bool is_own(const struct te_change *other, enum te_op op,
		   const struct te_change *give)
{
	return other->step->op == op &&
	       other->step->object == give->step->object &&
	       other->holder == give->holder;
}

/* Whether earlier gives have ended all the leases from number @first up to @end. */
static bool all_given(const struct te_change *give, u32 nr_earlier, s32 first,
		      s32 end)
{
	s32 left = end - first;

	for (const struct te_change *c = give - nr_earlier; c < give; c++)
		left -= is_own(c, TE_OP_GIVE, give) && c->number >= first &&
			c->number < end;
	return !left;
}

/* The highest number below @end that no earlier give has used, by bisection. */
static s32 newest_kept(const struct te_change *give, u32 nr_earlier, s32 end)
{
	s32 low = end - (s32)nr_earlier, high = end;

	while (low < high) {
		s32 middle = low + (high - low) / 2;

		if (all_given(give, nr_earlier, middle, end))
			high = middle;
		else
			low = middle + 1;
	}
	return low - 1;
}

static bool attempt_give(struct te_change *give, u32 nr_earlier)
{
	u32 slot = give->step->arg;

	give->number = -1;
	for (const struct te_change *c = give - nr_earlier; c < give; c++) {
		if (is_own(c, TE_OP_TAKE, give) &&
		    includes(c->data, c->step->arg, slot))
			give->number = c->number;
	}
	if (slot == TE_ANY_SLOT)
		give->number = newest_kept(give, nr_earlier, give->number + 1);
	if (give->number < 0) {
		give->item = find_held(give->holder, give->step, &give->number);
		if (!give->item)
			return false;
	}
	return !all_given(give, nr_earlier, give->number, give->number + 1);
}

static void apply_give(struct te_change *give)
{
	const struct te_change *take = give;

	if (give->number >= 0) {
		do
			take--;
		while (!is_own(take, TE_OP_TAKE, give) ||
		       take->number != give->number);
		give->item = take->item;
	}
	te_lease_end(give->item, TE_ENDED_GIVEN);
}

static void release_give(struct te_change *give, bool applied)
{
	if (applied)
		te_lease_free(give->item);
}

static int check_give(struct te_point *give)
{
	if (give->arg == TE_ANY_SLOT)
		return 0;
	return give->arg < READ_ONCE(te_pool_of(give->object)->capacity) ?
		       0 :
		       -ERANGE;
}

/* Giving what the process does not hold, and could not take on the way, is a mistake. */
static int review_give(const struct te_point *give)
{
	const struct te_graph *graph = give->graph;
	s32 number = -1;

	if (graph->question || te_graph_has(graph, TE_OP_TAKE) ||
	    te_graph_has(graph, TE_OP_CALL))
		return 0;
	return find_held(te_holder_of(give), give, &number) ? 0 : -ENOLCK;
}

const struct te_step_ops te_give_ops = {
	.rights = TE_RIGHT_RECV,
	.traits = TE_UNPARTNERED | TE_UNBLOCKED,
	.role = TE_WATCHERS,
	.check = check_give,
	.review = review_give,
	.attempt = attempt_give,
	.apply = apply_give,
	.release = release_give,
};
