// SPDX-License-Identifier: MIT
/* The life of an event, and the combinators. */

#include <errno.h>
#include <string.h>

#include "context.h"
#include "event.h"
#include "fd.h"

te_event *te_error(int err)
{
	if (err >= 0 || err < -MAX_ERRNO)
		err = -EINVAL;
	return (te_event *)(intptr_t)err;
}

static bool is_counted(te_event *event)
{
	return !event_error(event) &&
	       atomic_load_explicit(&event->refs, memory_order_relaxed);
}

te_event *te_ref(te_event *event)
{
	if (is_counted(event))
		ref_get(&event->refs);
	return event;
}

static inline void event_free(te_event *event)
{
	struct te_node *compiled =
		atomic_load_explicit(&event->compiled, memory_order_relaxed);

	if (compiled)
		mem_put(compiled, event->nr_nodes * sizeof(*compiled));
	if (event->own_fd >= 0)
		te_close(event->own_fd);
	mem_put(event, event->size);
}

void te_unref(te_event *event)
{
	/* Dead parents whose right child is still to do, linked through @left. */
	te_event *stack = NULL, *dead;

	for (;;) {
		if (is_counted(event) && ref_put(&event->refs)) {
			dead = event;
			if (dead->right) {
				event = dead->left;
				dead->left = stack;
				stack = dead;
				continue;
			}
			event = dead->left;
			event_free(dead);
			if (event)
				continue;
		}
		if (!stack)
			return;
		dead = stack;
		stack = dead->left;
		event = dead->right;
		event_free(dead);
	}
}

te_event *te_event_join(enum te_op op, unsigned int flags, te_event *left,
			te_event *right)
{
	int err = event_error(left) ?: event_error(right);
	te_event *event = err ? te_error(err) : te_event_new(op, 0);

	if (event_error(event)) {
		te_unref(left);
		te_unref(right);
		return event;
	}
	event->node.flags = flags;
	event->left = left;
	event->right = right;
	event->nr_nodes += left->nr_nodes + right->nr_nodes;
	event->traits = left->traits | right->traits;

	if (event->nr_nodes > MAX_NODES)
		err = -E2BIG;
	else if (left->traits & HAS_WRAP && left_is_followed(event))
		err = -EILSEQ;
	else
		return event;
	te_unref(event);
	return te_error(err);
}

te_event *te_choose(te_event *a, te_event *b)
{
	return te_event_join(TE_OP_CHOOSE, 0, a, b);
}

te_event *te_prefer(te_event *first, te_event *second)
{
	return te_event_join(TE_OP_PREFER, 0, first, second);
}

te_event *te_choose_in_order(te_event *first, te_event *second)
{
	return te_event_join(TE_OP_CHOOSE, TE_NODE_ORDERED, first, second);
}

te_event *te_seq(te_event *first, te_event *second)
{
	return te_event_join(TE_OP_SEQ, 0, first, second);
}

te_event *te_catch(te_event *event, te_event *handler)
{
	return te_event_join(TE_OP_CATCH, 0, event, handler);
}

te_event *te_event_hint(te_event *event, unsigned int flag)
{
	if (!event_error(event) && te_engine_has(TE_FEATURE_SEARCH))
		event->node.flags |= flag;
	return event;
}

te_event *te_timeout(te_event *event, uint64_t delay)
{
	te_event *late = te_seq(te_after(delay), te_fail(te_str(TE_TIMED_OUT)));

	return te_event_hint(te_prefer(event, late), TE_NODE_TIMEOUT);
}

/* Balanced, so that no branch is deep. The recursion is as deep as log2(@count). */
static te_event *choose_among(te_event *const *events, size_t count)
{
	size_t half = count / 2;

	if (!half)
		return events[0];
	return te_choose(choose_among(events, half),
			 choose_among(events + half, count - half));
}

te_event *te_choose_all(te_event *const *events, size_t count)
{
	return count ? choose_among(events, count) : te_never();
}

static te_event *chain(enum te_op op, te_event *const *events, size_t count)
{
	te_event *rest = events[--count];

	while (count--)
		rest = te_event_join(op, 0, events[count], rest);
	return rest;
}

te_event *te_prefer_all(te_event *const *events, size_t count)
{
	return count ? chain(TE_OP_PREFER, events, count) : te_never();
}

te_event *te_seq_all(te_event *const *events, size_t count)
{
	return count ? chain(TE_OP_SEQ, events, count) :
		       te_always(te_current());
}

te_event *te_event_callback(enum role role, union callback fn, const void *env,
			    size_t env_size)
{
	static const uint16_t traits[] = {
		[ROLE_THEN] = HAS_CALL,
		[ROLE_TEST] = HAS_CALL,
		[ROLE_GUARD] = HAS_GUARD,
		[ROLE_WRAP] = HAS_MARK | HAS_WRAP,
		[ROLE_ON_COMMIT] = HAS_MARK,
		[ROLE_ON_ABORT] = HAS_MARK | HAS_ON_ABORT,
	};
	te_event *event;

	if (!fn.then || (env_size && !env))
		return te_error(-EINVAL);
	event = te_event_new(traits[role] & HAS_CALL ? TE_OP_CALL : TE_OP_MARK,
			     env_size);
	if (event_error(event))
		return event;
	event->role = role;
	event->traits = traits[role];
	event->fn = fn;
	if (env_size)
		memcpy(event->payload, env, env_size);
	return event;
}

te_event *te_event_call(te_then_fn *fn, size_t env_size)
{
	te_event *call = te_event_new(TE_OP_CALL, env_size);

	if (event_error(call))
		return call;
	call->role = ROLE_THEN;
	call->traits = HAS_CALL;
	call->fn.then = fn;
	memset(call->payload, 0, env_size);
	return call;
}

te_event *te_then(te_event *event, te_then_fn *fn, const void *env,
		  size_t env_size)
{
	union callback call = { .then = fn };

	return te_seq(event, te_event_callback(ROLE_THEN, call, env, env_size));
}

te_event *te_when(te_event *event, te_test_fn *fn, const void *env,
		  size_t env_size)
{
	union callback call = { .test = fn };
	te_event *test = te_event_callback(ROLE_TEST, call, env, env_size);

	return te_seq(event, te_event_hint(test, TE_NODE_PURE));
}

te_event *te_guard(te_guard_fn *fn, const void *env, size_t env_size)
{
	union callback call = { .guard = fn };

	return te_event_callback(ROLE_GUARD, call, env, env_size);
}

/* No step follows a wrap, so it works on the final value and its mark needs none. */
te_event *te_wrap(te_event *event, te_wrap_fn *fn, const void *env,
		  size_t env_size)
{
	union callback call = { .wrap = fn };

	return te_seq(event, te_event_callback(ROLE_WRAP, call, env, env_size));
}

te_event *te_on_commit(te_event *event, te_commit_fn *fn, const void *env,
		       size_t env_size)
{
	union callback call = { .on_commit = fn };
	te_event *mark = te_event_callback(ROLE_ON_COMMIT, call, env, env_size);

	if (!event_error(mark))
		mark->node.operand.source = TE_SOURCE_CURRENT;
	return te_seq(event, mark);
}

te_event *te_wrap_abort(te_event *event, te_abort_fn *fn, const void *env,
			size_t env_size)
{
	union callback call = { .on_abort = fn };

	return te_seq(te_event_callback(ROLE_ON_ABORT, call, env, env_size),
		      event);
}
