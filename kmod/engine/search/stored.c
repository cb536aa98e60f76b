// SPDX-License-Identifier: GPL-2.0
/*
 * Values that an object has stored. Each stands in for a partner that would bring it and
 * do nothing else. There may be very many, so two things cut the hunt among them short:
 *
 *  - What follows the step up to the first point that depends on anything but the value
 *    is its guard. A value that the guard refuses it will always refuse, so the object
 *    remembers how far it has come.
 *  - If a value has passed the guard, and the transaction has then failed without a look
 *    at any value, it would fail with every other value too.
 */
#include "engine/search/search.h"

/* Move the hunt of @frame on to a value that has yet to be tried. Returns false if none is left. */
bool te_find_stored(struct te_search *search, struct te_frame *frame)
{
	const struct te_point *offer = frame->place.point;
	struct te_stock *stock = &frame->candidates.stock;

	if (stock->state == TE_STOCK_UNTRIED)
		return true;
	if (stock->state == TE_STOCK_UNSEEN ? !te_has_stored(offer) :
					      stock->looks == search->looks)
		stock->state = TE_STOCK_SPENT;
	if (stock->state == TE_STOCK_SPENT)
		return false;

	stock->hunt.all_refused &= stock->state == TE_STOCK_REFUSED;
	offer->ops->hunt(offer, &stock->hunt, search->changes,
			 search->counts.changes);
	search->ticks += 1 + search->counts.changes / 16;
	stock->state = stock->hunt.yield.value ? TE_STOCK_UNTRIED :
						 TE_STOCK_SPENT;
	return stock->state == TE_STOCK_UNTRIED;
}

/* Make the step of the top frame with the value that was found. The frame holds that. */
enum te_outcome te_take_stored(struct te_search *search, struct te_frame *frame)
{
	struct te_change *change = te_search_next_change(search);
	struct te_place *place = te_place_of(search, frame->member);
	struct te_stock *stock = &frame->candidates.stock;

	if (IS_ERR(change))
		return te_search_break(search, search->origin,
				       (int)PTR_ERR(change));
	*change = te_change_by(place->point);
	te_change_take(change, &stock->hunt);
	search->counts.changes++;
	stock->state = TE_STOCK_TRIED;
	stock->looks = search->looks;

	place->point = place->point->next;
	place->yield = stock->hunt.yield;
	place->steps++;
	place->next_party = TE_NONE;
	search->running = frame->member;
	search->parties = frame->member;
	search->advancing = frame->member;
	search->judged = search->nr_frames - 1;
	/* A dead end here would be taken for the end of the frame's candidates. */
	stock->too_long = te_search_count_step(search) != TE_ONWARD;
	return TE_ONWARD;
}

/* Whether the operand at @place is a literal, or comes from the guard itself. */
static bool has_own_operand(const struct te_search *search,
			    const struct te_place *place)
{
	const struct te_frame *frame;

	if (place->point->source <= TE_SOURCE_CURRENT)
		return true;
	for_each_note(search, place, frame) {
		const struct te_point *note = frame->place.point;

		if (frame < &search->frames[search->judged])
			break;
		if (note->op == TE_OP_BIND &&
		    TE_SOURCE_VAR(note->arg) == place->point->source)
			return true;
	}
	return false;
}

static bool is_in_guard(const struct te_search *search,
			const struct te_place *place)
{
	const u32 ops = 1U << TE_OP_NEVER | 1U << TE_OP_ALWAYS |
			1U << TE_OP_SEQ | 1U << TE_OP_CATCH | 1U << TE_OP_CALL |
			1U << TE_OP_COMPARE | 1U << TE_OP_FILTER |
			1U << TE_OP_BIND | 1U << TE_OP_MARK;

	return !te_is_end(place->point) && (ops & 1U << place->point->op) &&
	       has_own_operand(search, place);
}

/* Move the member that has just taken a stored value past one point of its guard. */
enum te_outcome te_judge_stored(struct te_search *search)
{
	struct te_frame *frame = &search->frames[search->judged];
	const struct te_place *place = te_place_of(search, frame->member);
	const struct te_point *point = place->point;
	struct te_stock *stock = &frame->candidates.stock;
	u32 looks = search->looks;
	enum te_outcome outcome;

	if (stock->too_long)
		return TE_DEAD_END;
	if (!is_in_guard(search, place)) {
		search->judged = TE_NONE;
		return TE_ONWARD;
	}
	outcome = te_walk(search, frame->member);
	if (outcome == TE_DEAD_END && search->judged != TE_NONE)
		stock->state = TE_STOCK_REFUSED;
	/* A comparison leads every value that passes to one place. A continuation need not. */
	if (outcome == TE_ONWARD && point->op != TE_OP_CALL)
		stock->looks += search->looks - looks;
	return outcome;
}

/* The members are all at their ends. Ask the steps that could not tell sooner. */
enum te_outcome te_confirm_changes(struct te_search *search)
{
	u32 count = search->counts.changes;
	int err = 0;

	for (u32 i = 0; i < count && !err; i++) {
		err = te_confirm(&search->changes[i], search->changes, count);
		search->ticks += count / 16;
	}
	if (err)
		return err == -EAGAIN ? TE_STALE : TE_DEAD_END;
	return TE_FOUND;
}
