// SPDX-License-Identifier: GPL-2.0
/* A search's memory: its members, and the trail by which it takes steps back. */
#include "engine/base/memo.h"
#include "engine/search/search.h"

/* The trail of a transaction at the limits may be this many frames a step. */
#define FRAMES_PER_STEP 16

struct te_search *te_search_new(struct te_sync *origin)
{
	struct te_search *search = te_alloc(origin->account, sizeof(*search));

	if (IS_ERR(search))
		return search;
	memset(search, 0, offsetof(struct te_search, buckets));
	memset(search->buckets, 0xff, sizeof(search->buckets));
	search->origin = te_sync_get(origin);
	search->frames = search->few_frames;
	search->max_frames = TE_FEW_FRAMES;
	search->members = search->few_members;
	search->max_members = TE_FEW_MEMBERS;
	return search;
}

static void free_array(struct te_search *search, void *array, size_t size)
{
	if (array != search->few_frames && array != search->few_members)
		te_free(search->origin->account, array, size);
}

void te_search_free(struct te_search *search)
{
	struct te_sync *origin = search->origin;

	te_search_clear(search);
	te_drop_trials(search);
	free_array(search, search->frames,
		   search->max_frames * sizeof(*search->frames));
	free_array(search, search->members,
		   search->max_members * sizeof(*search->members));
	te_free(origin->account, search, sizeof(*search));
	te_sync_put(origin);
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

	search->members[index] = (struct te_member){
		.sync = sync,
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

	while (index != TE_NONE && search->members[index].sync != sync)
		index = search->members[index].collision;
	return index;
}

static void drop_members(struct te_search *search, s32 keep)
{
	while (search->counts.members > keep) {
		struct te_member *member =
			&search->members[--search->counts.members];

		search->buckets[bucket_of(member->sync)] =
			(s16)member->collision;
		if (member->memo)
			te_memo_put(member->memo);
		te_sync_put(member->sync);
	}
}

/* Go back to when @frame, the top one, was pushed. */
void te_search_restore(struct te_search *search, const struct te_frame *frame)
{
	drop_members(search, frame->counts.members);
	search->counts = frame->counts;
	*te_place_of(search, frame->member) = frame->place;
}

static void drop_frame(struct te_search *search)
{
	const struct te_frame *frame = &search->frames[--search->nr_frames];

	if (frame->kind == TE_FRAME_CLAIM || frame->kind == TE_FRAME_MEETING)
		te_value_release(frame->made);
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

/* Forget the pass, and let go of everyone in it. */
void te_search_clear(struct te_search *search)
{
	te_stop_waiting(search);
	while (search->nr_frames)
		drop_frame(search);
	drop_members(search, 0);
	set_culprit(search, NULL, 0);
}

/* Whether the path of @member can no longer commit. Certain only under its latch. */
bool te_member_is_stale(const struct te_member *member)
{
	return !te_sync_is_waiting(member->sync) ||
	       te_port_dying(member->sync) ||
	       (member->memo && member->memo != READ_ONCE(member->sync->memo));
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
	const struct te_member *worst = NULL;

	if (search->culprit || te_exploring(search))
		return TE_DEAD_END;
	for (s32 i = 0; i < search->counts.members; i++) {
		const struct te_member *member = &search->members[i];

		if (member->place.could_stop)
			continue;
		if (!worst || member->place.steps > worst->place.steps ||
		    (member->place.steps == worst->place.steps &&
		     member->sync->born > worst->sync->born))
			worst = member;
	}
	search->ticks += search->counts.members / 16;
	if (worst)
		set_culprit(search, worst->sync, error);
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
