/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What spares a search the parts of its tree in which nothing can commit. Each pruning
 * cuts only subtrees that would have failed, so the search finds the same transaction
 * as without it, and fairness and priorities are untouched.
 *
 *  foresee.c	A member is bound to meet a refusal, or to cause one, or needs more
 *		than there is.
 *  lessons.c	The search has been in this state before, and failed.
 *  alike.c	This partner is like one that has just failed in the same place.
 *
 * They cost memory and time, so they begin only once a search has met some dead ends.
 */
#ifndef TE_ENGINE_PRUNE_H
#define TE_ENGINE_PRUNE_H

#include "engine/search/search.h"

/* How much of a member's future the search keeps in view. What lies beyond is not counted. */
#define TE_MAX_DEMANDS 64
#define TE_MAX_MENUS 16
#define TE_MAX_INTAKES 128
#define TE_MAX_BINDINGS 32
#define TE_MAX_NESTING 32

/**
 * struct te_demand - the steps ahead of a member that all draw on one supply
 * @step: one of them
 * @count: how many of them are on every path
 */
struct te_demand {
	const struct te_point *step;
	u32 count;
};

/**
 * struct te_menu - choices ahead of a member that cannot be passed without a step
 * @demands: a bit for each demand that such a step may have
 * @count: how many of these choices there are
 */
struct te_menu {
	u64 demands;
	u32 count;
};

/**
 * struct te_intake - a step on every path ahead that accepts a value
 * @bound: what that value is compared with, if it is @guarded
 * @demand: the index of the step's demand
 * @relation: the enum te_compare in which the value must stand to @bound
 * @binary: see TE_NODE_BINARY
 * @guarded: such a comparison is known
 */
struct te_intake {
	struct te_value *bound;
	u8 demand;
	u8 relation;
	bool binary;
	bool guarded;
};

/**
 * struct te_guess - what can be told of a value ahead
 * @value: the value, if it is @known
 * @intake: the step that will accept it, or NULL
 * @known: it is the same on every path
 */
struct te_guess {
	struct te_value *value;
	struct te_intake *intake;
	bool known;
};

/**
 * struct te_outlook - what a member has to do, whichever partners and branches it gets
 * @member: the member; TE_NONE for a look from a later place, whose variables are not known
 * @nr_demands: the length of @demands, which has those of optional steps too
 * @nr_menus: the length of @menus
 * @nr_intakes: the length of @intakes
 * @nr_bindings: the length of @variables and @bindings
 * @demands: see struct te_demand
 * @menus: see struct te_menu
 * @intakes: see struct te_intake
 * @variables: the sources of the variables that are bound on the way
 * @bindings: to what
 * @pending: scratch, for walking a choice
 */
struct te_outlook {
	s32 member;
	u32 nr_demands;
	u32 nr_menus;
	u32 nr_intakes;
	u32 nr_bindings;
	struct te_demand demands[TE_MAX_DEMANDS];
	struct te_menu menus[TE_MAX_MENUS];
	struct te_intake intakes[TE_MAX_INTAKES];
	u16 variables[TE_MAX_BINDINGS];
	struct te_guess bindings[TE_MAX_BINDINGS];
	const struct te_point *pending[TE_MAX_NESTING];
};

/**
 * struct te_lead - an index whose syncs a member may come to meet
 * @object: with a reference
 * @ops: those of the step that would meet them
 * @arg: likewise
 */
struct te_lead {
	struct te_object *object;
	const struct te_step_ops *ops;
	u64 arg;
};

/**
 * struct te_pruner - the memory of the prunings
 * @seed: a secret, so that nobody can make two states look the same
 * @serial: how many TE_FRAME_CANDIDATES there have been
 * @credit: how many ticks may be spent on looking ahead. Moves earn them.
 * @lessons: a hash table of what has failed in this pass, or NULL
 * @room: its length, a power of 2
 * @nr_lessons: how many have been put there
 * @outlook: scratch, for foresee.c and supply.c
 * @leads: scratch, for supply.c
 */
struct te_pruner {
	u64 seed;
	u64 serial;
	s64 credit;
	u64 *lessons;
	u32 room;
	u32 nr_lessons;
	struct te_outlook outlook;
	struct te_lead leads[TE_MAX_DEMANDS];
};

/* The ticks of looking ahead that a search starts with, and that each move earns. */
#define TE_FIRST_CREDIT 65536
#define TE_CREDIT_PER_MOVE 4

static inline u64 te_fold(u64 hash, u64 word)
{
	hash = (hash ^ word) * 0xbf58476d1ce4e5b9ULL;
	hash = (hash ^ (hash >> 32)) * 0x94d049bb133111ebULL;
	return hash ^ (hash >> 29);
}

static inline u64 te_fold_pointer(u64 hash, const void *pointer)
{
	return te_fold(hash, (unsigned long)pointer);
}

/* lessons.c */
void te_pruner_start(struct te_search *search);
void te_pruner_free(struct te_search *search);
void te_forget_lessons(struct te_pruner *pruner);
bool te_recall(const struct te_pruner *pruner, u64 key);
void te_open_lesson(struct te_search *search, s32 member, u64 blind,
		    u64 by_value, u64 by_sender);
void te_learn(struct te_search *search, const struct te_lesson *lesson);
bool te_failed_before(struct te_search *search, s32 member);

/* alike.c */
bool te_failed_alike(struct te_search *search, const struct te_frame *frame,
		     const struct te_sync *sync, u8 way);

/* foresee.c */
bool te_is_hopeless(struct te_search *search, s32 member);
bool te_detour_is_futile(struct te_search *search, s32 member);

/* supply.c */
bool te_falls_short(struct te_search *search);
bool te_nothing_is_hidden(struct te_search *search);

#endif /* TE_ENGINE_PRUNE_H */
