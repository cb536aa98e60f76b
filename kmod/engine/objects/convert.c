// SPDX-License-Identifier: GPL-2.0
/*
 * The conversion of a lease between sharing its pool and holding it alone. The lease changes
 * in place, so there is no moment without it, and the line behind it stays as it is. All who
 * are in line may be waiting for this lease, so a conversion cannot wait for them.
 *
 * An attempt that must end in an error passes, and leaves that in te_change.number for the
 * commit to report. Otherwise the lease is in te_change.item.
 */
#include "engine/objects/line.h"

/* The holder's newest lease on the pool of @step, or NULL. It may go at any moment. */
static struct te_lease *find_lease(const struct te_point *step, u32 *nr_slots)
{
	struct te_holder *holder = te_holder_of(step);
	struct te_lease *lease, *found = NULL;

	spin_lock(&holder->lock);
	list_for_each_entry(lease, &holder->leases, in_holder) {
		if (&lease->pool->object == step->object) {
			*nr_slots = READ_ONCE(lease->nr_slots);
			found = lease;
			break;
		}
	}
	spin_unlock(&holder->lock);
	return found;
}

/* Whether the leases beside one of @nr_slots allow what @step asks for. */
static bool others_allow(const struct te_pool *pool,
			 const struct te_point *step, u32 nr_slots)
{
	lockdep_assert_held(&pool->object.lock);
	return pool->nr_held == nr_slots &&
	       (!step->arg || pool->nr_sharers == !nr_slots);
}

/* Each would wait for the other's lease, and a halted one goes on waiting when it runs again. */
static bool has_older_rival(const struct te_point *step)
{
	const struct te_point *other;

	lockdep_assert_held(&step->object->lock);
	list_for_each_entry(other, &step->object->index[TE_WATCHERS].points,
			    link) {
		const struct te_sync *sync = other->graph->sync;

		if (other->op != TE_OP_CONVERT)
			continue;
		if (sync == step->graph->sync)
			break;
		if (te_holder_of(other) != te_holder_of(step) &&
		    !READ_ONCE(te_holder_of(other)->ended) &&
		    te_sync_is_waiting(sync) && !te_port_dying(sync))
			return true;
	}
	return false;
}

static bool attempt_convert(struct te_change *convert, u32 nr_earlier)
{
	const struct te_point *step = convert->step;
	struct te_pool *pool = te_pool_of(step->object);
	bool allowed = true;
	u32 nr_slots = 0;

	convert->item = find_lease(step, &nr_slots);
	convert->number = convert->item ? 0 : -ENOLCK;
	for (const struct te_change *c = convert - nr_earlier; c < convert;
	     c++) {
		if (c->step->object != step->object)
			continue;
		if (c->holder == convert->holder)
			convert->number = -ENOLCK;
		else if (c->step->op != TE_OP_GIVE)
			allowed &= !step->arg && !c->step->arg;
	}
	if (convert->number)
		return true;
	if (step->arg && te_is_passed_over(step))
		return false;

	spin_lock(&pool->object.lock);
	if (!others_allow(pool, step, nr_slots)) {
		allowed = false;
		convert->number = has_older_rival(step) ? -EDEADLK : 0;
	}
	spin_unlock(&pool->object.lock);
	return allowed || convert->number;
}

static int reserve_convert(struct te_change *convert)
{
	if (convert->number)
		return convert->number;
	if (convert->step->arg && te_is_passed_over(convert->step))
		return -EAGAIN;
	return 0;
}

static void apply_convert(struct te_change *convert)
{
	te_lease_convert(convert->item, convert->step->arg);
}

static void release_convert(struct te_change *convert __always_unused,
			    bool applied __always_unused)
{
}

static int check_convert(struct te_point *step)
{
	if (step->arg != !(step->flags & TE_NODE_SHARED))
		return -EINVAL;
	return step->arg && (step->rights & TE_SHUT_OUT) ? -EACCES : 0;
}

static int review_convert(const struct te_point *step)
{
	int err = te_review_holder(step);
	u32 nr_slots;

	if (err || step->graph->question)
		return err;
	return find_lease(step, &nr_slots) ? 0 : -ENOLCK;
}

const struct te_step_ops te_convert_ops = {
	.rights = TE_RIGHT_RECV,
	.traits = TE_UNPARTNERED,
	.role = TE_WATCHERS,
	.ahead_of_line = true,
	.check = check_convert,
	.review = review_convert,
	.attempt = attempt_convert,
	.reserve = reserve_convert,
	.apply = apply_convert,
	.release = release_convert,
};
