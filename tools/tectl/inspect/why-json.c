// SPDX-License-Identifier: MIT
/* A diagnosis for programs. */
#include "diagnose.h"

static const char *const verdict_names[] = {
	[VERDICT_POSSIBLE] = "possible", [VERDICT_NO_PARTNER] = "no-partner",
	[VERDICT_HELD] = "held",	 [VERDICT_QUEUED] = "queued",
	[VERDICT_NOT_YET] = "not-yet",	 [VERDICT_NEVER] = "never",
	[VERDICT_UNKNOWN] = "unknown",	 [VERDICT_FULL] = "full",
};

static void json_judged_step(struct json *json, const struct step *step,
			     bool in_tree)
{
	const struct te_record_step *record = step->record;
	enum verdict verdict = judge(step);

	json_begin_object(json, NULL);
	json_step(json, step);
	if (step->object)
		json_uint(json, "object", record->object);
	if (verdict != VERDICT_NONE)
		json_string(json, "state", verdict_names[verdict]);
	if (record->op == TE_OP_AFTER)
		json_seconds(json, "remaining", record->arg);
	if (record->op == TE_OP_READY)
		json_int(json, "fd", record->fd);
	if (in_tree && record->left) {
		json_begin_array(json, "children");
		json_uint(json, NULL, record->left);
		json_uint(json, NULL, record->right);
		json_end_array(json);
	}
	if (record->flags & TE_STEP_REVEALED)
		json_bool(json, "revealed", true);
	if (record->flags & TE_STEP_FANS_OUT)
		json_bool(json, "fans_out", true);
	json_end_object(json);
}

static void json_sync(struct json *json, const struct waiter *waiter)
{
	json_new_line(json);
	json_begin_object(json, NULL);
	json_waiter(json, waiter);
	json_bool(json, "partial", waiter->record->flags & TE_WAITER_PARTIAL);
	json_bool(json, "awaits_reply_to_post", awaits_reply_to_post(waiter));
	json_begin_array(json, "steps");
	for (size_t i = 0; i < waiter->nr_steps; i++)
		json_judged_step(json, &waiter->steps[i], i < waiter->nr_tree);
	json_end_array(json);
	json_end_object(json);
}

static void json_syncs(struct json *json, const char *key,
		       const struct diagnosis *diagnosis, size_t from,
		       size_t to)
{
	json_begin_array(json, key);
	for (size_t i = from; i < to; i++)
		json_sync(json, diagnosis->waiters[i]);
	json_end_array(json);
}

static void json_link(struct json *json, const struct link *link)
{
	json_begin_object(json, NULL);
	json_int(json, "pid", pid_of(link->step->waiter));
	json_uint(json, "object", link->step->record->object);
	if (link->lease)
		json_int(json, "holder", link->lease->record->holder.pid);
	json_end_object(json);
}

static void json_deadlock(struct json *json, const struct diagnosis *diagnosis)
{
	json_new_line(json);
	if (!diagnosis->cycle) {
		json_null(json, "deadlock");
		return;
	}
	json_begin_object(json, "deadlock");
	json_bool(json, "certain", diagnosis->certain);
	json_begin_array(json, "cycle");
	for (size_t i = 0; i < diagnosis->cycle_len; i++)
		json_link(json, &diagnosis->cycle[i]);
	json_end_array(json);
	json_end_object(json);
}

void why_json(const struct diagnosis *diagnosis)
{
	const struct survey *survey = diagnosis->survey;
	struct json json = { .out = stdout };

	json_begin_object(&json, NULL);
	json_int(&json, "pid", diagnosis->pid);
	json_syncs(&json, "syncs", diagnosis, 0, diagnosis->nr_own);
	json_syncs(&json, "others", diagnosis, diagnosis->nr_own,
		   diagnosis->nr_waiters);
	json_begin_array(&json, "objects");
	for (size_t i = 0; i < survey->nr_objects; i++)
		if (diagnosis->involved[i])
			json_channel_or_pool(&json, &survey->objects[i]);
	json_end_array(&json);
	json_deadlock(&json, diagnosis);
	json_end_object(&json);
	putchar('\n');
}
