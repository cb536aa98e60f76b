// SPDX-License-Identifier: MIT
#include <errno.h>
#include <limits.h>
#include <signal.h>

#include "inspect/diagnose.h"
#include "commands.h"

enum {
	OPT_JSON = OPT_LONG,
	OPT_DOT
};

static int run_why(int argc, char **argv)
{
	struct diagnosis diagnosis;
	struct survey survey;
	int format = 0, key;
	pid_t pid;

	while ((key = next_option(argc, argv))) {
		if (format && format != key)
			die_usage("choose one of --json and --dot");
		format = key;
	}
	expect_args(argc, argv, 1, 1, "a pid");
	pid = integer_arg("the pid", argv[optind], 1, INT_MAX);

	survey_take(&survey);
	if (kill(pid, 0) && errno == ESRCH)
		die(EX_NOINPUT,
		    "there is no process %d; 'tectl ls' shows those that wait",
		    pid);
	diagnose(&diagnosis, &survey, process_of(pid));
	if (format == OPT_JSON)
		why_json(&diagnosis);
	else if (format == OPT_DOT)
		why_dot(&diagnosis);
	else
		why_text(&diagnosis);
	diagnosis_free(&diagnosis);
	survey_free(&survey);
	return 0;
}

const struct command cmd_why = {
	.name = "why",
	.summary = "explain what a process waits for",
	.usage = "[--json | --dot] PID",
	.about =
		"Say what the process waits for: which step has no partner, who holds what it\n"
		"needs, what those wait for in turn, and whether they are in a deadlock. If it\n"
		"is not waiting itself, explain its descendants that are.\n",
	.examples = "  tectl why 412\n"
		    "  tectl why --dot 412 | dot -Tsvg >why.svg\n",
	.options =
		(const struct opt[]){
			{ OPT_JSON, "json", NULL, "print JSON" },
			{ OPT_DOT, "dot", NULL, "draw it, for Graphviz" },
			{ 0 },
		},
	.run = run_why,
};
