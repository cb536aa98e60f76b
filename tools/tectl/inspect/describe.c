// SPDX-License-Identifier: MIT
/* The parts of a survey in words. */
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
		[TE_OP_POST] = "post",	     [TE_OP_LEASE] = "lease",
		[TE_OP_SETTLE] = "settle",   [TE_OP_CONVERT] = "convert",
	};

	return op < ARRAY_SIZE(names) ? names[op] : "unknown";
}

const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

const char *kind_name(const struct te_record_object *object)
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

void put_holder(FILE *out, const struct te_record_lease *lease)
{
	put_process(out, &lease->holder);
	if (is_stopped(lease))
		fputs(" (stopped)", out);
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
