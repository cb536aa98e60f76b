// SPDX-License-Identifier: MIT
#include <errno.h>
#include <limits.h>
#include <signal.h>

#include "diagnose.h"
#include "tectl.h"

enum {
	OPT_JSON = OPT_LONG,
	OPT_DOT
};

static const char *const verdict_names[] = {
	[VERDICT_POSSIBLE] = "possible", [VERDICT_NO_PARTNER] = "no-partner",
	[VERDICT_HELD] = "held",	 [VERDICT_QUEUED] = "queued",
	[VERDICT_NOT_YET] = "not-yet",	 [VERDICT_NEVER] = "never",
	[VERDICT_UNKNOWN] = "unknown",
};

static void json_judged_step(const struct step *step, bool in_tree)
{
	const struct te_record_step *record = step->record;
	enum verdict verdict = judge(step);

	putchar('{');
	json_step(step);
	if (step->object)
		printf(",\"object\":%llu", record->object);
	if (verdict != VERDICT_NONE)
		printf(",\"state\":\"%s\"", verdict_names[verdict]);
	if (record->op == TE_OP_AFTER)
		json_seconds("remaining", record->arg);
	if (record->op == TE_OP_READY)
		printf(",\"fd\":%d", record->fd);
	if (in_tree && record->left)
		printf(",\"children\":[%u,%u]", record->left, record->right);
	if (record->flags & TE_STEP_REVEALED)
		fputs(",\"revealed\":true", stdout);
	putchar('}');
}

static void json_sync(const struct waiter *waiter)
{
	putchar('{');
	json_waiter(waiter);
	printf(",\"partial\":%s,\"steps\":[",
	       json_bool(waiter->record->flags & TE_WAITER_PARTIAL));
	for (size_t i = 0; i < waiter->nr_steps; i++) {
		if (i)
			putchar(',');
		json_judged_step(&waiter->steps[i], i < waiter->nr_tree);
	}
	fputs("]}", stdout);
}

static void json_syncs(const struct diagnosis *diagnosis, const char *name,
		       size_t from, size_t to)
{
	printf(",\"%s\":[", name);
	for (size_t i = from; i < to; i++) {
		fputs(i > from ? ",\n" : "\n", stdout);
		json_sync(diagnosis->waiters[i]);
	}
	putchar(']');
}

static void json_deadlock(const struct diagnosis *diagnosis)
{
	printf("{\"certain\":%s,\"cycle\":[", json_bool(diagnosis->certain));
	for (size_t i = 0; i < diagnosis->cycle_len; i++) {
		const struct link *link = &diagnosis->cycle[i];

		printf("%s{\"pid\":%d,\"object\":%llu", i ? "," : "",
		       pid_of(link->step->waiter), link->step->record->object);
		if (link->lease)
			printf(",\"holder\":%d",
			       link->lease->record->holder.pid);
		putchar('}');
	}
	fputs("]}", stdout);
}

static void why_json(const struct diagnosis *diagnosis)
{
	const char *comma = "";

	printf("{\"pid\":%d", diagnosis->pid);
	json_syncs(diagnosis, "syncs", 0, diagnosis->nr_own);
	json_syncs(diagnosis, "others", diagnosis->nr_own,
		   diagnosis->nr_waiters);
	fputs(",\"objects\":[", stdout);
	for (size_t i = 0; i < diagnosis->survey->nr_objects; i++) {
		if (diagnosis->involved[i]) {
			printf("%s\n", comma);
			json_object(&diagnosis->survey->objects[i]);
			comma = ",";
		}
	}
	fputs("],\n\"deadlock\":", stdout);
	if (diagnosis->cycle)
		json_deadlock(diagnosis);
	else
		fputs("null", stdout);
	puts("}");
}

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
		die(EX_NOINPUT, "there is no process %d", pid);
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
