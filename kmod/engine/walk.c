// SPDX-License-Identifier: GPL-2.0
/* The points that a member passes with no partner and no choice. */
#include "pool.h"
#include "search.h"

/* Evaluate the operand of the point where @member stands. */
enum te_outcome te_operand(struct te_search *search, s32 member,
			   struct te_datum *datum)
{
	const struct te_place *place = te_place_of(search, member);
	const struct te_point *point = place->point;

	*datum = (struct te_datum){ .value = point->literal };
	if (point->source == TE_SOURCE_CURRENT)
		*datum = place->datum;
	if (point->source <= TE_SOURCE_CURRENT)
		return TE_ONWARD;

	for (s32 note = place->note; note != TE_NONE;
	     note = search->frames[note].place.note) {
		const struct te_frame *frame = &search->frames[note];
		const struct te_point *bind = frame->place.point;

		search->ticks++;
		if (bind->op == TE_OP_BIND &&
		    TE_SOURCE_VAR(bind->arg) == point->source) {
			*datum = frame->noted;
			return TE_ONWARD;
		}
	}
	return te_search_break(search, search->members[member].sync, -ENODATA);
}

static void note(struct te_search *search, s32 member,
		 const struct te_datum *datum)
{
	te_search_push(search, TE_FRAME_NOTE, member)->noted = *datum;
	te_place_of(search, member)->note = search->nr_frames - 1;
}

/* @passed is true, false, or an error of the member's. */
static enum te_outcome judge(struct te_search *search, s32 member, int passed)
{
	if (passed < 0)
		return te_search_break(search, search->members[member].sync,
				       passed);
	return passed ? TE_ONWARD : TE_DEAD_END;
}

/**
 * struct earlier - what the tentative transaction has done with one pool
 * @claim: all its takes
 * @takes: those of one holder
 * @gives: that holder's gives
 * @same_slot: one of those names the same slot
 */
struct earlier {
	struct te_claim claim;
	u32 takes;
	u32 gives;
	bool same_slot;
};

static struct earlier look_back(struct te_search *search,
				const struct te_point *point)
{
	struct earlier earlier = {};

	for (s32 i = search->tally.claim; i != TE_NONE;
	     i = search->frames[i].tally.claim) {
		const struct te_point *step = search->frames[i].place.point;
		bool own = step->code->sync->holder ==
			   point->code->sync->holder;

		search->ticks++;
		if (step->object != point->object)
			continue;
		if (step->op == TE_OP_TAKE) {
			earlier.claim.slots += step->arg;
			earlier.claim.shared |= !step->arg;
			earlier.takes += own;
		} else if (own) {
			earlier.gives++;
			earlier.same_slot |= step->arg == point->arg &&
					     step->arg != TE_ANY_SLOT;
		}
	}
	return earlier;
}

static enum te_outcome claim(struct te_search *search, s32 member,
			     const struct te_claim *seen,
			     struct te_value *slots)
{
	struct te_frame *frame = te_search_push(search, TE_FRAME_CLAIM, member);
	struct te_place *place = te_place_of(search, member);

	frame->made = slots;
	frame->version = seen->version;
	frame->lease = NULL;
	search->tally.claim = search->nr_frames - 1;
	place->datum = (struct te_datum){ .value = slots, .aux = seen->ending };
	place->steps++;
	return te_search_count_step(search);
}

static enum te_outcome take(struct te_search *search, s32 member,
			    const struct te_point *point)
{
	struct earlier earlier = look_back(search, point);
	struct te_value *slots = te_value_new(search->origin->account,
					      point->arg * sizeof(u32), 0);

	if (IS_ERR(slots))
		return te_search_break(search, search->origin,
				       (int)PTR_ERR(slots));
	if (!te_pool_pick(point, &earlier.claim, (u32 *)slots->data)) {
		te_value_release(slots);
		return TE_DEAD_END;
	}
	search->ticks += te_pool_of(point->object)->size / 64;
	return claim(search, member, &earlier.claim, slots);
}

static enum te_outcome give(struct te_search *search, s32 member,
			    const struct te_point *point)
{
	const struct te_holder *holder = point->code->sync->holder;
	struct earlier earlier = look_back(search, point);
	struct te_pool *pool = te_pool_of(point->object);
	u32 spoken_for = earlier.gives > earlier.takes ?
				 earlier.gives - earlier.takes :
				 0;

	if (!te_pool_holds_more(pool, holder, spoken_for, &earlier.claim) &&
	    earlier.takes <= earlier.gives)
		return TE_DEAD_END;
	if (earlier.same_slot ||
	    (!earlier.takes && !te_pool_holds(pool, holder, point->arg)))
		return TE_DEAD_END;
	return claim(search, member, &earlier.claim, NULL);
}

/* Do what @point does, but for moving on. */
static enum te_outcome pass(struct te_search *search, s32 member,
			    const struct te_point *point)
{
	struct te_datum *datum = &te_place_of(search, member)->datum, operand;
	enum te_outcome outcome = te_operand(search, member, &operand);

	if (outcome != TE_ONWARD)
		return outcome;

	switch (point->op) {
	case TE_OP_ALWAYS:
	case TE_OP_FAIL:
		*datum = operand;
		return TE_ONWARD;
	case TE_OP_BIND:
		note(search, member, datum);
		return TE_ONWARD;
	case TE_OP_MARK:
		note(search, member, &operand);
		return TE_ONWARD;
	case TE_OP_COMPARE:
		te_search_weigh(search, datum->value);
		return judge(search, member,
			     te_compare(point->arg,
					point->flags & TE_NODE_BINARY,
					datum->value, operand.value));
	case TE_OP_FILTER:
		te_search_weigh(search, datum->value);
		return judge(search, member,
			     te_port_filter(point->probe,
					    te_value_data(datum->value),
					    te_value_len(datum->value)));
	case TE_OP_AFTER:
		*datum = (struct te_datum){};
		return judge(search, member, te_port_now() >= point->arg);
	case TE_OP_READY:
		*datum =
			(struct te_datum){ .aux = te_port_ready(point->probe) };
		return judge(search, member, datum->aux != 0);
	case TE_OP_HANGUP:
		*datum = (struct te_datum){};
		return judge(search, member,
			     te_channel_has_hung_up(point->object,
						    point->rights));
	case TE_OP_TAKE:
		return take(search, member, point);
	case TE_OP_GIVE:
		return give(search, member, point);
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
