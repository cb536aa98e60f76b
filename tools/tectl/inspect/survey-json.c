// SPDX-License-Identifier: MIT
/* The parts of a survey in JSON, as ls and why share them. */
#include "survey.h"

static void json_process(struct json *json,
			 const struct te_record_process *process)
{
	json_int(json, "pid", process->pid);
	json_uint(json, "uid", process->uid);
	json_string(json, "command", process->comm);
}

void json_waiter(struct json *json, const struct waiter *waiter)
{
	const struct te_record_sync *sync = waiter->record;

	json_process(json, &sync->owner);
	json_int(json, "tid", sync->tid);
	json_seconds(json, "age", sync->age_ns);
	if (sync->deadline_ns)
		json_seconds(json, "timeout", sync->deadline_ns);
	if (sync->flags & TE_WAITER_CALLING)
		json_seconds(json, "unanswered", sync->call_ns);
	json_bool(json, "searching", sync->flags & TE_WAITER_SEARCHING);
	json_bool(json, "throttled", sync->flags & TE_WAITER_THROTTLED);
	if (waiter->search)
		json_seconds(json, "searched", waiter->search->age_ns);
	if (waiter->search && waiter->search->throttled_ns)
		json_seconds(json, "slowed", waiter->search->throttled_ns);
	json_bool(json, "away", sync->flags & TE_WAITER_AWAY);
	json_bool(json, "stopped", sync->flags & TE_WAITER_STOPPED);
	json_bool(json, "async", sync->flags & TE_WAITER_ASYNC);
}

void json_step(struct json *json, const struct step *step)
{
	const struct te_record_step *record = step->record;

	json_string(json, "op", op_name(record->op));
	if (record->op == TE_OP_MEET || record->op == TE_OP_TAKE)
		json_uint(json, "count", record->arg);
	if (record->op == TE_OP_POST)
		json_uint(json, "limit", record->arg);
	if (needs_room(step))
		json_bool(json, "shared", is_shared(step));
}

static void json_holder(struct json *json, const struct te_record_lease *lease)
{
	json_begin_object(json, NULL);
	json_process(json, &lease->holder);
	json_seconds(json, "age", lease->age_ns);
	json_bool(json, "shared", !lease->nr_slots);
	json_begin_array(json, "slots");
	for (size_t i = 0; i < lease->nr_slots; i++)
		json_uint(json, NULL, te_lease_slots(lease)[i]);
	json_end_array(json);
	json_bool(json, "stopped", is_stopped(lease));
	json_bool(json, "inherited", te_lease_detail(lease)->file);
	json_end_object(json);
}

/* It has the fields of every holder, so that one filter serves for both. */
static void json_loan(struct json *json, const struct te_record_loan *loan)
{
	json_begin_object(json, NULL);
	json_process(json, &loan->holder);
	json_seconds(json, "age", loan->age_ns);
	json_bool(json, "shared", false);
	json_begin_array(json, "slots");
	json_end_array(json);
	json_bool(json, "stopped", loan->flags & TE_LEASE_STOPPED);
	json_bool(json, "inherited", false);
	json_uint(json, "try", loan->deliveries + 1ULL);
	json_end_object(json);
}

static void json_waiting_step(struct json *json, const struct step *step)
{
	json_begin_object(json, NULL);
	json_waiter(json, step->waiter);
	json_step(json, step);
	json_bool(json, "first", is_first(step));
	json_end_object(json);
}

void json_channel_or_pool(struct json *json, const struct object *object)
{
	const struct te_record_object *record = object->record;
	bool named = record->flags & TE_OBJECT_NAMED;
	const struct step *step = NULL;

	json_new_line(json);
	json_begin_object(json, NULL);
	json_uint(json, "id", record->id);
	json_string(json, "kind", kind_name(record));
	json_string(json, "path", named ? te_object_path(record) : NULL);
	json_bool(json, "deleted", record->flags & TE_OBJECT_DELETED);
	if (is_pool(object)) {
		json_uint(json, "slots", record->slots);
		json_uint(json, "free", record->free);
	} else {
		json_uint(json, "messages", object->queue.messages);
		json_uint(json, "bytes", object->queue.bytes);
		json_uint(json, "leased", object->queue.leased);
	}

	json_begin_array(json, "holders");
	for (const struct lease *lease = object->leases; lease;
	     lease = lease->next)
		json_holder(json, lease->record);
	for (const struct loan *loan = object->loans; loan; loan = loan->next)
		json_loan(json, loan->record);
	json_end_array(json);

	json_begin_array(json, "waiters");
	while ((step = next_listed(object, step)))
		json_waiting_step(json, step);
	json_end_array(json);
	json_end_object(json);
}
