// SPDX-License-Identifier: GPL-2.0
/* The points that a member passes with no partner and no choice. */
#include "engine/event/event.h"
#include "engine/search/search.h"

/* What the variable @source is bound to on the path of @member; NULL if to nothing. */
const struct te_yield *te_variable(struct te_search *search, s32 member,
				   u32 source)
{
	const struct te_frame *frame;

	for_each_note(search, te_place_of(search, member), frame) {
		const struct te_point *bind = frame->place.point;

		search->ticks++;
		if (bind->op == TE_OP_BIND &&
		    TE_SOURCE_VAR(bind->arg) == source)
			return &frame->noted;
	}
	return NULL;
}

/* Evaluate the operand of the point where @member stands. */
enum te_outcome te_operand(struct te_search *search, s32 member,
			   struct te_yield *yield)
{
	const struct te_place *place = te_place_of(search, member);
	const struct te_point *point = place->point;
	const struct te_yield *bound;

	*yield = (struct te_yield){ .value = point->literal };
	if (point->source == TE_SOURCE_CURRENT)
		*yield = place->yield;
	if (point->source <= TE_SOURCE_CURRENT)
		return TE_ONWARD;

	bound = te_variable(search, member, point->source);
	if (!bound)
		return te_search_break(search, te_sync_of(search, member),
				       -ENODATA);
	*yield = *bound;
	return TE_ONWARD;
}

static void note(struct te_search *search, s32 member,
		 const struct te_yield *yield)
{
	te_search_push(search, TE_FRAME_NOTE, member)->noted = *yield;
	te_place_of(search, member)->note = search->nr_frames - 1;
}

/* @passed is true, false, or an error of the member's. */
static enum te_outcome judge(struct te_search *search, s32 member, int passed)
{
	if (passed < 0)
		return te_search_break(search, te_sync_of(search, member),
				       passed);
	return passed ? TE_ONWARD : TE_DEAD_END;
}

/* Returns whether the step can be made, or an error of the origin's. */
static int attempt(struct te_search *search, const struct te_point *step,
		   struct te_value *operand, struct te_change *change)
{
	*change = te_change_by(step);
	change->operand = operand;
	if (step->yield_len) {
		change->value = te_value_new(search->origin->account,
					     step->yield_len, 0);
		if (IS_ERR(change->value))
			return (int)PTR_ERR(change->value);
		change->data = change->value->data;
	}
	/* It may go through the earlier changes, and through the object's whole state. */
	search->ticks += TE_TICKS / 8;
	if (te_attempt(change, search->counts.changes))
		return true;
	te_value_release(change->value);
	return false;
}

static enum te_outcome step_alone(struct te_search *search, s32 member,
				  const struct te_point *step,
				  struct te_value *operand)
{
	int made = step->ops->bring ? step->ops->bring(step, operand) : 0;
	struct te_place *place = te_place_of(search, member);
	struct te_change *change;

	if (made < 0)
		return judge(search, member, made);
	/* A step that does not just pass its operand on goes by what that is. */
	if (step->source && !step->ops->bring)
		te_search_weigh(search, operand);
	change = te_search_next_change(search);
	made = IS_ERR(change) ? (int)PTR_ERR(change) :
				attempt(search, step, operand, change);
	if (made < 0)
		return te_search_break(search, search->origin, made);
	if (!made)
		return TE_DEAD_END;
	place->yield =
		(struct te_yield){ .value = change->value, .aux = change->aux };
	if (!step->ops->apply)
		return TE_ONWARD;
	search->counts.changes++;
	place->steps++;
	return te_search_count_step(search);
}

/* Do what @point does, but for moving on. */
static enum te_outcome pass(struct te_search *search, s32 member,
			    const struct te_point *point)
{
	struct te_yield *yield = &te_place_of(search, member)->yield, operand;
	enum te_outcome outcome = te_operand(search, member, &operand);

	if (outcome != TE_ONWARD)
		return outcome;
	if (point->ops)
		return step_alone(search, member, point, operand.value);

	switch (point->op) {
	case TE_OP_ALWAYS:
	case TE_OP_FAIL:
		*yield = operand;
		return TE_ONWARD;
	case TE_OP_BIND:
		note(search, member, yield);
		return TE_ONWARD;
	case TE_OP_MARK:
		note(search, member, &operand);
		return TE_ONWARD;
	case TE_OP_COMPARE:
		te_search_weigh(search, yield->value);
		return judge(search, member,
			     te_compare(point->arg,
					point->flags & TE_NODE_BINARY,
					yield->value, operand.value));
	case TE_OP_FILTER:
		te_search_weigh(search, yield->value);
		return judge(search, member,
			     te_port_filter(point->probe,
					    te_value_data(yield->value),
					    te_value_len(yield->value)));
	case TE_OP_AFTER:
		*yield = (struct te_yield){};
		return judge(search, member, te_port_now() >= point->arg);
	case TE_OP_READY:
		*yield =
			(struct te_yield){ .aux = te_port_ready(point->probe) };
		return judge(search, member, yield->aux != 0);
	default:
		return TE_DEAD_END;
	}
}

/* Move @member past one point. */
enum te_outcome te_walk(struct te_search *search, s32 member)
{
	struct te_place *place = te_place_of(search, member);
	const struct te_point *point = place->point;
	enum te_outcome outcome;

	if (point->op == TE_OP_CALL)
		return te_ask(search, member);
	if (point->left) {
		place->point = point->left;
		return TE_ONWARD;
	}
	outcome = pass(search, member, point);
	if (outcome == TE_ONWARD)
		place->point = point->op == TE_OP_FAIL ? point->handler :
							 point->next;
	return outcome;
}
