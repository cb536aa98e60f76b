/* SPDX-License-Identifier: MIT */
/*
 * An event is one node of the kernel's tree, with pointers for its children. Whatever
 * runs a callback is a CALL or a MARK whose cookie is the event's address.
 */
#ifndef LIBTE_EVENT_H
#define LIBTE_EVENT_H

#include <errno.h>

#include "te.h"
#include "thread.h"

#define MAX_ERRNO 4095

/* More than any user's quota admits. It bounds what sharing can multiply. */
#define MAX_NODES (1U << 20)

/* The variables of te_both(): two that it binds for a moment, and a stack. */
#define SCRATCH_VAR(n) (TE_VAR_RESERVED + (n))
#define STACK_VAR(depth) (TE_VAR_RESERVED + 2 + (depth))

/* What a CALL or a MARK does. */
enum role {
	ROLE_NONE,
	ROLE_THEN,
	ROLE_TEST,
	ROLE_GUARD,
	ROLE_WRAP,
	ROLE_ON_COMMIT,
	ROLE_ON_ABORT,
	ROLE_POLL_FAILED,
};

/* What is true of an event or of any below it. */
enum trait {
	HAS_CALL = 1 << 0,
	HAS_MARK = 1 << 1,
	HAS_GUARD = 1 << 2,
	HAS_WRAP = 1 << 3,
	HAS_ON_ABORT = 1 << 4,
	HAS_FAIL = 1 << 5,
	HAS_CURRENT = 1 << 6,
	HAS_PLACEHOLDER = 1 << 7,
	HAS_STACK = 1 << 8,
	HAS_BORROWED = 1 << 9,
};

#define HAS_COOKIE (HAS_CALL | HAS_MARK)

union callback {
	te_then_fn *then;
	te_test_fn *test;
	te_guard_fn *guard;
	te_wrap_fn *wrap;
	te_commit_fn *on_commit;
	te_abort_fn *on_abort;
};

/**
 * struct te_event - an event
 * @refs: 0 for a static one
 * @nr_nodes: in the whole tree, with a guard as one
 * @role: an enum role
 * @traits: enum trait bits
 * @own_fd: a descriptor to close with it, or -1
 * @size: of its memory
 * @left: its first child, if it has two; otherwise NULL, or an event that its callback uses
 * @right: its second
 * @compiled: the nodes of the whole tree, once it has been shared and synced on
 * @kept_id: the id of its syncs, once the engine has been asked to keep it; or 0
 * @fn: for its role
 * @node: for the kernel, less its children and cookie
 * @payload: the environment of @fn, or the operand's descriptors and bytes
 */
struct te_event {
	atomic_uint refs;
	uint32_t nr_nodes;
	uint16_t role;
	uint16_t traits;
	int own_fd;
	size_t size;
	te_event *left;
	te_event *right;
	_Atomic(struct te_node *) compiled;
	_Atomic uint64_t kept_id;
	union callback fn;
	struct te_node node;
	_Alignas(max_align_t) char payload[];
};

#define STATIC_EVENT(...)                                \
	{                                                \
		.nr_nodes = 1, .own_fd = -1, __VA_ARGS__ \
	}

/* Errors are the addresses at the very top, as in the kernel, and NULL. */
static inline int event_error(const te_event *event)
{
	if (!event)
		return -ENOMEM;
	return (uintptr_t)event >= (uintptr_t)-MAX_ERRNO ? (intptr_t)event : 0;
}

/* Whether a step follows the left child of @parent, which then cannot end in a wrap. */
static inline bool left_is_followed(const te_event *parent)
{
	return parent->node.op == TE_OP_SEQ &&
	       parent->right->role != ROLE_WRAP &&
	       parent->right->role != ROLE_ON_COMMIT;
}

/* These three return an error as an event, and te_event_join() consumes its children. */
static inline te_event *te_event_new(enum te_op op, size_t payload)
{
	te_event *event;
	size_t size;

	if (__builtin_add_overflow(sizeof(*event), payload, &size))
		return te_error(-ENOMEM);
	event = mem_get(size);
	if (!event)
		return te_error(-ENOMEM);
	*event = (te_event){
		.refs = 1,
		.nr_nodes = 1,
		.own_fd = -1,
		.size = size,
		.node.op = op,
	};
	return event;
}

te_event *te_event_join(enum te_op op, unsigned int flags, te_event *left,
			te_event *right);
te_event *te_event_callback(enum role role, union callback fn, const void *env,
			    size_t env_size);

/* Gives the new @event a TE_NODE_* flag that only helps the search, if the engine knows it. */
te_event *te_event_hint(te_event *event, unsigned int flag);

/* A continuation whose environment is zeroes, for the caller to fill in; or an error. */
te_event *te_event_call(te_then_fn *fn, size_t env_size);

#endif /* LIBTE_EVENT_H */
