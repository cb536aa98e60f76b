// SPDX-License-Identifier: GPL-2.0
/* A search's memory: its members, its changes, and the trail by which it takes steps back. */
#include "engine/base/memo.h"
#include "engine/search/search.h"

/* The trail of a transaction at the limits may be this many frames a step. */
#define FRAMES_PER_STEP 16

void te_trail_init(struct te_search *search)
{
	memset(search->buckets, 0xff, sizeof(search->buckets));
	search->frames = search->few_frames;
	search->max_frames = TE_FEW_FRAMES;
	search->members = search->few_members;
	search->max_members = TE_FEW_MEMBERS;
	search->changes = search->few_changes;
	search->max_changes = TE_FEW_CHANGES;
}

static void free_array(struct te_search *search, void *array, size_t size)
{
	if (array != search->few_frames && array != search->few_members &&
	    array != search->few_changes)
		te_free(search->origin->account, array, size);
}

void te_trail_free(struct te_search *search)
{
	free_array(search, search->frames,
		   search->max_frames * sizeof(*search->frames));
	free_array(search, search->members,
		   search->max_members * sizeof(*search->members));
	free_array(search, search->changes,
		   search->max_changes * sizeof(*search->changes));
}

/* Returns a larger copy of @array in its place, or an error pointer. */
static void *enlarge(struct te_search *search, void *array, size_t size,
		     s32 *room, s32 need)
{
	size_t bytes = te_footprint(size * max(need, 4 * *room));
	void *larger = te_alloc(search->origin->account, bytes);

	if (!IS_ERR(larger)) {
		memcpy(larger, array, *room * size);
		free_array(search, array, *room * size);
		*room = (s32)(bytes / size);
	}
	return larger;
}

/* Make room for one more member and for @frames, so that adding them cannot fail. */
enum te_outcome te_search_grow(struct te_search *search, s32 frames)
{
	s32 need = search->nr_frames + frames;
	void *array;

	if (need > search->max_frames) {
		if ((u32)need > FRAMES_PER_STEP * (te_limit(max_steps) +
						   te_limit(max_parties)))
			return te_search_hit_limit(search, -EOVERFLOW);
		array = enlarge(search, search->frames, sizeof(*search->frames),
				&search->max_frames, need);
		if (IS_ERR(array))
			return te_search_break(search, search->origin,
					       (int)PTR_ERR(array));
		search->frames = array;
	}
	if (search->counts.members == search->max_members) {
		array = enlarge(search, search->members,
				sizeof(*search->members), &search->max_members,
				0);
		if (IS_ERR(array))
			return te_search_break(search, search->origin,
					       (int)PTR_ERR(array));
		search->members = array;
	}
	return TE_ONWARD;
}

/* Room for one more change, which does not count yet; or an error pointer. */
struct te_change *te_search_next_change(struct te_search *search)
{
	if (search->counts.changes == search->max_changes) {
		void *array = enlarge(search, search->changes,
				      sizeof(*search->changes),
				      &search->max_changes, 0);

		if (IS_ERR(array))
			return array;
		search->changes = array;
	}
	return &search->changes[search->counts.changes];
}

/*
 * Save the place of @member. It must have been saved, or have joined, since the last
 * frame with an alternative whenever it is changed.
 */
struct te_frame *te_search_push(struct te_search *search,
				enum te_frame_kind kind, s32 member)
{
	struct te_frame *frame = &search->frames[search->nr_frames++];

	frame->kind = kind;
	frame->member = member;
	frame->place = *te_place_of(search, member);
	frame->counts = search->counts;
	return frame;
}

static u32 bucket_of(const struct te_sync *sync)
{
	return te_mix(sync->born) % TE_BUCKETS;
}

/* Takes over the caller's reference to @sync. */
s32 te_search_join(struct te_search *search, struct te_sync *sync)
{
	s16 *bucket = &search->buckets[bucket_of(sync)];
	s32 index = search->counts.members++;

	search->members[index] = (struct te_runner){
		.member.sync = sync,
		.place = { .point = sync->graph->points,
			   .note = TE_NONE,
			   .target = TE_NONE },
		.collision = *bucket,
	};
	*bucket = (s16)index;
	search->counts.size += 16 + sync->graph->nr_points;
	return index;
}

s32 te_search_find(const struct te_search *search, const struct te_sync *sync)
{
	s32 index = search->buckets[bucket_of(sync)];

	while (index != TE_NONE && te_sync_of(search, index) != sync)
		index = search->members[index].collision;
	return index;
}

static void drop_members(struct te_search *search, s32 keep)
{
	while (search->counts.members > keep) {
		struct te_runner *runner =
			&search->members[--search->counts.members];
		struct te_member *member = &runner->member;

		search->buckets[bucket_of(member->sync)] =
			(s16)runner->collision;
		if (member->memo)
			te_memo_put(member->memo);
		te_sync_put(member->sync);
	}
}

static void drop_changes(struct te_search *search, s32 keep)
{
	while (search->counts.changes > keep)
		te_value_release(
			search->changes[--search->counts.changes].value);
}

/* Go back to when @frame, the top one, was pushed. */
void te_search_restore(struct te_search *search, const struct te_frame *frame)
{
	drop_changes(search, frame->counts.changes);
	drop_members(search, frame->counts.members);
	search->counts = frame->counts;
	*te_place_of(search, frame->member) = frame->place;
}

static void drop_frame(struct te_search *search)
{
	const struct te_frame *frame = &search->frames[--search->nr_frames];

	if (frame->kind == TE_FRAME_GROUP)
		te_value_release(frame->made);
	else if (frame->kind == TE_FRAME_CANDIDATES)
		te_value_release(frame->candidates.stock.hunt.yield.value);
}

void te_search_pop(struct te_search *search)
{
	te_search_restore(search, &search->frames[search->nr_frames - 1]);
	drop_frame(search);
}

static void set_culprit(struct te_search *search, struct te_sync *culprit,
			int error)
{
	if (culprit)
		te_sync_get(culprit);
	if (search->culprit)
		te_sync_put(search->culprit);
	search->culprit = culprit;
	search->error = error;
}

void te_stop_waiting(struct te_search *search)
{
	struct te_sync *blocker = search->blocker;

	if (!blocker)
		return;
	spin_lock(&blocker->lock);
	list_del_init(&search->origin->in_blocked);
	spin_unlock(&blocker->lock);
	search->blocker = NULL;
}

/* Forget the pass, and let go of everyone in it. */
void te_search_clear(struct te_search *search)
{
	te_stop_waiting(search);
	while (search->nr_frames)
		drop_frame(search);
	drop_changes(search, 0);
	drop_members(search, 0);
	set_culprit(search, NULL, 0);
}

/*
 * A member answers for its own quota. But memory comes from the searcher's cgroup, so
 * for lack of it the origin fails: otherwise one could abort partners by being short.
 */
enum te_outcome te_search_break(struct te_search *search,
				struct te_sync *culprit, int error)
{
	set_culprit(search, error == -ENOMEM ? search->origin : culprit, error);
	return TE_BROKEN;
}

/*
 * The tentative transaction has grown past a limit. If the search finds nothing else,
 * someone must be told. That is the member with the most steps, and never one that
 * offered to stop, so that a client cannot bring down a server this way.
 */
enum te_outcome te_search_hit_limit(struct te_search *search, int error)
{
	const struct te_runner *worst = NULL;

	if (search->culprit || te_exploring(search))
		return TE_DEAD_END;
	for (s32 i = 0; i < search->counts.members; i++) {
		const struct te_runner *runner = &search->members[i];

		if (runner->place.could_stop)
			continue;
		if (!worst || runner->place.steps > worst->place.steps ||
		    (runner->place.steps == worst->place.steps &&
		     runner->member.sync->born > worst->member.sync->born))
			worst = runner;
	}
	search->ticks += search->counts.members / 16;
	if (worst)
		set_culprit(search, worst->member.sync, error);
	return TE_DEAD_END;
}

enum te_outcome te_search_count_step(struct te_search *search)
{
	if (++search->counts.steps > te_limit(max_steps))
		return te_search_hit_limit(search, -EOVERFLOW);
	if (search->depth && search->counts.steps > search->depth) {
		search->cut = true;
		return TE_DEAD_END;
	}
	return TE_ONWARD;
}
