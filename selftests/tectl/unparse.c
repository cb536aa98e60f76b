// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "unparse.h"

static const char *const words[] = { "send",	 "recv",  "meet",   "take",
				     "if",	 "after", "exited", "readable",
				     "writable", "print", "exit",   "never",
				     "post",	 "then",  "or",	    "else" };
static const char *const relations[] = { "=",	"!=",  "~",   "-eq", "-ne",
					 "-lt", "-le", "-gt", "-ge" };

static void put_value(FILE *out, const struct value *value)
{
	fputs(" \"", out);
	for (const struct part *part = value->parts; part; part = part->next) {
		if (part->name)
			fprintf(out, "${%s}", part->name->text);
		for (size_t i = 0; i < part->text.len; i++) {
			if (strchr("\"\\$", part->text.data[i]))
				fputc('\\', out);
			fputc(part->text.data[i], out);
		}
	}
	fputc('"', out);
}

static void put_step(FILE *out, const struct step *step)
{
	if (step->children) {
		fputc('(', out);
		for (struct step *each = step->children; each;
		     each = each->next) {
			put_step(out, each);
			if (each->next)
				fprintf(out, " %s ", words[step->kind]);
		}
		fputc(')', out);
		return;
	}
	fputs(words[step->kind], out);
	for (int which = 0; which < NR_ARGS; which++) {
		if (!step->args[which] ||
		    (which == ARG_NUMBER && step->kind == STEP_POST))
			continue;
		if (which == ARG_NUMBER && step->kind == STEP_TAKE)
			fputs(" of", out);
		if (which == ARG_RIGHT)
			fprintf(out, " %s", relations[step->relation]);
		put_value(out, step->args[which]);
	}
	if (step->kind == STEP_POST && step->args[ARG_NUMBER]) {
		fputs(" of", out);
		put_value(out, step->args[ARG_NUMBER]);
	}
	if (step->name)
		fprintf(out, " as %s", step->name->text);
}

char *unparse(const struct step *root)
{
	char *text;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	if (!out)
		abort();
	put_step(out, root);
	fclose(out);
	return text;
}
