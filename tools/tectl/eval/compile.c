// SPDX-License-Identifier: MIT
/*
 * From a tree to an event. The kernel evaluates nearly all of it, so tectl need
 * not run for the commit. The exception is a step that builds text from received
 * values, or uses one as a path or a number. A continuation sees one value, so
 * such a step is a chain of them, each of which fetches one variable.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "eval.h"

#define FIRST_RETRY (20 * TE_MSEC)

/*
 * The environment of such a continuation. @fetched holds, for each variable so
 * far, a struct fetched and then its bytes.
 */
struct chain {
	const struct expr *expr;
	const struct step *step;
	/* The variable that the continuation is given; NULL for a retry. */
	const struct name *wanted;
	uint64_t began;
	size_t size;
	char fetched[];
};

struct fetched {
	size_t index;
	size_t len;
};

/* The first variable that @step needs and @values lacks. */
static const struct name *missing_name(const struct step *step,
				       const struct bytes *values)
{
	for (int which = 0; which < NR_ARGS; which++) {
		if (operand_is_direct(step, which))
			continue;
		for (const struct part *part = step->args[which]->parts; part;
		     part = part->next)
			if (part->name && !values[part->name->index].data)
				return part->name;
	}
	return NULL;
}

/* The values that are the same on every path. */
static struct bytes *fixed_values(const struct expr *expr)
{
	struct bytes *values = given_values(expr);

	for (unsigned int i = 0; i < expr->nr_names; i++)
		if (expr->names[i]->bound)
			values[i] = (struct bytes){ 0 };
	return values;
}

static struct chain *chain_extend(const struct chain *old, te_value value)
{
	struct chain *chain =
		must(malloc(old->size + sizeof(struct fetched) + value.len));
	char *end = mempcpy(chain, old, old->size);

	if (old->wanted) {
		struct fetched fetched = { old->wanted->index, value.len };

		end = mempcpy(end, &fetched, sizeof(fetched));
		end = mempcpy(end, value.data, value.len);
	}
	chain->size = end - (char *)chain;
	return chain;
}

static struct bytes *chain_values(const struct chain *chain)
{
	struct bytes *values = fixed_values(chain->expr);
	const char *at = chain->fetched;
	struct fetched fetched;

	for (; at < (const char *)chain + chain->size; at += fetched.len) {
		memcpy(&fetched, at, sizeof(fetched));
		at += sizeof(fetched);
		values[fetched.index] = (struct bytes){ at, fetched.len };
	}
	return values;
}

static te_event *advance(te_value value, const void *env);

static te_event *fetch_wanted(const struct chain *chain)
{
	return te_then(te_always(te_var(chain->wanted->index)), advance, chain,
		       chain->size);
}

/*
 * The partner on a missing path may yet come and create it. The kernel keeps
 * every answer, so the looks grow rarer: their number is logarithmic in the wait.
 */
static te_event *look_again(const struct chain *chain)
{
	uint64_t now = te_now();
	uint64_t pause = MAX(FIRST_RETRY, (now - chain->began) / 8);

	return te_then(te_at(now + pause), advance, chain, chain->size);
}

static te_event *advance(te_value value, const void *env)
{
	struct chain *chain = chain_extend(env, value);
	struct bytes *values = chain_values(chain);
	te_event *event;

	if (chain->wanted)
		chain->began = te_now();
	chain->wanted = missing_name(chain->step, values);
	if (chain->wanted)
		event = fetch_wanted(chain);
	else
		event = step_event(chain->step, values, true) ?:
								look_again(chain);
	free(values);
	free(chain);
	return event;
}

static te_event *compile_leaf(const struct expr *expr, const struct step *step,
			      const struct bytes *values)
{
	struct chain chain = { .expr = expr,
			       .step = step,
			       .wanted = missing_name(step, values),
			       .size = offsetof(struct chain, fetched) };

	if (!chain.wanted)
		return step_event(step, values, false);
	step_prepare(step, values);
	return fetch_wanted(&chain);
}

static te_event *compile_step(const struct expr *expr, const struct step *step,
			      const struct bytes *values)
{
	te_event **children, *event;
	size_t count = 0;

	if (!step->children)
		return compile_leaf(expr, step, values);

	children = new_array(step->nr_children, sizeof(*children));
	for (const struct step *each = step->children; each; each = each->next)
		children[count++] = compile_step(expr, each, values);
	if (step->kind == STEP_THEN)
		event = te_seq_all(children, count);
	else if (step->kind == STEP_OR)
		event = te_choose_all(children, count);
	else
		event = te_prefer_all(children, count);
	free(children);
	return event;
}

te_event *compile(const struct expr *expr)
{
	struct bytes *values = fixed_values(expr);
	te_event *event = compile_step(expr, expr->root, values);

	/* On a path that does not bind it again, a name has its value from --arg. */
	for (unsigned int i = 0; i < expr->nr_names; i++) {
		const struct name *name = expr->names[i];

		if (name->given.data && name->bound && name->needed)
			event = te_seq(
				te_bind(te_always(te_str(name->given.data)), i),
				event);
	}
	free(values);
	return event;
}
