// SPDX-License-Identifier: MIT
/* The parts of a survey in words and in JSON. */
#include <inttypes.h>
#include <pwd.h>
#include <string.h>

#include "base/error.h"
#include "base/number.h"
#include "base/text.h"
#include "survey.h"

const char *op_name(unsigned int op)
{
	static const char *const names[] = {
		[TE_OP_NEVER] = "never",     [TE_OP_ALWAYS] = "always",
		[TE_OP_SEQ] = "seq",	     [TE_OP_CHOOSE] = "choose",
		[TE_OP_PREFER] = "prefer",   [TE_OP_SEND] = "send",
		[TE_OP_RECV] = "recv",	     [TE_OP_CALL] = "call",
		[TE_OP_COMPARE] = "compare", [TE_OP_FILTER] = "filter",
		[TE_OP_BIND] = "bind",	     [TE_OP_MARK] = "mark",
		[TE_OP_FAIL] = "fail",	     [TE_OP_CATCH] = "catch",
		[TE_OP_AFTER] = "after",     [TE_OP_READY] = "ready",
		[TE_OP_HANGUP] = "hangup",   [TE_OP_MEET] = "meet",
		[TE_OP_TAKE] = "take",	     [TE_OP_GIVE] = "give",
	};

	return op < ARRAY_SIZE(names) ? names[op] : "unknown";
}

const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

static const char *kind_name(const struct te_record_object *object)
{
	return object->kind == TE_KIND_POOL ? "pool" : "channel";
}

void put_object(FILE *out, const struct te_record_object *object)
{
	const char *path = te_object_path(object);

	if (!(object->flags & TE_OBJECT_NAMED)) {
		fprintf(out, "%s #%llu", kind_name(object), object->id);
		return;
	}
	put_escaped(out, path, strlen(path));
	if (object->flags & TE_OBJECT_DELETED)
		fputs(" (deleted)", out);
	if (object->flags & TE_OBJECT_UNREACHABLE)
		fputs(" (unreachable)", out);
}

void put_process(FILE *out, const struct te_record_process *process)
{
	if (process->pid)
		fprintf(out, "%d (", process->pid);
	else
		fputs("a process outside this pid namespace (", out);
	put_escaped(out, process->comm, strlen(process->comm));
	fputc(')', out);
}

void put_slots(FILE *out, const struct te_record_lease *lease)
{
	const uint32_t *slots = te_lease_slots(lease);

	fprintf(out, "slot%s ", plural(lease->nr_slots));
	for (size_t first = 0, last; first < lease->nr_slots;
	     first = last + 1) {
		for (last = first; last + 1 < lease->nr_slots; last++)
			if (slots[last + 1] != slots[last] + 1)
				break;
		fprintf(out, "%s%u", first ? "," : "", slots[first]);
		if (last > first)
			fprintf(out, "-%u", slots[last]);
	}
}

void put_duration(FILE *out, uint64_t ns)
{
	static const struct {
		uint64_t seconds;
		const char *name;
	} units[] = { { 86400, "day" }, { 3600, "hour" }, { 60, "minute" } };
	uint64_t seconds = ns / NSEC_PER_SEC;

	for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
		if (seconds >= 2 * units[i].seconds) {
			fprintf(out, "%" PRIu64 " %ss",
				seconds / units[i].seconds, units[i].name);
			return;
		}
	}
	if (seconds)
		fprintf(out, "%" PRIu64 " second%s", seconds, plural(seconds));
	else
		fprintf(out, "%" PRIu64 " ms", ns / 1000000);
}

const char *user_name(uid_t uid)
{
	static char name[64];
	static uid_t known;
	const struct passwd *user;

	if (*name && uid == known)
		return name;
	known = uid;
	user = getpwuid(uid);
	if (user)
		snprintf(name, sizeof(name), "%s", user->pw_name);
	else
		snprintf(name, sizeof(name), "%u", uid);
	return name;
}

void paint(const char *colour)
{
	static int wanted = -1;

	if (wanted < 0)
		wanted = use_colour(stdout);
	if (wanted)
		printf("\033[%sm", colour);
}

const char *json_bool(bool value)
{
	return value ? "true" : "false";
}

void json_seconds(const char *name, uint64_t ns)
{
	printf(",\"%s\":%llu.%09llu", name, ns / 1000000000ULL,
	       ns % 1000000000ULL);
}

void json_process(const struct te_record_process *process)
{
	printf("\"pid\":%d,\"uid\":%u,\"command\":", process->pid,
	       process->uid);
	put_json(stdout, process->comm, strlen(process->comm));
}

void json_waiter(const struct waiter *waiter)
{
	const struct te_record_sync *sync = waiter->record;

	json_process(&sync->owner);
	printf(",\"tid\":%d", sync->tid);
	json_seconds("age", sync->age_ns);
	if (sync->deadline_ns)
		json_seconds("timeout", sync->deadline_ns);
	if (sync->flags & TE_WAITER_CALLING)
		json_seconds("unanswered", sync->call_ns);
	printf(",\"searching\":%s,\"throttled\":%s,\"away\":%s,\"async\":%s",
	       json_bool(sync->flags & TE_WAITER_SEARCHING),
	       json_bool(sync->flags & TE_WAITER_THROTTLED),
	       json_bool(sync->flags & TE_WAITER_AWAY),
	       json_bool(sync->flags & TE_WAITER_ASYNC));
}

void json_step(const struct step *step)
{
	const struct te_record_step *record = step->record;

	printf("\"op\":\"%s\"", op_name(record->op));
	if (record->op == TE_OP_MEET || record->op == TE_OP_TAKE)
		printf(",\"count\":%llu", record->arg);
	if (record->op == TE_OP_TAKE)
		printf(",\"shared\":%s", json_bool(is_shared(step)));
}

static void json_lease(const struct te_record_lease *lease)
{
	putchar('{');
	json_process(&lease->holder);
	json_seconds("age", lease->age_ns);
	printf(",\"shared\":%s,\"slots\":[", json_bool(!lease->nr_slots));
	for (size_t i = 0; i < lease->nr_slots; i++)
		printf("%s%u", i ? "," : "", te_lease_slots(lease)[i]);
	fputs("]}", stdout);
}

void json_object(const struct object *object)
{
	const struct te_record_object *record = object->record;
	const char *path = te_object_path(record), *comma = "";
	const struct step *step = NULL;

	printf("{\"id\":%llu,\"kind\":\"%s\",\"path\":", record->id,
	       kind_name(record));
	if (record->flags & TE_OBJECT_NAMED)
		put_json(stdout, path, strlen(path));
	else
		fputs("null", stdout);
	printf(",\"deleted\":%s", json_bool(record->flags & TE_OBJECT_DELETED));
	if (is_pool(object))
		printf(",\"slots\":%u,\"free\":%u", record->slots,
		       record->free);

	fputs(",\"holders\":[", stdout);
	for (const struct lease *lease = object->leases; lease;
	     lease = lease->next) {
		json_lease(lease->record);
		if (lease->next)
			putchar(',');
	}
	fputs("],\"waiters\":[", stdout);
	while ((step = next_listed(object, step))) {
		printf("%s{", comma);
		json_waiter(step->waiter);
		putchar(',');
		json_step(step);
		printf(",\"first\":%s}", json_bool(is_first(step)));
		comma = ",";
	}
	fputs("]}", stdout);
}
