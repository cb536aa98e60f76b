// SPDX-License-Identifier: GPL-2.0
/* Tentative steps with partners: a rendezvous of two, or a meeting of many. */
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

static enum te_outcome rendezvous(struct te_search *search, s32 member,
				  s32 target)
{
	bool sends = te_place_of(search, member)->point->op == TE_OP_SEND;
	s32 sender = sends ? member : target,
	    receiver = sends ? target : member;
	struct te_place *from = te_place_of(search, sender),
			*to = te_place_of(search, receiver);
	struct te_yield sent, received = {};
	enum te_outcome outcome;

	outcome = te_operand(search, sender, &sent);
	if (outcome != TE_ONWARD)
		return outcome;
	if (te_value_nr_fds(sent.value) && !(to->point->flags & TE_NODE_FDS))
		return TE_DEAD_END;
	/* What a meeting or a take has yielded can be longer than any literal. */
	if (te_value_len(sent.value) > te_limit(max_message))
		return te_search_break(search, search->members[sender].sync,
				       -EMSGSIZE);
	received.value = sent.value;
	if (to->point->flags & TE_NODE_SENDER)
		received.sender = search->members[sender].sync;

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
	while (*list != TE_NONE &&
	       te_sync_is_older(search->members[*list].sync,
				search->members[member].sync))
		list = &te_place_of(search, *list)->next_party;
	te_place_of(search, member)->next_party = *list;
	*list = member;
}

/* Replace each party's current value by what it brings, and add up their lengths. */
static enum te_outcome collect_shares(struct te_search *search, s32 parties,
				      u32 count, u32 *len)
{
	for (s32 member = parties; member != TE_NONE;
	     member = te_place_of(search, member)->next_party) {
		struct te_yield share;
		enum te_outcome outcome = te_operand(search, member, &share);
		int err;

		if (outcome != TE_ONWARD)
			return outcome;
		err = te_check_share(share.value, count);
		if (err)
			return te_search_break(
				search, search->members[member].sync, err);
		te_place_of(search, member)->yield = share;
		*len += te_value_len(share.value);
	}
	return TE_ONWARD;
}

static void deal(struct te_search *search, s32 parties, u32 count,
		 struct te_value *all)
{
	u32 rank = 0, end = 0;

	for (s32 member = parties; member != TE_NONE; rank++) {
		struct te_place *place = te_place_of(search, member);

		te_add_share(all, count, rank, place->yield.value, &end);
		step_over(place,
			  (struct te_yield){ .value = all, .aux = rank });
		member = place->next_party;
	}
	te_search_weigh(search, all);
}

/* @member is the last of @count parties, each the target of the next. */
static enum te_outcome meet(struct te_search *search, s32 member, u32 count)
{
	s32 parties = TE_NONE, first = member;
	u32 len = count * sizeof(u32);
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

	outcome = collect_shares(search, parties, count, &len);
	if (outcome != TE_ONWARD)
		return outcome;
	all = te_value_new(search->origin->account, len, 0);
	if (IS_ERR(all))
		return te_search_break(search, search->origin,
				       (int)PTR_ERR(all));
	te_search_push(search, TE_FRAME_MEETING, first)->made = all;
	deal(search, parties, count, all);
	return resume(search, first, parties);
}

enum te_outcome te_meet_alone(struct te_search *search, s32 member)
{
	return meet(search, member, 1);
}

/* The offer of @member matches that of its target. */
enum te_outcome te_match(struct te_search *search, s32 member)
{
	const struct te_place *place = te_place_of(search, member);
	const struct te_candidates *candidates;

	if (place->point->op != TE_OP_MEET)
		return rendezvous(search, member, place->target);
	candidates =
		&search->frames[te_place_of(search, place->target)->candidates]
			 .candidates;
	if (candidates->gathered + 1 < place->point->arg)
		return te_seek_partner(search, member, candidates);
	return meet(search, member, place->point->arg);
}
