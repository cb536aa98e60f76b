// SPDX-License-Identifier: GPL-2.0
/* The points that a member passes with no partner and no choice. */
#include "engine/objects/pool.h"
#include "engine/search/search.h"

/* Evaluate the operand of the point where @member stands. */
enum te_outcome te_operand(struct te_search *search, s32 member,
			   struct te_yield *yield)
{
	const struct te_place *place = te_place_of(search, member);
	const struct te_point *point = place->point;

	*yield = (struct te_yield){ .value = point->literal };
	if (point->source == TE_SOURCE_CURRENT)
		*yield = place->yield;
	if (point->source <= TE_SOURCE_CURRENT)
		return TE_ONWARD;

	for (s32 note = place->note; note != TE_NONE;
	     note = search->frames[note].place.note) {
		const struct te_frame *frame = &search->frames[note];
		const struct te_point *bind = frame->place.point;

		search->ticks++;
		if (bind->op == TE_OP_BIND &&
		    TE_SOURCE_VAR(bind->arg) == point->source) {
			*yield = frame->noted;
			return TE_ONWARD;
		}
	}
	return te_search_break(search, search->members[member].sync, -ENODATA);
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
		return te_search_break(search, search->members[member].sync,
				       passed);
	return passed ? TE_ONWARD : TE_DEAD_END;
}

/* What the tentative transaction has taken from the pool of @point so far. */
static struct te_claim look_back(struct te_search *search,
				 const struct te_point *point)
{
	struct te_claim earlier = {};
	const struct te_frame *frame;

	for_each_claim(search, frame) {
		const struct te_point *step = frame->place.point;

		search->ticks++;
		if (step->op == TE_OP_TAKE && step->object == point->object) {
			earlier.slots += step->arg;
			earlier.shared |= !step->arg;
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
	search->counts.claim = search->nr_frames - 1;
	place->yield = (struct te_yield){ .value = slots, .aux = seen->ending };
	place->steps++;
	return te_search_count_step(search);
}

static enum te_outcome take(struct te_search *search, s32 member,
			    const struct te_point *point)
{
	struct te_claim earlier = look_back(search, point);
	struct te_value *slots = te_value_new(search->origin->account,
					      point->arg * sizeof(u32), 0);

	if (IS_ERR(slots))
		return te_search_break(search, search->origin,
				       (int)PTR_ERR(slots));
	if (!te_pool_pick(point, &earlier, (u32 *)slots->data)) {
		te_value_release(slots);
		return TE_DEAD_END;
	}
	search->ticks += te_pool_of(point->object)->size / 64;
	return claim(search, member, &earlier, slots);
}

/* Whether @frame is an @op by the holder of @give, on its pool. */
static bool is_own(const struct te_frame *frame, enum te_op op,
		   const struct te_point *give)
{
	const struct te_point *step = frame->place.point;

	return step->op == op && step->object == give->object &&
	       step->graph->sync->holder == give->graph->sync->holder;
}

/* Whether earlier gives have ended all the leases from number @first up to @end. */
static bool all_given(struct te_search *search, const struct te_point *give,
		      s32 first, s32 end)
{
	const struct te_frame *frame;
	s32 left = end - first;

	for_each_claim(search, frame) {
		search->ticks++;
		left -= is_own(frame, TE_OP_GIVE, give) &&
			frame->given >= first && frame->given < end;
	}
	return !left;
}

/* The newest of @count leases that no earlier give has ended, by bisection. */
static s32 newest_kept(struct te_search *search, const struct te_point *give,
		       s32 count)
{
	s32 low = 0, high = count;

	while (low < high) {
		s32 middle = (low + high) / 2;

		if (all_given(search, give, middle, count))
			high = middle;
		else
			low = middle + 1;
	}
	return low - 1;
}

/*
 * The lease that @give would end, or TE_NONE. A holder's leases on a pool are numbered
 * by age: first those that it has, and then those that the transaction takes for it.
 */
static s32 lease_to_give(struct te_search *search, const struct te_point *give,
			 struct te_claim *seen)
{
	struct te_pool *pool = te_pool_of(give->object);
	s32 count, number, takes = 0, newer = TE_NONE;
	const struct te_frame *frame;

	count = te_pool_count_leases(pool, give->graph->sync->holder, give->arg,
				     &number, seen);
	for_each_claim(search, frame) {
		if (!is_own(frame, TE_OP_TAKE, give))
			continue;
		te_search_weigh(search, frame->made);
		if (te_slots_include((const u32 *)frame->made->data,
				     frame->place.point->arg, give->arg))
			newer = takes;
		takes++;
	}
	count += takes;
	if (give->arg == TE_ANY_SLOT)
		return newest_kept(search, give, count);
	if (newer != TE_NONE)
		number = count - 1 - newer;
	return number == TE_NONE ||
			       all_given(search, give, number, number + 1) ?
		       TE_NONE :
		       number;
}

static enum te_outcome give(struct te_search *search, s32 member,
			    const struct te_point *point)
{
	struct te_claim seen = {};
	s32 number = lease_to_give(search, point, &seen);
	enum te_outcome outcome;

	if (number == TE_NONE)
		return TE_DEAD_END;
	outcome = claim(search, member, &seen, NULL);
	search->frames[search->counts.claim].given = number;
	return outcome;
}

/* Do what @point does, but for moving on. */
static enum te_outcome pass(struct te_search *search, s32 member,
			    const struct te_point *point)
{
	struct te_yield *yield = &te_place_of(search, member)->yield, operand;
	enum te_outcome outcome = te_operand(search, member, &operand);

	if (outcome != TE_ONWARD)
		return outcome;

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
	case TE_OP_HANGUP:
		*yield = (struct te_yield){};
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
