// SPDX-License-Identifier: MIT
/* After the commit: replay the path that was taken, and act on it. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/message.h"
#include "eval.h"

#define NO_STATUS (-1)

/* Linux's MAX_ARG_STRLEN, in pages. */
#define VARIABLE_PAGES 32

static struct {
	const struct expr *expr;
	/* Each is followed by a NUL, and lasts until tectl ends. */
	struct bytes *values;
	int status;
} outcome;

/* As with $(...), the last newline is left out, unless it is all of its line. */
static void put_shares(FILE *out, te_value all, unsigned int count)
{
	for (unsigned int rank = 0; rank < count; rank++) {
		te_value share = te_meet_share(all, count, rank);
		const char *text = share.data;
		size_t len = share.len;

		if (len && text[len - 1] == '\n')
			len--;
		if (len)
			fwrite(text, 1, len, out);
		if (rank + 1 < count || !len)
			fputc('\n', out);
	}
}

char *binding_text(const struct passage *passage, te_value yielded, size_t *len)
{
	char *text;
	FILE *out;

	if (passage->step->kind == STEP_TAKE) {
		text = format_slots(yielded);
		*len = strlen(text);
		return text;
	}
	out = must(open_memstream(&text, len));
	if (passage->step->kind == STEP_MEET)
		put_shares(out, yielded, passage->number);
	else
		fwrite(yielded.data, 1, yielded.len, out);
	if (ferror(out) || fclose(out))
		die_no_memory();
	return text;
}

struct bytes *given_values(const struct expr *expr)
{
	struct bytes *values = new_array(expr->nr_names, sizeof(*values));

	for (unsigned int i = 0; i < expr->nr_names; i++)
		values[i] = expr->names[i]->given;
	return values;
}

void outcome_begin(const struct expr *expr)
{
	outcome.expr = expr;
	outcome.values = given_values(expr);
	outcome.status = NO_STATUS;
}

static void record_print(const struct value *value)
{
	char *text = must(value_expand(value, outcome.values));

	put_message(text, value_length(value, outcome.values));
	free(text);
}

static void record_value(const struct passage *passage, te_value yielded)
{
	const struct step *step = passage->step;
	struct bytes text;

	if (step->kind == STEP_TAKE)
		note_lease(yielded, NULL);
	if (step->kind != STEP_RECV && !step->name)
		return;

	text.data = binding_text(passage, yielded, &text.len);
	if (step->kind == STEP_RECV)
		message_received(text.data, text.len);
	if (step->name)
		outcome.values[step->name->index] = text;
	else
		put_message(text.data, text.len);
}

void outcome_record(te_value yielded, const void *env)
{
	const struct passage *passage = env;

	if (passage->step->kind == STEP_PRINT)
		record_print(passage->step->args[ARG_VALUE]);
	else if (passage->step->kind != STEP_EXIT)
		record_value(passage, yielded);
	else if (outcome.status == NO_STATUS)
		outcome.status = passage->number;
}

/* A value that was cut short or left out could do harm, so the command is not run. */
static void export_name(const struct name *name)
{
	size_t limit = VARIABLE_PAGES * sysconf(_SC_PAGESIZE);
	struct bytes value = outcome.values[name->index];
	char *variable;

	if (asprintf(&variable, "TE_VAR_%s", name->text) < 0)
		die_no_memory();
	if (value.data && strlen(value.data) != value.len)
		die(EX_DATAERR,
		    "$%s cannot hold a value with a NUL byte; print the value instead of running a command",
		    variable);
	if (strlen(variable) + sizeof("=") + value.len > limit)
		die(EX_DATAERR,
		    "$%s is over the limit of %zu bytes for an environment variable; print the value instead of running a command",
		    variable, limit);
	export(variable, value.data);
	free(variable);
}

int outcome_finish(const struct program *program)
{
	write_pending();
	if (program && outcome.status == NO_STATUS) {
		for (unsigned int i = 0; i < outcome.expr->nr_names; i++)
			export_name(outcome.expr->names[i]);
		exec_program(program);
	}
	messages_delivered();
	return outcome.status == NO_STATUS ? 0 : outcome.status;
}
