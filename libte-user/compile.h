/* SPDX-License-Identifier: MIT */
/* From a tree of events to the kernel's array of nodes. */
#ifndef LIBTE_COMPILE_H
#define LIBTE_COMPILE_H

#include "event.h"

/* In a CALL's cookie: a step follows, so the answer cannot end in a wrap. */
#define COOKIE_FOLLOWED 1

static inline te_event *cookie_event(uint64_t cookie)
{
	return (te_event *)(uintptr_t)(cookie & ~(uint64_t)COOKIE_FOLLOWED);
}

/* References to events whose cookies may still come back. */
struct kept {
	te_event **events;
	uint32_t count;
	uint32_t room;
};

/* Makes sure that one more fits. */
int te_kept_reserve(struct kept *kept);
void te_kept_free(struct kept *kept);

static inline void te_kept_clear(struct kept *kept)
{
	if (kept->events)
		te_kept_free(kept);
}

/**
 * struct program - a compiled event
 * @event: a reference to it, since @nodes point into it
 * @nodes: the tree, in preorder
 * @nr_nodes: how many
 * @room: how many would fit; 0 if they belong to @event
 * @traits: those of @event and of what its guards returned
 * @depth: how much of the stack of variables may be in use at a continuation in it
 */
struct program {
	te_event *event;
	struct te_node *nodes;
	uint32_t nr_nodes;
	uint32_t room;
	uint16_t traits;
	uint16_t depth;
};

int te_compile_tree(struct program *program, bool followed,
		    struct kept *guarded);

/*
 * Consumes @event, which is no error, and runs its guards, whose events go to @guarded.
 * @followed says that a step comes after it, and @depth how much of the stack of variables
 * it must leave alone. Also after a failure, @program must be released, and holds the abort
 * actions that are due.
 */
static inline int te_compile(struct program *program, te_event *event,
			     bool followed, uint16_t depth,
			     struct kept *guarded)
{
	*program = (struct program){ .event = event,
				     .traits = event->traits,
				     .depth = depth };
	if (event->right || event->role)
		return te_compile_tree(program, followed, guarded);
	program->nodes = &event->node;
	program->nr_nodes = 1;
	return 0;
}

static inline void te_program_release(struct program *program)
{
	if (program->room)
		mem_put(program->nodes, program->room * sizeof(struct te_node));
	if (program->event)
		te_unref(program->event);
	*program = (struct program){ 0 };
}

#endif /* LIBTE_COMPILE_H */
