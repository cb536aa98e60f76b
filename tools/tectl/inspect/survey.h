/* SPDX-License-Identifier: MIT */
/* A snapshot with its cross-references, and the words for it: for ls, why and the like. */
#ifndef TECTL_SURVEY_H
#define TECTL_SURVEY_H

#include <stdbool.h>
#include <stdio.h>
#include <te.h>

#include "base/json.h"

struct step {
	const struct te_record_step *record;
	struct waiter *waiter;
	/* NULL if it has none, or none that this user sees. */
	struct object *object;
	/* The next on the same object. Oldest waiter first, a waiter's in a row. */
	struct step *next;
};

struct waiter {
	const struct te_record_sync *record;
	/* NULL unless it is in a long search. */
	const struct te_record_search *search;
	struct step *steps;
	size_t nr_steps;
	/* So many of the steps form a tree. The rest come in no known order. */
	size_t nr_tree;
};

struct lease {
	const struct te_record_lease *record;
	/* The memory of @record, if that has been changed to name an heir. */
	struct te_record_lease *copy;
	/* The next on the same pool, oldest first. */
	struct lease *next;
};

struct loan {
	const struct te_record_loan *record;
	/* The next on the same channel, oldest first. */
	struct loan *next;
};

struct object {
	const struct te_record_object *record;
	/* All zero if it has no posted message. */
	struct te_record_queue queue;
	struct loan *loans;
	struct step *steps;
	struct lease *leases;
};

struct survey {
	te_snapshot *snapshot;
	/* By id. */
	struct object *objects;
	size_t nr_objects;
	/* Oldest first. */
	struct waiter *waiters;
	size_t nr_waiters;
	struct lease *leases;
	size_t nr_leases;
	struct loan *loans;
	size_t nr_loans;
};

/* Ends the program if it fails. */
void survey_take(struct survey *survey);
/* Surveys only the objects of the file at @path, if that exists and the module can. */
bool survey_file(struct survey *survey, const char *path);
void survey_free(struct survey *survey);

/* NULL if there is none with @id. */
struct object *find_object(const struct survey *survey, uint64_t id);
/* Whether its file has been deleted from the absolute @path, whose next file inherits it. */
bool was_at(const struct te_record_object *object, const char *path);

static inline bool is_pool(const struct object *object)
{
	return object->record->kind == TE_KIND_POOL;
}

/* The posted messages that a receive could take. */
static inline uint32_t nr_waiting(const struct object *channel)
{
	return channel->queue.messages - channel->queue.leased;
}

static inline bool is_shared(const struct step *step)
{
	return step->record->node_flags & TE_NODE_SHARED;
}

static inline bool fans_out(const struct step *step)
{
	return step->record->flags & TE_STEP_FANS_OUT;
}

/* Whether the step waits for its pool's other holders. */
static inline bool needs_room(const struct step *step)
{
	return step->record->op == TE_OP_TAKE ||
	       step->record->op == TE_OP_CONVERT;
}

static inline bool is_stopped(const struct te_record_lease *lease)
{
	return te_lease_detail(lease)->flags & TE_LEASE_STOPPED;
}

static inline pid_t pid_of(const struct waiter *waiter)
{
	return waiter->record->owner.pid;
}

/* The step after @prev, or the first, in a list that has each op once a sync. */
const struct step *next_listed(const struct object *object,
			       const struct step *prev);
/* Whether the sync can begin with this step, or with a later one like it. */
bool is_first(const struct step *step);

/* describe.c */

const char *op_name(unsigned int op);
const char *kind_name(const struct te_record_object *object);
const char *plural(uint64_t count);

/* Text for people, safe on a terminal. */
void put_object(FILE *out, const struct te_record_object *object);
void put_process(FILE *out, const struct te_record_process *process);
void put_holder(FILE *out, const struct te_record_lease *lease);
void put_slots(FILE *out, const struct te_record_lease *lease);
void put_duration(FILE *out, uint64_t ns);
/* Valid until the next call, and not escaped. */
const char *user_name(uid_t uid);

#define BOLD "1"
#define RED "31"
#define GREEN "32"
#define YELLOW "33"
#define PLAIN "0"

/* Sets the colour of standard output, if that is to have any. */
void paint(const char *colour);

/* survey-json.c */

/* These add members to an object that the caller has begun. */
void json_waiter(struct json *json, const struct waiter *waiter);
void json_step(struct json *json, const struct step *step);

/* This adds an element to an array, on a line of its own. */
void json_channel_or_pool(struct json *json, const struct object *object);

#endif /* TECTL_SURVEY_H */
