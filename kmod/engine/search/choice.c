// SPDX-License-Identifier: GPL-2.0
/*
 * A choice with no order. A tree of them is one choice among all its leaves, which are
 * tried in a random order: each is as likely to come first as any other, and of any two
 * each is as likely to come before the other. Most alternatives of a wide choice begin
 * with an offer that nobody matches, and a glance at an index is all that those cost.
 */
#include "engine/search/search.h"

/*
 * Whether @alternative begins with an offer that nothing waits to match, and that is not
 * on the @wanted object. Matches that a continuation hides are the exploring pass's to reveal.
 */
static inline bool is_unmatched(const struct te_point *alternative,
				const struct te_object *wanted)
{
	const struct te_point *first = alternative;

	while (first->op == TE_OP_SEQ || first->op == TE_OP_CATCH)
		first = first->left;
	return te_needs_partner(first) && first->object != wanted &&
	       !READ_ONCE(te_partners_of(first)->count) &&
	       !te_has_stored(first);
}

/* Go on with the next alternative of @frame, the top one, that is worth trying. */
enum te_outcome te_next_alternative(struct te_search *search,
				    struct te_frame *frame)
{
	const struct te_point *choice = frame->place.point, *found = NULL;
	const u32 *table = te_alternatives(choice->graph) + choice->listed_at;
	u32 mask = roundup_pow_of_two(choice->weight) - 1;
	struct te_shuffle shuffle = frame->shuffle;
	const struct te_object *wanted = NULL;

	if (frame->place.target != TE_NONE)
		wanted =
			te_place_of(search, frame->place.target)->point->object;
	while (!found && shuffle.left) {
		u32 at = shuffle.at & mask;

		shuffle.at += shuffle.stride;
		if (at >= choice->weight)
			continue;
		shuffle.left--;
		found = &choice->graph->points[table[at]];
		if (is_unmatched(found, wanted))
			found = NULL;
	}
	search->ticks += (frame->shuffle.left - shuffle.left) / 16;
	frame->shuffle = shuffle;
	if (!found)
		return TE_DEAD_END;
	te_place_of(search, frame->member)->point = found;
	search->running = frame->member;
	return TE_ONWARD;
}

/* @member is at such a choice. An odd stride visits every number below a power of two. */
enum te_outcome te_open_choice(struct te_search *search, s32 member)
{
	struct te_frame *frame =
		te_search_push(search, TE_FRAME_CHOICE, member);
	const struct te_point *choice = frame->place.point;
	u64 seed = choice->graph->sync->born + search->salt;

	seed += (u64)(choice - choice->graph->points) << 44;
	seed += (u64)frame->place.steps << 30;
	frame->shuffle = (struct te_shuffle){
		.at = te_mix(seed) % choice->weight,
		.stride = te_mix(~seed) | 1,
		.left = choice->weight,
	};
	return te_next_alternative(search, frame);
}
