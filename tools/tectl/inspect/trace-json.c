// SPDX-License-Identifier: MIT
/* A trace for programs: each line is one object. */
#include <string.h>

#include "survey.h"
#include "trace.h"

static void begin_line(struct json *json, const struct probe_event *event)
{
	json_begin_object(json, NULL);
	json_string(json, "event", event_name(event));
	json_seconds(json, "time", time_of_day(event));
}

static void end_line(struct json *json)
{
	json_end_object(json);
	putchar('\n');
}

static void json_owner(struct json *json, const struct probe_event *event)
{
	size_t len = strnlen(event->comm, sizeof(event->comm));

	json_uint(json, "sync", event->serial);
	json_uint(json, "pid", event->pid);
	if (len)
		json_text(json, "command", event->comm, len);
	else
		json_null(json, "command");
}

static void json_offer(struct json *json, const struct probe_event *event)
{
	json_string(json, "op", op_name(event->offer.op));
	json_uint(json, "object", event->offer.object);
	json_string(json, "path", path_of(event));
	if (event->offer.ino)
		json_uint(json, "inode", event->offer.ino);
}

static void print_event(const struct probe_event *event)
{
	struct json json = { .out = stdout };

	begin_line(&json, event);
	json_owner(&json, event);
	switch (event->type) {
	case PROBE_SYNC:
		json_uint(&json, "nodes", event->sync.nr_nodes);
		break;
	case PROBE_OFFER:
		json_offer(&json, event);
		break;
	case PROBE_ABORT:
		json_string(&json, "error", error_name(event));
		json_seconds(&json, "latency", event->abort.latency_ns);
		break;
	case PROBE_THROTTLE:
		json_uint(&json, "uid", event->throttle.uid);
		json_seconds(&json, "delay", event->throttle.delay_ns);
		break;
	}
	end_line(&json);
}

static void print_commit(const struct probe_event *members, size_t count)
{
	struct json json = { .out = stdout };

	begin_line(&json, members);
	json_begin_array(&json, "members");
	for (size_t i = 0; i < count; i++) {
		json_begin_object(&json, NULL);
		json_owner(&json, &members[i]);
		json_seconds(&json, "latency", members[i].commit.latency_ns);
		json_end_object(&json);
	}
	json_end_array(&json);
	end_line(&json);
}

static void print_summary(const struct histogram *histogram, uint64_t lost)
{
	struct json json = { .out = stdout };

	json_begin_object(&json, NULL);
	json_string(&json, "event", "summary");
	json_uint(&json, "lost", lost);
	json_begin_array(&json, "histogram");
	for (size_t i = histogram->first; i < histogram->end; i++) {
		json_begin_object(&json, NULL);
		json_uint(&json, "syncs", histogram->buckets[i]);
		json_seconds(&json, "under", 1000ULL << i);
		json_end_object(&json);
	}
	json_end_array(&json);
	end_line(&json);
}

const struct trace_format trace_json = {
	.event = print_event,
	.commit = print_commit,
	.summary = print_summary,
};
