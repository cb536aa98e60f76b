/* SPDX-License-Identifier: MIT */
/* The parts of tectl sync: text becomes an event, and a commit an outcome. */
#ifndef TECTL_EVAL_H
#define TECTL_EVAL_H

#include <te.h>

#include "io/program.h"
#include "expr/expr.h"

/* compile.c */

/* Opens, and creates, every path that does not depend on a received value. */
te_event *compile(const struct expr *expr);

/* step.c */

/*
 * Whether the kernel can work out this operand by itself, or tectl can before
 * the sync. If not, step_event() needs the values of its variables.
 */
bool operand_is_direct(const struct step *step, enum operand which);

/* Open what a step that is not direct already names, and end if that fails. */
void step_prepare(const struct step *step, const struct bytes *values);

/**
 * step_event() - the event for a step without children
 * @step: the step
 * @values: the variables, by index
 * @tentative: @values come from a partner and may never commit. So nothing is
 *	created, and what would be an error is te_never().
 *
 * Return: the event; or NULL, if @tentative, for a path that does not exist yet.
 */
te_event *step_event(const struct step *step, const struct bytes *values,
		     bool tentative);

/* outcome.c */

/* A step with its number: the count of a meet, or the status of an exit. */
struct passage {
	const struct step *step;
	int64_t number;
};

/* What a step binds, made from what it yielded. For the caller to free. */
char *binding_text(const struct passage *passage, te_value yielded,
		   size_t *len);

/* The variables as --arg left them, for the caller to free. */
struct bytes *given_values(const struct expr *expr);

void outcome_begin(const struct expr *expr);

/* A te_on_commit() action, with a struct passage. */
void outcome_record(te_value yielded, const void *env);

/* Print what was recorded, then return the status or become @program, if any. */
int outcome_finish(const struct program *program);

#endif /* TECTL_EVAL_H */
