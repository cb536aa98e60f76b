// SPDX-License-Identifier: GPL-2.0
/*
 * The commit: reserve all that can fail, claim every member and pool, validate, and
 * only then publish. No member has to run for it, and nothing in it waits for one.
 */
#include "engine/base/agenda.h"
#include "engine/objects/pool.h"
#include "engine/search/search.h"

#define FEW_LATCHES 8

#define for_each_member(search, member)                               \
	for ((member) = (search)->members;                            \
	     (member) < (search)->members + (search)->counts.members; \
	     (member)++)

static struct te_pool *pool_of(const struct te_frame *claim)
{
	return te_pool_of(claim->place.point->object);
}

static enum te_outcome reserve_marks(struct te_search *search,
				     struct te_member *member)
{
	struct te_entry *marks;
	u32 count = 0;
	struct te_frame *frame;

	for_each_note(search, member, frame)
		count += frame->place.point->op == TE_OP_MARK;
	if (!count)
		return TE_ONWARD;
	marks = te_alloc(member->sync->account, count * sizeof(*marks));
	if (IS_ERR(marks))
		return te_search_break(search, member->sync,
				       (int)PTR_ERR(marks));
	member->marks = marks;
	member->nr_marks = count;
	return TE_ONWARD;
}

static enum te_outcome reserve_lease(struct te_search *search,
				     struct te_frame *claim)
{
	struct te_sync *sync = search->members[claim->member].sync;
	struct te_lease *lease =
		te_lease_new(sync->account, claim->place.point->arg);

	if (IS_ERR(lease))
		return te_search_break(search, sync, (int)PTR_ERR(lease));
	memcpy(lease->slots, claim->made->data, claim->made->len);
	claim->lease = lease;
	return TE_ONWARD;
}

static enum te_outcome reserve(struct te_search *search)
{
	struct te_member *member;
	struct te_frame *frame;

	for_each_member(search, member) {
		if (reserve_marks(search, member) != TE_ONWARD)
			return TE_BROKEN;
	}
	for_each_claim(search, frame) {
		if (frame->place.point->op == TE_OP_TAKE &&
		    reserve_lease(search, frame) != TE_ONWARD)
			return TE_BROKEN;
	}
	return TE_ONWARD;
}

/* Free what was reserved and not used, and the leases that have been given back. */
static void clean_up(struct te_search *search)
{
	struct te_member *member;
	struct te_frame *frame;

	for_each_member(search, member) {
		if (member->marks)
			te_free(member->sync->account, member->marks,
				member->nr_marks * sizeof(*member->marks));
		member->marks = NULL;
	}
	for_each_claim(search, frame) {
		if (frame->lease)
			te_lease_free(frame->lease);
		frame->lease = NULL;
	}
}

static int by_address(const void *a, const void *b)
{
	const struct te_latch *x = *(struct te_latch *const *)a,
			      *y = *(struct te_latch *const *)b;

	return (x > y) - (x < y);
}

/* Fill @latches with those of the members and pools, in order and each once. */
static u32 list_latches(const struct te_search *search,
			struct te_latch **latches)
{
	u32 count = 0, distinct = 1;
	struct te_member *member;
	struct te_frame *frame;

	for_each_member(search, member)
		latches[count++] = &member->sync->latch;
	for_each_claim(search, frame)
		latches[count++] = &pool_of(frame)->latch;
	sort(latches, count, sizeof(struct te_latch *), by_address, NULL);
	for (u32 i = 1; i < count; i++) {
		if (latches[i] != latches[distinct - 1])
			latches[distinct++] = latches[i];
	}
	return min(count, distinct);
}

static bool validate(const struct te_search *search)
{
	struct te_member *member;
	struct te_frame *frame;

	for_each_member(search, member) {
		if (te_member_is_stale(member))
			return false;
	}
	for_each_claim(search, frame) {
		if (frame->version != pool_of(frame)->version)
			return false;
	}
	return true;
}

static void publish_result(const struct te_search *search,
			   struct te_member *member)
{
	struct te_result *result = &member->sync->result;
	u32 index = member->nr_marks;
	struct te_frame *frame;

	for_each_note(search, member, frame) {
		if (frame->place.point->op != TE_OP_MARK)
			continue;
		member->marks[--index] =
			te_entry_of(frame->place.point->arg, &frame->noted);
		te_entry_hold(&member->marks[index]);
	}
	result->marks = member->marks;
	result->nr_marks = member->nr_marks;
	result->failed = member->place.point == &te_failed;
	result->last = te_entry_of(0, &member->place.yield);
	te_entry_hold(&result->last);
	member->marks = NULL;
}

/* In order, so that each give ends the lease that the search has found for it. */
static void publish_leases(struct te_search *search)
{
	for (s32 i = 0; i <= search->counts.claim; i++) {
		struct te_frame *frame = &search->frames[i];
		const struct te_point *step = frame->place.point;
		struct te_holder *holder;

		if (frame->kind != TE_FRAME_CLAIM)
			continue;
		holder = search->members[frame->member].sync->holder;
		if (step->op == TE_OP_TAKE) {
			te_lease_begin(frame->lease, pool_of(frame), holder);
			frame->lease = NULL;
		} else {
			frame->lease = te_lease_end(pool_of(frame), holder,
						    step->arg, TE_ENDED_GIVEN);
		}
	}
}

static bool claim_and_publish(struct te_search *search,
			      struct te_latch **latches)
{
	u32 count = list_latches(search, latches);
	bool valid;
	struct te_member *member;

	for (u32 i = 0; i < count; i++)
		te_port_lock(latches[i]);
	valid = validate(search);
	if (valid) {
		publish_leases(search);
		for_each_member(search, member)
			publish_result(search, member);
		for_each_member(search, member)
			te_port_note_commit(member->sync,
					    search->members[0].sync,
					    member - search->members,
					    search->counts.members);
		for_each_member(search, member)
			te_sync_end(member->sync, TE_COMMITTED);
	}
	for (u32 i = 0; i < count; i++)
		te_port_unlock(latches[i]);
	return valid;
}

static enum te_outcome try_commit(struct te_search *search)
{
	struct te_latch *few[FEW_LATCHES], **latches = few;
	struct te_account *account = search->origin->account;
	size_t count = search->counts.members;
	bool valid;
	struct te_frame *frame;

	for_each_claim(search, frame)
		count++;
	if (count > FEW_LATCHES) {
		latches = te_alloc(account, count * sizeof(struct te_latch *));
		if (IS_ERR(latches))
			return te_search_break(search, search->origin,
					       (int)PTR_ERR(latches));
	}
	valid = claim_and_publish(search, latches);
	if (latches != few)
		te_free(account, latches, count * sizeof(struct te_latch *));
	return valid ? TE_FOUND : TE_STALE;
}

/* Commit what the pass has found. Returns TE_FOUND if it did; if not, nothing has changed. */
enum te_outcome te_commit(struct te_search *search, struct te_agenda *agenda)
{
	enum te_outcome outcome = reserve(search);
	struct te_member *member;
	struct te_frame *frame;

	if (outcome == TE_ONWARD)
		outcome = try_commit(search);
	if (outcome == TE_FOUND) {
		/* A member that is woken may be back at once, and should find the others gone. */
		for_each_member(search, member)
			te_sync_withdraw(member->sync, agenda);
		for_each_member(search, member)
			te_sync_retire(member->sync, agenda);
		for_each_claim(search, frame)
			te_agenda_add_pool(agenda, pool_of(frame));
	}
	clean_up(search);
	return outcome;
}
