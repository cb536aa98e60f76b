// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "io/kernel.h"
#include "io/lease.h"
#include "io/message.h"
#include "eval/eval.h"
#include "commands.h"

enum {
	OPT_ARG = OPT_LONG
};

static struct expr expr;

static struct bytes read_source(const char *path)
{
	FILE *in = strcmp(path, "-") ? fopen(path, "re") : stdin;
	char *text;
	size_t len;

	text = in ? read_bounded(in, EXPR_MAX_SIZE, &len) : NULL;
	if (!text)
		die(EX_NOINPUT, "cannot read '%s': %s", path, explain(errno));
	if (in != stdin)
		fclose(in);
	/* What was cut off at the limit must not shrink to within it. */
	if (len <= EXPR_MAX_SIZE)
		len = expr_clean_file(text, len);
	return (struct bytes){ text, len };
}

/* Returns the words after the expression, from the "--" on. */
static char **find_source(int argc, char **argv)
{
	char **words = argv + optind;

	if (expr.file) {
		expr.source = read_source(expr.file);
		return words - dashes_ended_options();
	}
	expect_arg_before_command(argc, argv, "an expression");
	if (words[1] && words[1][0] != '-')
		die_usage(
			"unexpected argument '%s'; quote the whole expression, and put '--' before a command",
			words[1]);
	expr.source = (struct bytes){ words[0], strlen(words[0]) };
	return words + 1;
}

/* Returns the words after the expression, from the "--" on. */
static char **parse_arguments(int argc, char **argv)
{
	struct given *given = new_array(argc, sizeof(*given));
	size_t nr_given = 0;
	char **rest;
	int status;

	for (int key; (key = next_option(argc, argv));) {
		if (key == 'f')
			expr.file = optarg;
		else if (key == OPT_INHERIT)
			inheriting = true;
		else if (key != OPT_ARG)
			set_ending(key);
		else if (optind < argc)
			given[nr_given++] =
				(struct given){ optarg, argv[optind++] };
		else
			die_usage("--arg needs a name and a value");
	}
	rest = find_source(argc, argv);

	status = expr_parse(&expr, given, nr_given);
	if (status) {
		expr_print_error(stderr, &expr);
		exit(status);
	}
	free(given);
	return rest;
}

static int run_sync(int argc, char **argv)
{
	char **rest = parse_arguments(argc, argv);
	struct program program;
	te_event *event;

	if (*rest)
		program = program_after_dashes(rest);
	if (expr.prints)
		prepare_output();

	event = compile(&expr);
	if (expr.kinds & (1U << STEP_RECV | 1U << STEP_MEET))
		event = unless_reader_gone(event);
	outcome_begin(&expr);
	commit(event, NULL);
	return outcome_finish(*rest ? &program : NULL);
}

static const struct opt options[] = {
	{ 'f', "file", "FILE",
	  "read the expression from FILE; # starts a comment" },
	{ OPT_ARG, "arg", "NAME VALUE", "bind $NAME to VALUE" },
	INHERIT_OPTION,
	ENDING_OPTIONS,
	{ 0 },
};

const struct command cmd_sync = {
	.name = "sync",
	.summary = "commit a transaction of several steps, all or none",
	.usage = "[OPTION...] EXPR [-- COMMAND...]\n"
		 "[OPTION...] -f FILE [-- COMMAND...]",
	.about =
		"Wait until one whole path through EXPR can happen, and do it at one instant.\n"
		"Then become COMMAND, which holds what was taken and has each name as\n"
		"$TE_VAR_name.\n"
		"\n"
		"  A then B                   both or neither\n"
		"  A or B                     either, fairly\n"
		"  A else B                   A if it can commit, otherwise B; ( ) group\n"
		"  send CHAN VALUE\n"
		"  post CHAN VALUE [of COUNT] queue it, while fewer than COUNT (1024) are there\n"
		"  recv CHAN [as NAME]        without 'as', the message is printed\n"
		"  meet CHAN COUNT [VALUE] [as NAME]\n"
		"                             COUNT meet; NAME is all their values, one a line\n"
		"  take PATH [of COUNT] [as NAME]\n"
		"                             a lock, or one of COUNT slots; NAME is its number\n"
		"  if VALUE OP VALUE          = != ~ (a glob), -eq -ne -lt -le -gt -ge\n"
		"  after TIME                 0.5, 200ms, 3m, 1h30m or 1d since the start\n"
		"  exited PID, readable FD, writable FD, never\n"
		"  print VALUE, exit STATUS   done after the commit; exit skips COMMAND\n"
		"\n"
		"A value is a word, \"text\" or 'text'. $name expands in the first two, always to\n"
		"one value. Pass the shell's variables with --arg rather than pasting them in.\n",
	.examples =
		"  tectl sync -w 10 'send web v2 then send api v2 then send db v2'\n"
		"  tectl sync 'recv jobs as job then take gpus of 4 as gpu' -- ./train\n"
		"  tectl sync --arg me \"$USER\" 'recv in as m then if $m ~ \"$me:*\" then print $m'\n",
	.options = options,
	.waits = true,
	.ordered = true,
	.run = run_sync,
};
