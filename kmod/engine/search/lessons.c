// SPDX-License-Identifier: GPL-2.0
/*
 * What has failed once in a pass is not tried again in it.
 *
 * A TE_FRAME_LESSON lies under a subtree. If the search comes back to it, the subtree
 * has failed, and a key goes into a table. The table is bounded, and to lose a key costs
 * only time. The keys here stand for states: everything on which the rest of the pass
 * depends, and nothing of the order in which the search got there.
 *
 * Syncs that arrive and answers that are given meanwhile may make a lesson untrue. But
 * each of those searches for itself, and an answer to this search starts another pass.
 */
#include "engine/base/memo.h"
#include "engine/search/prune.h"

#define FIRST_ROOM 256
#define MAX_ROOM 65536
/* A key lies in one of this many slots in a row. */
#define WAYS 4

/* Without the memory the search is only slower. */
void te_pruner_start(struct te_search *search)
{
	struct te_pruner *pruner =
		te_alloc(search->origin->account, sizeof(*pruner));

	if (IS_ERR(pruner))
		return;
	memset(pruner, 0, offsetof(struct te_pruner, outlook));
	pruner->seed = te_port_hash(&search->now, sizeof(search->now));
	pruner->credit = TE_FIRST_CREDIT;
	search->pruner = pruner;
}

static void free_table(struct te_search *search, u64 *lessons, u32 room)
{
	if (lessons)
		te_free(search->origin->account, lessons,
			room * sizeof(*lessons));
}

void te_pruner_free(struct te_search *search)
{
	struct te_pruner *pruner = search->pruner;

	free_table(search, pruner->lessons, pruner->room);
	te_free(search->origin->account, pruner, sizeof(*pruner));
}

/* With another seed no old key is made again, and new ones take their slots. */
void te_forget_lessons(struct te_pruner *pruner)
{
	pruner->seed = te_fold(pruner->seed, 1);
	if (pruner->nr_lessons > pruner->room / 4) {
		memset(pruner->lessons, 0, pruner->room * sizeof(u64));
		pruner->nr_lessons = 0;
	}
	pruner->credit = max_t(s64, pruner->credit, TE_FIRST_CREDIT / 16);
}

/* The slot that has @key, or else a free one, or else one to overwrite. */
static u64 *slot_for(const struct te_pruner *pruner, u64 key)
{
	u64 *row = &pruner->lessons[key & (pruner->room - WAYS)];

	for (int way = 0; way < WAYS; way++) {
		if (!row[way] || row[way] == key)
			return &row[way];
	}
	return &row[key % WAYS];
}

bool te_recall(const struct te_pruner *pruner, u64 key)
{
	return key && pruner->lessons && *slot_for(pruner, key) == key;
}

static void enlarge(struct te_search *search)
{
	struct te_account *account = search->origin->account;
	struct te_pruner *pruner = search->pruner;
	u32 old_room = pruner->room,
	    room = max_t(u32, 4 * old_room, FIRST_ROOM);
	u64 *old = pruner->lessons, *lessons;

	if (room > MAX_ROOM || (old && te_account_is_tight(account)))
		return;
	lessons = te_alloc(account, room * sizeof(*lessons));
	if (IS_ERR(lessons))
		return;
	pruner->lessons = memset(lessons, 0, room * sizeof(*lessons));
	pruner->room = room;
	for (u32 i = 0; old && i < old_room; i++) {
		if (old[i])
			*slot_for(pruner, old[i]) = old[i];
	}
	free_table(search, old, old_room);
}

/* Which key is learned depends on what the search will have looked at. 0 is no key. */
void te_open_lesson(struct te_search *search, s32 member, u64 blind,
		    u64 by_value, u64 by_sender)
{
	te_search_push(search, TE_FRAME_LESSON, member)->lesson =
		(struct te_lesson){
			.blind = blind,
			.by_value = by_value,
			.by_sender = by_sender,
			.looks = search->looks,
			.sender_looks = search->sender_looks,
		};
}

/* All that followed @lesson has failed. */
void te_learn(struct te_search *search, const struct te_lesson *lesson)
{
	struct te_pruner *pruner = search->pruner;
	u64 key = lesson->blind;

	if (search->looks != lesson->looks)
		key = lesson->by_value;
	if (search->sender_looks != lesson->sender_looks)
		key = lesson->by_sender;
	if (!key)
		return;
	if (pruner->nr_lessons >= pruner->room / 2)
		enlarge(search);
	if (!pruner->lessons)
		return;
	*slot_for(pruner, key) = key;
	pruner->nr_lessons += pruner->nr_lessons < pruner->room;
}

/* An address may be used again within a pass, but not with the same time. */
static u64 fold_sync(u64 hash, const struct te_sync *sync)
{
	return te_fold(te_fold_pointer(hash, sync), sync->born);
}

static u64 fold_point(u64 hash, const struct te_point *point)
{
	const struct te_question *question =
		te_is_end(point) ? NULL : point->graph->question;

	return te_fold(te_fold_pointer(hash, point),
		       question ? question->asked : 0);
}

static u64 fold_yield(u64 hash, const struct te_yield *yield)
{
	hash = te_fold(hash, te_value_hash(yield->value));
	if (te_value_nr_fds(yield->value))
		hash = te_fold_pointer(hash, yield->value);
	return te_fold(te_fold_pointer(hash, yield->sender), yield->aux);
}

/* Marks are left out, since they make no difference to whether a path can end. */
static u64 fold_values(struct te_search *search, u64 hash,
		       const struct te_place *place)
{
	const struct te_frame *frame;

	if (!te_needs_partner(place->point) ||
	    place->point->source == TE_SOURCE_CURRENT)
		hash = fold_yield(hash, &place->yield);
	for_each_note(search, place, frame) {
		const struct te_point *note = frame->place.point;

		search->ticks++;
		if (note->op == TE_OP_BIND)
			hash = fold_yield(te_fold(hash, note->arg),
					  &frame->noted);
	}
	return hash;
}

static u64 hash_member(struct te_search *search, s32 member)
{
	const struct te_place *place = te_place_of(search, member);
	u64 hash = fold_sync(search->pruner->seed, te_sync_of(search, member));

	if (place->status == TE_DONE)
		return hash;
	hash = fold_point(hash, place->point);
	hash = te_fold(hash, place->status | place->must_prefer << 8 |
				     place->could_stop << 9);
	if (place->status == TE_BUSY && place->target != TE_NONE)
		hash = fold_sync(te_fold(hash, place->way),
				 te_sync_of(search, place->target));
	return fold_values(search, hash, place);
}

/*
 * The order of changes matters only on one object, so each is hashed with its turn there.
 * Of stored values it matters only which are taken.
 */
static u64 hash_changes(struct te_search *search)
{
	u16 turns[128] = {};
	u64 sum = 0;

	for (s32 i = 0; i < search->counts.changes; i++) {
		const struct te_change *change = &search->changes[i];
		const struct te_point *step = change->step;
		u64 hash = te_fold_pointer(search->pruner->seed, step->object);

		if (te_needs_partner(step))
			hash = te_fold_pointer(hash, change->operand);
		else
			hash = te_fold(hash, turns[hash % ARRAY_SIZE(turns)]++);
		hash = te_fold(hash, te_value_hash(change->operand));
		hash = te_fold(te_fold_pointer(hash, step->ops), step->arg);
		hash = te_fold(te_fold_pointer(hash, change->holder),
			       step->flags | (u64)step->rights << 32);
		sum += fold_sync(hash, step->graph->sync);
	}
	return sum;
}

/* The key of the state in which @member is to run, or 0 if it has none. */
static u64 hash_state(struct te_search *search, s32 member)
{
	u64 sum = hash_changes(search);

	search->ticks += search->counts.members + search->counts.changes;
	for (s32 i = 0; i < search->counts.members; i++) {
		const struct te_place *place = te_place_of(search, i);

		/* A group that is being gathered has state of its own, in the trail. */
		if (place->status == TE_BUSY && place->point->ops &&
		    place->point->ops->company == TE_IN_GROUP)
			return 0;
		sum += hash_member(search, i);
	}
	return fold_sync(te_fold(sum, search->counts.steps),
			 te_sync_of(search, member));
}

/*
 * @member is at a choice of partners or of branches. If that has not failed before, this
 * sees to it that it will be known if it does.
 */
bool te_failed_before(struct te_search *search, s32 member)
{
	const struct te_pruner *pruner = search->pruner;
	u64 blind = hash_state(search, member);
	u64 by_value = te_fold(blind, 1), by_sender = te_fold(blind, 2);

	if (!blind)
		return false;
	/* What was looked at the first time counts again, for the lessons around this one. */
	if (te_recall(pruner, blind))
		return true;
	if (te_recall(pruner, by_value)) {
		search->looks++;
		return true;
	}
	if (te_recall(pruner, by_sender)) {
		search->looks++;
		search->sender_looks++;
		return true;
	}
	te_open_lesson(search, member, blind, by_value, by_sender);
	return false;
}
