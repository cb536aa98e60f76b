/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The search for a transaction that contains one sync, its origin.
 *
 * It is depth first and driven by demand: it runs a member until that makes an
 * offer, and then runs a possible partner until that makes the matching one. The
 * partner may have to make other offers first, and is served the same way. A member
 * that waits for a partner cannot be one, which is what keeps the order free of cycles.
 *
 * All of its state is in struct te_search, so it can stop at any point and go on in
 * another thread: after a slice of time, or when a continuation has answered.
 */
#ifndef TE_ENGINE_SEARCH_H
#define TE_ENGINE_SEARCH_H

#include "engine/commit/commit.h"
#include "engine/objects/index.h"

/* No member, or no frame. */
#define TE_NONE (-1)

enum te_outcome {
	/* Within the search: go on, or back to the last choice. */
	TE_ONWARD,
	TE_DEAD_END,
	/* The members form a transaction; from te_search_commit(), one that has committed. */
	TE_FOUND,
	/* The pass has tried everything. */
	TE_EXHAUSTED,
	/* The round has used its budget. */
	TE_OVER_BUDGET,
	/* The slice of time is over. */
	TE_PAUSED,
	/* It waits for a continuation, until te_search.blocked_until. */
	TE_BLOCKED,
	/* A member or an object has changed under it, so the pass starts again. */
	TE_STALE,
	/* te_search.culprit must abort, with te_search.error. */
	TE_BROKEN,
};

/* See search.c. */
enum te_pass {
	TE_FULL_PASS,
	TE_EXPLORE_GOAL,
	/* In a partner's trial: the origin is new, so what it leads to is not all known. */
	TE_EXPLORE_ORIGIN,
};

enum te_status {
	TE_FREE,
	/* It runs, or waits for a partner. */
	TE_BUSY,
	TE_DONE,
};

/* How a member that runs for a target may get to the matching offer. */
enum te_way {
	TE_DIRECT = 1 << 0,
	TE_DETOUR = 1 << 1,
	TE_ANY_WAY = TE_DIRECT | TE_DETOUR,
};

/**
 * struct te_place - where a member stands; all that backtracking restores of it
 * @point: what it does next
 * @yield: its current value
 * @note: its last TE_FRAME_NOTE
 * @candidates: while it waits for a partner, its TE_FRAME_CANDIDATES
 * @target: the member whose offer it is to match
 * @next_party: the next party to the step that it has just made
 * @steps: how many it has made
 * @status: an enum te_status
 * @way: an enum te_way
 * @must_prefer: it has yet to take the branch that is on trial
 * @could_stop: it has passed a chance to finish
 */
struct te_place {
	const struct te_point *point;
	struct te_yield yield;
	s32 note;
	s32 candidates;
	s32 target;
	s32 next_party;
	u32 steps;
	u8 status;
	u8 way;
	bool must_prefer;
	bool could_stop;
};

/**
 * struct te_runner - a member of the tentative transaction, as the search runs it
 * @member: its memo is set once the path has reached a TE_OP_CALL, and its result at the end
 * @place: where it stands
 * @collision: the previous member in the same hash bucket
 */
struct te_runner {
	struct te_member member;
	struct te_place place;
	s32 collision;
};

/**
 * struct te_counts - what backtracking restores of the search as a whole
 * @members: their number
 * @done: all members below this one are done
 * @steps: made so far
 * @size: a measure of the members' events, from which the budget follows
 * @changes: their number
 */
struct te_counts {
	s32 members;
	s32 done;
	u32 steps;
	u32 size;
	s32 changes;
};

enum te_frame_kind {
	/* These only record. */
	TE_FRAME_SAVE,
	TE_FRAME_NOTE, /* a BIND or a MARK */
	TE_FRAME_GROUP, /* a step of a group */
	TE_FRAME_FALLBACK, /* the later branch of a PREFER */
	TE_FRAME_LESSON, /* what to learn if all that follows fails */
	/* These hold an alternative as well. */
	TE_FRAME_BRANCH, /* a PREFER, or an ordered CHOOSE */
	TE_FRAME_CHOICE, /* any other CHOOSE */
	TE_FRAME_DETOUR,
	TE_FRAME_CANDIDATES,
	TE_FRAME_TURN,
};

enum te_stock_state {
	TE_STOCK_UNSEEN,
	/* The hunt stands at a value, which is */
	TE_STOCK_UNTRIED,
	TE_STOCK_TRIED,
	TE_STOCK_REFUSED,
	/* No value is left that is worth trying. */
	TE_STOCK_SPENT,
};

/**
 * struct te_stock - how far the hunt among stored values has come. See stored.c.
 * @hunt: where it stands
 * @looks: te_search.looks when the value was taken, and those of a guard that it has passed
 * @state: an enum te_stock_state
 * @too_long: the step is one more than the pass may make
 */
struct te_stock {
	struct te_hunt hunt;
	u32 looks;
	u8 state;
	bool too_long;
};

/**
 * struct te_candidates - how far the hunt for a partner has come
 * @cursor: among the syncs in the index
 * @stock: among the values that the object has stored
 * @serial: tells this frame from all others, once the search prunes
 * @member: among the members; for a group, its first party
 * @tried: how many candidates it has had
 * @gathered: for a group: how many parties are there
 * @left: for a group: at most this many candidates remain
 * @phase: which of the lists it is going through
 * @weighed: the search has looked ahead from here, and another look would tell no more
 */
struct te_candidates {
	struct te_cursor cursor;
	struct te_stock stock;
	u64 serial;
	s32 member;
	u32 tried;
	u32 gathered;
	u32 left;
	u8 phase;
	bool weighed;
};

/**
 * struct te_lesson - the key to remember, by what the search has looked at meanwhile
 * @blind: if at no value
 * @by_value: if at some value, but at no sender
 * @by_sender: otherwise
 * @looks: te_search.looks at the start
 * @sender_looks: likewise
 */
struct te_lesson {
	u64 blind;
	u64 by_value;
	u64 by_sender;
	u32 looks;
	u32 sender_looks;
};

/**
 * struct te_shuffle - how far the alternatives of a choice have been tried
 * @at: the next, modulo a power of two
 * @stride: the distance to the one after it
 * @left: how many remain
 */
struct te_shuffle {
	u32 at;
	u32 stride;
	u32 left;
};

/**
 * struct te_frame - an entry in the trail
 * @kind: an enum te_frame_kind
 * @member: whose place this saves
 * @place: that place, as it was when the frame was pushed
 * @counts: likewise
 * @noted: NOTE: the value that is bound or marked
 * @made: GROUP: the value that the step yields, held by the frame
 * @shuffle: CHOICE
 * @lesson: LESSON
 * @other: BRANCH: the branch not yet tried
 * @candidates: CANDIDATES
 * @next_turn: TURN: the party to run next
 */
struct te_frame {
	u8 kind;
	s32 member;
	struct te_place place;
	struct te_counts counts;
	union {
		struct te_yield noted;
		struct te_value *made;
		struct te_shuffle shuffle;
		struct te_lesson lesson;
		const struct te_point *other;
		struct te_candidates candidates;
		s32 next_turn;
	};
};

/**
 * struct te_trial - whether a sync could have had the earlier branch of a PREFER
 * @older: the search's previous trial
 * @sync: with a reference
 * @memo: the one that keeps @prefer, with a reference; or NULL
 * @prefer: the point
 * @until: when a hard search gives it up
 * @out_of_grace: it has waited for a partner's continuation in vain
 * @lost: it could not, so the later branch is allowed. Until then it is forbidden.
 */
struct te_trial {
	struct te_trial *older;
	struct te_sync *sync;
	struct te_memo *memo;
	const struct te_point *prefer;
	u64 until;
	bool out_of_grace;
	bool lost;
};

/* The rounds before this one have budgets that are linear in the syncs that they meet. */
#define TE_FIRST_LONG_ROUND 2
/* A search that has worked this long is hard, in whatever round. */
#define TE_HARD_WORK (40 * TE_MSEC)

#define TE_BUCKETS 32
#define TE_FEW_MEMBERS 3
#define TE_FEW_CHANGES 2
#define TE_FEW_FRAMES 10

/**
 * struct te_search - see above
 * @origin: the sync that owns it and pays for it, with a reference
 * @born: when it began
 * @round: 0 for the quick round
 * @doublings: how often the round's budget is doubled
 * @salt: shuffles partners and branches, unless it is 0
 * @depth: the most steps that a pass of a deepening round makes; otherwise 0
 * @spent: what backtracking has cost in this round
 * @budget: what it may cost, before the doublings
 * @cutoff: in a round that shuffles, the cost at which it shuffles again
 * @retries: how often it has gone back, until it begins to prune
 * @pruner: from then on; see prune.h. It is NULL if there was no memory.
 * @thrifty: a member that could have finished brings in nobody new. See partner.c.
 * @prefers: the origin has come to a PREFER
 * @polls: and to one without TE_NODE_TIMEOUT
 * @free_time: what is left of the time that a fresh search is not charged for
 * @worked: the time that it has had, less what a busy machine has added
 * @asides: how often it has let a newer search go first
 * @decide_by: when its trials must be over
 * @shown: when it last told queries how it is doing
 * @now: the time, as last read
 * @trials: the newest first
 * @trial: the one that is being decided
 * @began: when the pass began
 * @pass: its kind
 * @matched: it has made a step with a partner
 * @learned: a continuation has revealed something since the last full pass began
 * @cut: it has been cut short by @depth
 * @spared: it has left somebody out because it is @thrifty
 * @fell_back: it has taken the later branch of some PREFER
 * @waited: it is going on after TE_BLOCKED
 * @asked: it has posed a question since it last changed partners
 * @ticks: work done since the time was last read
 * @looks: counts the times that it has gone by what some value is
 * @sender_looks: the same for who has sent one
 * @judged: the TE_FRAME_CANDIDATES whose stored value is passing its guard
 * @running: the member that runs next
 * @advancing: the parties to the last step that have yet to go on to their next choice
 * @parties: all the parties to that step
 * @blocker: the member's sync whose continuation it waits for
 * @blocked_until: when it stops waiting
 * @culprit: see TE_BROKEN; also the sync to blame if a limit cut the pass; with a reference
 * @error: what to blame it for
 * @counts: see there
 * @nr_frames: the height of the trail
 * @max_frames: the room in @frames
 * @max_members: the room in @members
 * @max_changes: the room in @changes
 * @frames: the trail
 * @members: the first is the root: the origin, or the sync of a trial
 * @changes: what the tentative transaction does to objects. Each holds its value.
 * @buckets: the members by sync
 * @few_members: room for a small search
 * @few_changes: likewise
 * @few_frames: likewise
 */
struct te_search {
	struct te_sync *origin;
	u64 born;
	u32 round;
	u32 doublings;
	u32 salt;
	u32 depth;
	u64 spent;
	u64 budget;
	u64 cutoff;
	u32 retries;
	struct te_pruner *pruner;
	bool thrifty;
	bool prefers;
	bool polls;
	s64 free_time;
	u64 worked;
	u32 asides;
	u64 decide_by;
	u64 shown;
	u64 now;
	struct te_trial *trials;
	struct te_trial *trial;

	u64 began;
	enum te_pass pass;
	bool matched;
	bool learned;
	bool cut;
	bool spared;
	bool fell_back;
	bool waited;
	bool asked;
	u32 ticks;
	u32 looks;
	u32 sender_looks;
	s32 judged;
	s32 running;
	s32 advancing;
	s32 parties;
	struct te_sync *blocker;
	u64 blocked_until;
	struct te_sync *culprit;
	int error;

	struct te_counts counts;
	s32 nr_frames;
	s32 max_frames;
	s32 max_members;
	s32 max_changes;
	struct te_frame *frames;
	struct te_runner *members;
	struct te_change *changes;
	s16 buckets[TE_BUCKETS];
	struct te_runner few_members[TE_FEW_MEMBERS];
	struct te_change few_changes[TE_FEW_CHANGES];
	struct te_frame few_frames[TE_FEW_FRAMES];
};

/* The work after which the search reads the time. */
#define TE_TICKS 128

static inline struct te_place *te_place_of(struct te_search *search, s32 member)
{
	return &search->members[member].place;
}

static inline struct te_sync *te_sync_of(const struct te_search *search,
					 s32 member)
{
	return search->members[member].member.sync;
}

static inline struct te_frame *te_frame_at(const struct te_search *search,
					   s32 index)
{
	return index == TE_NONE ? NULL : &search->frames[index];
}

/* From the last to the first. */
#define for_each_note(search, from, frame)                       \
	for ((frame) = te_frame_at(search, (from)->note); frame; \
	     (frame) = te_frame_at(search, (frame)->place.note))

/* Whether the pass looks for questions to ask, and not for a transaction. */
static inline bool te_exploring(const struct te_search *search)
{
	return search->pass != TE_FULL_PASS;
}

static inline bool te_search_is_long(const struct te_search *search)
{
	return search->round >= TE_FIRST_LONG_ROUND;
}

/* An easy search is never given up, however long a busy machine makes it take. */
static inline bool te_search_is_hard(const struct te_search *search)
{
	return te_search_is_long(search) || search->worked >= TE_HARD_WORK;
}

/* Count a look at @value, and work that grows with its length. */
static inline void te_search_weigh(struct te_search *search,
				   const struct te_value *value)
{
	search->looks++;
	search->ticks += te_value_len(value) / 64;
}

/* trail.c: the search's memory */
void te_trail_init(struct te_search *search);
void te_stop_waiting(struct te_search *search);
void te_search_clear(struct te_search *search);
void te_trail_free(struct te_search *search);
struct te_change *te_search_next_change(struct te_search *search);
enum te_outcome te_search_grow(struct te_search *search, s32 frames);
struct te_frame *te_search_push(struct te_search *search,
				enum te_frame_kind kind, s32 member);
void te_search_pop(struct te_search *search);
void te_search_restore(struct te_search *search, const struct te_frame *frame);
s32 te_search_join(struct te_search *search, struct te_sync *sync);
s32 te_search_find(const struct te_search *search, const struct te_sync *sync);
enum te_outcome te_search_break(struct te_search *search,
				struct te_sync *culprit, int error);
enum te_outcome te_search_hit_limit(struct te_search *search, int error);
enum te_outcome te_search_count_step(struct te_search *search);

static inline enum te_outcome te_search_make_room(struct te_search *search,
						  s32 frames)
{
	if (search->nr_frames + frames <= search->max_frames &&
	    search->counts.members < search->max_members)
		return TE_ONWARD;
	return te_search_grow(search, frames);
}

/* search.c: one pass */
struct te_search *te_search_new(struct te_sync *origin);
void te_search_free(struct te_search *search);
void te_search_begin(struct te_search *search, enum te_pass pass);
enum te_outcome te_search_run(struct te_search *search, u64 until);

/* choice.c: which alternative to try */
enum te_outcome te_open_choice(struct te_search *search, s32 member);
enum te_outcome te_next_alternative(struct te_search *search,
				    struct te_frame *frame);
/* rounds.c: how one round differs from the next */
void te_next_round(struct te_search *search);
enum te_outcome te_pay_for_retry(struct te_search *search, bool branch);
void te_show_search(struct te_search *search);

/* partner.c: whom to try for an offer */
enum te_outcome te_seek_partner(struct te_search *search, s32 member,
				const struct te_candidates *group);
enum te_outcome te_retry_partner(struct te_search *search);

/* stored.c: steps with values that an object has stored */
bool te_find_stored(struct te_search *search, struct te_frame *frame);
enum te_outcome te_take_stored(struct te_search *search,
			       struct te_frame *frame);
enum te_outcome te_judge_stored(struct te_search *search);
enum te_outcome te_confirm_changes(struct te_search *search);

/* match.c: steps with partners */
enum te_outcome te_match_pair(struct te_search *search, s32 member);
enum te_outcome te_match_group(struct te_search *search, s32 member);

/* walk.c: steps without partners */
enum te_outcome te_walk(struct te_search *search, s32 member);
const struct te_yield *te_variable(struct te_search *search, s32 member,
				   u32 source);
enum te_outcome te_operand(struct te_search *search, s32 member,
			   struct te_yield *yield);

/* ask.c: continuations */
enum te_outcome te_ask(struct te_search *search, s32 index);

/* prefer.c: priorities */
struct te_trial *te_goal(const struct te_search *search);
bool te_may_fall_back(const struct te_search *search,
		      const struct te_frame *frame);
bool te_falls_back_first(const struct te_search *search, s32 member);
bool te_strays(struct te_search *search, const struct te_point *call, u64 key);
bool te_give_up_trial(struct te_search *search);
enum te_outcome te_review_fallbacks(struct te_search *search);
bool te_close_trial(struct te_search *search);
void te_drop_trials(struct te_search *search);

/* found.c: from the trail to the commit */
enum te_outcome te_search_commit(struct te_search *search,
				 struct te_agenda *agenda);

#endif /* TE_ENGINE_SEARCH_H */
