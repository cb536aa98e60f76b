// SPDX-License-Identifier: GPL-2.0
/* Tentative steps with partners: those of a pair, and those of a group. */
#include "engine/search/search.h"

/* Move a party past its offer. It is free to be a partner again, once it has been advanced. */
static void step_over(struct te_place *place, struct te_yield yield)
{
	place->point = place->point->next;
	place->yield = yield;
	place->steps++;
	place->status = TE_FREE;
}

/* The member that wanted the step runs on, after all its @parties have been advanced. */
static enum te_outcome resume(struct te_search *search, s32 member, s32 parties)
{
	te_place_of(search, member)->status = TE_BUSY;
	search->running = member;
	search->parties = parties;
	search->advancing = parties;
	return te_search_count_step(search);
}

/* Whether @member may bring @value to its step. If not, it must abort. */
static enum te_outcome bring(struct te_search *search, s32 member,
			     const struct te_value *value)
{
	const struct te_point *step = te_place_of(search, member)->point;
	int err = step->ops->bring(step, value);

	return err ? te_search_break(search, te_sync_of(search, member), err) :
		     TE_ONWARD;
}

/* Make the step of @member with its target. */
enum te_outcome te_match_pair(struct te_search *search, s32 member)
{
	s32 target = te_place_of(search, member)->target;
	bool brings = te_place_of(search, member)->point->ops->bring;
	s32 sender = brings ? member : target,
	    receiver = brings ? target : member;
	struct te_place *from = te_place_of(search, sender),
			*to = te_place_of(search, receiver);
	struct te_yield sent, received = {};
	enum te_outcome outcome;

	outcome = te_operand(search, sender, &sent);
	if (outcome != TE_ONWARD)
		return outcome;
	received.value = sent.value;
	if (!to->point->ops->accept(
		    to->point, te_sync_of(search, sender)->identity, &received))
		return TE_DEAD_END;
	outcome = bring(search, sender, sent.value);
	if (outcome != TE_ONWARD)
		return outcome;

	te_search_push(search, TE_FRAME_SAVE, target);
	step_over(from, (struct te_yield){});
	step_over(to, received);
	/* The receiver first: if it refuses, the sender's continuation is not troubled. */
	to->next_party = sender;
	from->next_party = TE_NONE;
	return resume(search, target, receiver);
}

/* Parties come youngest first, but for the last, so this is almost always at the front. */
static void insert_by_age(struct te_search *search, s32 *list, s32 member)
{
	while (*list != TE_NONE && te_sync_is_older(te_sync_of(search, *list),
						    te_sync_of(search, member)))
		list = &te_place_of(search, *list)->next_party;
	te_place_of(search, member)->next_party = *list;
	*list = member;
}

/* Replace each party's current value by what it brings, and add up their lengths. */
static enum te_outcome collect_shares(struct te_search *search, s32 parties,
				      u32 *len)
{
	for (s32 member = parties; member != TE_NONE;
	     member = te_place_of(search, member)->next_party) {
		struct te_yield share;
		enum te_outcome outcome = te_operand(search, member, &share);

		if (outcome == TE_ONWARD)
			outcome = bring(search, member, share.value);
		if (outcome != TE_ONWARD)
			return outcome;
		te_place_of(search, member)->yield = share;
		*len += te_value_len(share.value);
	}
	return TE_ONWARD;
}

static void deal(struct te_search *search, s32 parties, u32 count,
		 struct te_value *all)
{
	u32 rank = 0;

	for (s32 member = parties; member != TE_NONE; rank++) {
		struct te_place *place = te_place_of(search, member);

		place->point->ops->merge(all, count, rank, place->yield.value);
		step_over(place,
			  (struct te_yield){ .value = all, .aux = rank });
		member = place->next_party;
	}
	te_search_weigh(search, all);
}

/* Make the step of a group. @member is its last party, and each is the target of the next. */
enum te_outcome te_match_group(struct te_search *search, s32 member)
{
	const struct te_point *step = te_place_of(search, member)->point;
	u32 count = step->arg, len = step->yield_len;
	s32 parties = TE_NONE, first = member;
	enum te_outcome outcome;
	struct te_value *all;

	outcome = te_search_make_room(search, (s32)count + 1);
	if (outcome != TE_ONWARD)
		return outcome;
	for (u32 i = 0; i < count; i++) {
		first = member;
		te_search_push(search, TE_FRAME_SAVE, member);
		insert_by_age(search, &parties, member);
		member = te_place_of(search, member)->target;
	}

	outcome = collect_shares(search, parties, &len);
	if (outcome != TE_ONWARD)
		return outcome;
	all = te_value_new(search->origin->account, len, 0);
	if (IS_ERR(all))
		return te_search_break(search, search->origin,
				       (int)PTR_ERR(all));
	te_search_push(search, TE_FRAME_GROUP, first)->made = all;
	deal(search, parties, count, all);
	return resume(search, first, parties);
}
