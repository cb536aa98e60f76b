// SPDX-License-Identifier: MIT
/* From a tree of events to the kernel's array of nodes. */

#include <string.h>

#include "compile.h"

#define NO_PARENT UINT32_MAX

/* A copy of @array with room for @wanted items. Frees the old one, unless it fails. */
static void *grow(void *array, uint32_t *room, size_t wanted, size_t item_size)
{
	void *bigger = NULL;

	if (wanted <= INT32_MAX / item_size)
		bigger = mem_get(wanted * item_size);
	if (!bigger)
		return NULL;
	if (array) {
		memcpy(bigger, array, *room * item_size);
		mem_put(array, *room * item_size);
	}
	*room = wanted;
	return bigger;
}

int te_kept_reserve(struct kept *kept)
{
	te_event **events;

	if (kept->count < kept->room)
		return 0;
	events = grow(kept->events, &kept->room,
		      2 * (size_t)kept->room ?: CELL_SIZE / sizeof(*events),
		      sizeof(*events));
	if (!events)
		return -ENOMEM;
	kept->events = events;
	return 0;
}

void te_kept_free(struct kept *kept)
{
	while (kept->count)
		te_unref(kept->events[--kept->count]);
	mem_put(kept->events, kept->room * sizeof(*kept->events));
	*kept = (struct kept){ 0 };
}

static int reserve_nodes(struct program *program, size_t total)
{
	struct te_node *nodes;

	if (total <= program->room)
		return 0;
	if (total > MAX_NODES)
		return -E2BIG;
	nodes = grow(program->nodes, &program->room, total + program->room,
		     sizeof(*nodes));
	if (!nodes)
		return -ENOMEM;
	program->nodes = nodes;
	return 0;
}

/**
 * struct compiler - the state of one walk
 * @program: what it fills
 * @guarded: where guards' events go
 * @total: the nodes known so far, written or not
 * @depth: of the stack of variables, at the node that is being written
 * @err: the first error. The walk goes on to find the abort actions, but runs no guard.
 */
struct compiler {
	struct program *program;
	struct kept *guarded;
	size_t total;
	uint32_t depth;
	int err;
};

/*
 * Runs the abort actions of an event that there is no room to compile. With no memory
 * for a stack either, it goes down from the root again for each of them.
 */
static void abandon(const te_event *root)
{
	for (uint32_t next = 0; next < root->nr_nodes;) {
		const te_event *event = root;
		uint32_t index = 0;

		while (event->right && event->traits & HAS_ON_ABORT) {
			uint32_t right = index + 1 + event->left->nr_nodes;

			index = next < right ? index + 1 : right;
			event = next < right ? event->left : event->right;
		}
		if (event->role == ROLE_ON_ABORT)
			event->fn.on_abort(event->payload);
		next = index + event->nr_nodes;
	}
}

/* Returns the event that takes the place of @guard. */
static te_event *run_guard(struct compiler *c, te_event *guard, bool followed)
{
	te_event *event;
	int err;

	c->err = c->err ?: te_kept_reserve(c->guarded);
	if (c->err)
		return te_never();
	event = guard->fn.guard(guard->payload);
	err = event_error(event);
	if (!err) {
		c->guarded->events[c->guarded->count++] = event;
		err = reserve_nodes(c->program, c->total + event->nr_nodes - 1);
		if (err)
			abandon(event);
	}
	if (err) {
		c->err = err;
		return te_never();
	}
	if (followed && event->traits & HAS_WRAP)
		c->err = -EILSEQ;
	c->total += event->nr_nodes - 1;
	c->program->traits |= event->traits;
	return event;
}

/*
 * Pushes and pops nest as brackets do, so each has a variable that is known by now. What a
 * continuation returns must keep clear of those that are in use around it.
 */
static void use_stack(struct compiler *c, const te_event *leaf,
		      struct te_node *node)
{
	if (leaf->role == ROLE_THEN && c->depth > c->program->depth)
		c->program->depth = c->depth;
	if (!(leaf->traits & HAS_STACK))
		return;
	if (node->op == TE_OP_BIND)
		node->arg = STACK_VAR(c->depth++);
	else
		node->operand.source = TE_SOURCE_VAR(STACK_VAR(--c->depth));
	if (STACK_VAR(c->depth) > TE_VAR_MAX)
		c->err = c->err ?: -E2BIG;
}

/*
 * A parent whose right child is still to do keeps that child's cookie in its @arg, and
 * the index of the previous such parent in its @right. So the walk needs no stack.
 */
static void walk(struct compiler *c, te_event *event, bool followed)
{
	struct program *program = c->program;
	uint32_t parent = NO_PARENT;

	for (;;) {
		struct te_node *node;

		while (event->role == ROLE_GUARD)
			event = run_guard(c, event, followed);
		node = &program->nodes[program->nr_nodes];
		*node = event->node;
		if (event->right) {
			node->arg = (uintptr_t)event->right | followed;
			node->right = parent;
			parent = program->nr_nodes++;
			node->left = program->nr_nodes;
			followed |= left_is_followed(event);
			event = event->left;
			continue;
		}
		if (event->role)
			node->arg = (uintptr_t)event | followed;
		use_stack(c, event, node);
		program->nr_nodes++;
		if (parent == NO_PARENT)
			return;

		node = &program->nodes[parent];
		event = cookie_event(node->arg);
		followed = node->arg & COOKIE_FOLLOWED;
		parent = node->right;
		node->arg = 0;
		node->right = program->nr_nodes;
	}
}

/* Hands the nodes to a shared event, unless another thread was quicker. */
static void remember(struct program *program)
{
	te_event *event = program->event;
	struct te_node *none = NULL;

	if (atomic_load_explicit(&event->refs, memory_order_relaxed) > 1 &&
	    atomic_compare_exchange_strong(&event->compiled, &none,
					   program->nodes))
		program->room = 0;
}

int te_compile_tree(struct program *program, bool followed,
		    struct kept *guarded)
{
	te_event *event = program->event;
	struct compiler c = { .program = program,
			      .guarded = guarded,
			      .total = event->nr_nodes,
			      .depth = program->depth };
	bool reusable = !(event->traits & (HAS_GUARD | HAS_STACK)) &&
			!(followed && event->traits & HAS_CALL);

	if (reusable)
		program->nodes = atomic_load_explicit(&event->compiled,
						      memory_order_acquire);
	if (program->nodes) {
		program->nr_nodes = event->nr_nodes;
		return 0;
	}

	program->nodes = mem_get(event->nr_nodes * sizeof(*program->nodes));
	if (!program->nodes)
		return -ENOMEM;
	program->room = event->nr_nodes;
	walk(&c, event, followed);
	if (reusable)
		remember(program);
	return c.err;
}
