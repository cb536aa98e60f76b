// SPDX-License-Identifier: MIT
/* Combinators that are made of the others: maps, pairs, and a sync after a sync. */

#include <string.h>

#include "event.h"
#include "value.h"

/* A continuation that only computes a value. */
static te_event *pure_call(te_then_fn *fn, size_t env_size)
{
	return te_event_hint(te_event_call(fn, env_size), TE_NODE_PURE);
}

/* The environment of a map's continuation. */
struct mapping {
	te_map_fn *fn;
	_Alignas(max_align_t) char env[];
};

static te_event *apply_map(te_value value, const void *env)
{
	const struct mapping *mapping = env;
	te_value image = mapping->fn(value, mapping->env);
	te_event *event;

	/* Descriptors that it owns would be closed before the engine had seen them. */
	event = image.form == FORM_OWNED && image.nr_fds ? te_error(-EINVAL) :
							   te_always(image);
	te_value_free(&image);
	return event;
}

te_event *te_map(te_event *event, te_map_fn *fn, const void *env,
		 size_t env_size)
{
	struct mapping *mapping;
	te_event *call;

	if (!fn || (env_size && !env) || env_size > INT32_MAX)
		return te_seq(event, te_error(-EINVAL));
	call = pure_call(apply_map, sizeof(*mapping) + env_size);
	if (!event_error(call)) {
		mapping = (struct mapping *)call->payload;
		mapping->fn = fn;
		if (env_size)
			memcpy(mapping->env, env, env_size);
	}
	return te_seq(event, call);
}

/*
 * A pair is two halves, each with this header, its bytes, and NULs up to a multiple
 * of 8. Its descriptors are those of the first half and then those of the second.
 */
struct half {
	uint32_t len;
	uint32_t nr_fds;
	uint32_t aux;
	pid_t pid;
	uid_t uid;
	gid_t gid;
};

static size_t half_size(size_t len)
{
	return sizeof(struct half) + ((len + 8) & ~(size_t)7);
}

/* @to is half_size() bytes of zeroes. */
static void put_half(char *to, te_value value)
{
	struct half half = { value.len, value.nr_fds, value.aux,
			     value.pid, value.uid,    value.gid };

	memcpy(to, &half, sizeof(half));
	if (value.len)
		memcpy(to + sizeof(half), value.data, value.len);
}

/* Takes the half at the start of *@rest off it. Returns false if there is none. */
static bool take_half(te_value *rest, te_value *value)
{
	struct half half;

	if (rest->len < sizeof(half))
		return false;
	memcpy(&half, rest->data, sizeof(half));
	if (half.len > rest->len || half_size(half.len) > rest->len ||
	    half.nr_fds > rest->nr_fds ||
	    ((const char *)rest->data)[sizeof(half) + half.len])
		return false;
	*value = (te_value){
		.data = (const char *)rest->data + sizeof(half),
		.len = half.len,
		.fds = half.nr_fds ? rest->fds : NULL,
		.nr_fds = half.nr_fds,
		.aux = half.aux,
		.pid = half.pid,
		.uid = half.uid,
		.gid = half.gid,
	};
	if (rest->form == FORM_OWNED || rest->form == FORM_LENT)
		value->form = FORM_LENT;
	rest->data = (const char *)rest->data + half_size(half.len);
	rest->len -= half_size(half.len);
	if (half.nr_fds)
		rest->fds += half.nr_fds;
	rest->nr_fds -= half.nr_fds;
	return true;
}

static te_value half_of(te_value pair, int index)
{
	te_value halves[2];

	if (!take_half(&pair, &halves[0]) || !take_half(&pair, &halves[1]) ||
	    pair.len)
		return te_nothing();
	return halves[index];
}

te_value te_first(te_value pair)
{
	return half_of(pair, 0);
}

te_value te_second(te_value pair)
{
	return half_of(pair, 1);
}

/* @env is the first half, followed by its descriptors. */
static te_event *add_second(te_value second, const void *env)
{
	const struct half *first = env;
	size_t first_size = half_size(first->len);
	size_t len = first_size + half_size(second.len);
	unsigned int nr_fds = first->nr_fds + second.nr_fds;
	char *bytes = calloc(1, len + nr_fds * sizeof(int));
	te_event *event;
	int *fds;

	if (!bytes)
		return te_error(-ENOMEM);
	fds = (int *)(bytes + len);
	memcpy(bytes, first, first_size);
	put_half(bytes + first_size, second);
	memcpy(fds, (const char *)env + first_size,
	       first->nr_fds * sizeof(int));
	if (second.nr_fds)
		memcpy(fds + first->nr_fds, second.fds,
		       second.nr_fds * sizeof(int));
	event = te_always(te_with_fds(te_bytes(bytes, len), fds, nr_fds));
	free(bytes);
	return event;
}

/* A continuation sees one value, so it takes two of them to make a pair. */
static te_event *add_first(te_value first,
			   const void *env __attribute__((unused)))
{
	size_t size = half_size(first.len);
	te_event *call =
		pure_call(add_second, size + first.nr_fds * sizeof(int));

	if (event_error(call))
		return call;
	put_half(call->payload, first);
	if (first.nr_fds)
		memcpy(call->payload + size, first.fds,
		       first.nr_fds * sizeof(int));
	return te_seq(te_always(te_var(SCRATCH_VAR(0))), call);
}

/* These put the current value on a stack of variables, and take it off. See compile.c. */
static te_event push = STATIC_EVENT(.node.op = TE_OP_BIND, .traits = HAS_STACK);
static te_event pop =
	STATIC_EVENT(.node.op = TE_OP_ALWAYS, .traits = HAS_STACK);

static bool may_use_current(const te_event *event)
{
	return !event_error(event) && event->traits & (HAS_CURRENT | HAS_GUARD);
}

/* Do @event and push its value, but end with the value that it started with. */
static te_event *push_aside(te_event *event)
{
	te_event *steps[] = {
		&push,
		te_bind(event, SCRATCH_VAR(0)),
		te_bind(&pop, SCRATCH_VAR(1)),
		te_always(te_var(SCRATCH_VAR(0))),
		&push,
		te_always(te_var(SCRATCH_VAR(1))),
	};

	return te_seq_all(steps, sizeof(steps) / sizeof(*steps));
}

/* Both events stay in the tree, where the search can see the steps that they need. */
te_event *te_both(te_event *first, te_event *second)
{
	te_event *kept = may_use_current(second) ? push_aside(first) :
						   te_seq(first, &push);

	return te_seq(te_seq(kept, te_bind(second, SCRATCH_VAR(0))),
		      te_seq(&pop, pure_call(add_first, 0)));
}

static int sync_next(te_value *result, const void *env)
{
	te_event *next = te_ref(*(te_event *const *)env);
	te_value previous = *result;
	int status;

	if (may_use_current(next))
		next = te_seq(te_always(previous), next);
	status = te_sync(next, result);
	te_value_free(&previous);
	return status;
}

te_event *te_wrap_sync(te_event *event, te_event *next)
{
	union callback call = { .wrap = sync_next };
	te_event *mark = event_error(next) ?
				 te_error(event_error(next)) :
				 te_event_callback(ROLE_WRAP, call, &next,
						   sizeof(te_event *));

	if (event_error(mark))
		te_unref(next);
	else
		mark->left = next;
	return te_seq(event, mark);
}
