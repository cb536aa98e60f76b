// SPDX-License-Identifier: MIT
/* A diagnosis for programs. */
#include "diagnose.h"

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

void why_json(const struct diagnosis *diagnosis)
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
