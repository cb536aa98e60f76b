/* SPDX-License-Identifier: MIT */
/* One sync, from its guards to its wraps, whether a thread or a queue drives it. */
#ifndef LIBTE_SYNC_H
#define LIBTE_SYNC_H

#include "cookies.h"

/* The context of a sync that uses its thread's. */
#define THREAD_CONTEXT NULL

/**
 * struct sync - a sync
 * @id: its name in its context
 * @context: a queue's, or THREAD_CONTEXT
 * @held: it has committed, and the kernel still has its result
 * @depth: the greatest that any of @answers has
 * @root: its event
 * @guarded: what its guards returned
 * @answers: the answers whose cookies the kernel remembers
 * @cookies: the callbacks in those, once there are some; or NULL
 * @block: NULL, or a reference to the buffer for its reports
 * @report: the latest report, in @block
 * @next_held: in its thread's list
 */
struct sync {
	uint64_t id;
	struct context *context;
	bool held;
	uint16_t depth;
	struct program root;
	struct kept guarded;
	struct kept answers;
	struct cookies *cookies;
	struct block *block;
	const struct te_report *report;
	struct sync *next_held;
};

/* Consumes and compiles @event. Whatever it returns, te_sync_end() must follow. */
static inline int te_sync_begin(struct sync *sync, struct context *context,
				te_event *event)
{
	sync->id = 0;
	sync->context = context;
	sync->held = false;
	sync->depth = 0;
	sync->root = (struct program){ 0 };
	sync->guarded = sync->answers = (struct kept){ 0 };
	sync->cookies = NULL;
	sync->block = NULL;
	sync->report = NULL;
	sync->next_held = NULL;
	return event_error(event) ?:
		       te_compile(&sync->root, event, false, 0, &sync->guarded);
}

static inline struct te_sync_args te_sync_args(const struct sync *sync,
					       enum te_command command,
					       const struct program *program)
{
	return (struct te_sync_args){
		.size = sizeof(struct te_sync_args),
		.command = command,
		.id = sync->id,
		.nodes = program ? (uintptr_t)program->nodes : 0,
		.nr_nodes = program ? program->nr_nodes : 0,
	};
}

/* CALL_SYNC, with a buffer that grows. After 0, @sync->report is the news. */
int te_sync_call(struct sync *sync, struct te_sync_args *args);

/* Runs the continuation that @upcall asks for. @answer must be released, also on error. */
int te_sync_answer(struct sync *sync, const struct te_report *upcall,
		   struct program *answer);

/* If @answer was refused with @err through a partner's fault, makes it te_never(). */
bool te_answer_retract(struct program *answer, int err);

/*
 * Ends the sync in the kernel. Returns 0 if it had committed, the error if it had aborted
 * or is now held, -ECANCELED otherwise, and -ENOENT if its end was reported before.
 */
int te_sync_cancel(struct sync *sync, unsigned int flags);

/* Runs the actions and wraps for a commit (@err is 0) or an abort, and releases @sync. */
int te_sync_end(struct sync *sync, int err, te_value *result);

/* Releases @sync, and runs nothing. */
void te_sync_release(struct sync *sync);

/* te_sync_until(), for any event. */
int te_sync_in_full(te_event *event, uint64_t deadline, te_value *result);

/* How a sync has ended that met with @err, and whose cancellation then returned @end. */
static inline int settled(int err, int end)
{
	return end == -ECANCELED || end == -ENOENT ? err : end;
}

/* Drops the calling thread's held results. */
void te_forget_held(void);

/* Returns @err, with an empty result. */
static inline int refuse(int err, te_value *result)
{
	if (result)
		*result = te_nothing();
	return err;
}

#endif /* LIBTE_SYNC_H */
