// SPDX-License-Identifier: GPL-2.0
/* Tentative steps with partners: a rendezvous of two, or a meeting of many. */
#include "search.h"

/* Move a party past its offer. It is free to be a partner again, once it has been eased. */
static void step_over(struct te_place *place, struct te_datum datum)
{
	place->point = place->point->next;
	place->datum = datum;
	place->steps++;
	place->status = TE_FREE;
}

/* The member that wanted the step runs on, after all its @parties have been eased. */
static enum te_outcome resume(struct te_search *search, s32 member, s32 parties)
{
	te_place_of(search, member)->status = TE_BUSY;
	search->running = member;
	search->parties = parties;
	search->easing = parties;
	return te_search_count_step(search);
}

static enum te_outcome rendezvous(struct te_search *search, s32 member,
				  s32 client)
{
	bool sends = te_place_of(search, member)->point->op == TE_OP_SEND;
	s32 sender = sends ? member : client,
	    receiver = sends ? client : member;
	struct te_place *from = te_place_of(search, sender),
			*to = te_place_of(search, receiver);
	struct te_datum sent, received = {};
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

	te_search_push(search, TE_FRAME_SAVE, client);
	step_over(from, (struct te_datum){});
	step_over(to, received);
	/* The receiver first: if it refuses, the sender's continuation is not troubled. */
	to->fellow = sender;
	from->fellow = TE_NONE;
	return resume(search, client, receiver);
}

/* Parties come youngest first, but for the last, so this is almost always at the front. */
static void insert_by_age(struct te_search *search, s32 *list, s32 member)
{
	while (*list != TE_NONE &&
	       te_sync_is_older(search->members[*list].sync,
				search->members[member].sync))
		list = &te_place_of(search, *list)->fellow;
	te_place_of(search, member)->fellow = *list;
	*list = member;
}

/* Replace each party's current value by what it brings, and add up their lengths. */
static enum te_outcome collect_shares(struct te_search *search, s32 parties,
				      u32 count, u32 *len)
{
	for (s32 member = parties; member != TE_NONE;
	     member = te_place_of(search, member)->fellow) {
		struct te_datum share;
		enum te_outcome outcome = te_operand(search, member, &share);
		int err;

		if (outcome != TE_ONWARD)
			return outcome;
		err = te_check_share(share.value, count);
		if (err)
			return te_search_break(
				search, search->members[member].sync, err);
		te_place_of(search, member)->datum = share;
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

		te_add_share(all, count, rank, place->datum.value, &end);
		step_over(place,
			  (struct te_datum){ .value = all, .aux = rank });
		member = place->fellow;
	}
	te_search_weigh(search, all);
}

/* @member is the last of @count parties, each the client of the next. */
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
		member = te_place_of(search, member)->client;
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

/* The offer of @member matches that of its client. */
enum te_outcome te_match(struct te_search *search, s32 member)
{
	const struct te_place *place = te_place_of(search, member);
	const struct te_want *want;

	if (place->point->op != TE_OP_MEET)
		return rendezvous(search, member, place->client);
	want = &search->frames[te_place_of(search, place->client)->want].want;
	if (want->gathered + 1 < place->point->arg)
		return te_want_partner(search, member, want);
	return meet(search, member, place->point->arg);
}
