// SPDX-License-Identifier: MIT
/* The lines of a trace, as text or JSON, and its histogram. */
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "base/error.h"
#include "base/number.h"
#include "base/text.h"
#include "survey.h"
#include "trace.h"

#define NR_BUCKETS 64
#define BAR_WIDTH 40

static const char *const event_names[NR_PROBES] = {
	[PROBE_SYNC] = "sync",	   [PROBE_OFFER] = "offer",
	[PROBE_UPCALL] = "upcall", [PROBE_COMMIT] = "commit",
	[PROBE_ABORT] = "abort",   [PROBE_THROTTLE] = "throttle",
};

static bool json;
/* What to add to CLOCK_MONOTONIC for the time of day. */
static uint64_t epoch_ns;
/* Bucket n counts latencies under 2^n microseconds that no earlier one does. */
static uint64_t buckets[NR_BUCKETS];

static const char *error_name(const struct probe_event *event)
{
	return strerrorname_np(event->abort.error) ?: "unknown";
}

void print_header(bool as_json)
{
	struct timespec now;

	json = as_json;
	clock_gettime(CLOCK_REALTIME, &now);
	epoch_ns = now.tv_sec * NSEC_PER_SEC + now.tv_nsec - te_now();
	if (!json)
		printf("%-15s  %-8s %8s  %s\n", "TIME", "EVENT", "SYNC",
		       "WHO AND WHAT");
}

static void start_line(const struct probe_event *event)
{
	uint64_t ns = event->time_ns + epoch_ns;
	time_t seconds = ns / NSEC_PER_SEC;
	char clock[16];
	struct tm tm;

	if (json) {
		printf("{\"event\":\"%s\"", event_names[event->type]);
		json_seconds("time", ns);
		return;
	}
	strftime(clock, sizeof(clock), "%T", localtime_r(&seconds, &tm));
	printf("%s.%06u  ", clock, (unsigned int)(ns % NSEC_PER_SEC / 1000));
	paint(event->type == PROBE_COMMIT   ? GREEN :
	      event->type == PROBE_ABORT    ? RED :
	      event->type == PROBE_THROTTLE ? YELLOW :
					      PLAIN);
	printf("%-8s", event_names[event->type]);
	paint(PLAIN);
	printf(" %8" PRIu64 "  ", event->serial);
}

static void put_owner(const struct probe_event *event)
{
	size_t len = strnlen(event->comm, sizeof(event->comm));

	if (json) {
		printf("\"sync\":%" PRIu64 ",\"pid\":%" PRIu64 ",\"command\":",
		       event->serial, event->pid);
		if (len)
			put_json(stdout, event->comm, len);
		else
			fputs("null", stdout);
		return;
	}
	printf("%" PRIu64, event->pid);
	if (len) {
		fputs(" (", stdout);
		put_escaped(stdout, event->comm, len);
		putchar(')');
	}
}

static void put_latency(uint64_t ns)
{
	if (ns < 1000000)
		printf("%" PRIu64 " us", ns / 1000);
	else if (ns < NSEC_PER_SEC)
		printf("%.1f ms", ns / 1e6);
	else
		printf("%.1f s", ns / 1e9);
}

static void text_offer(const struct probe_event *event)
{
	const char *path = path_of(event);

	printf(" %s ", op_name(event->offer.op));
	if (path)
		put_escaped(stdout, path, strlen(path));
	else
		printf("#%" PRIu64, event->offer.object);
	if (!path && event->offer.ino)
		printf(", inode %" PRIu64, event->offer.ino);
}

static void text_details(const struct probe_event *event)
{
	switch (event->type) {
	case PROBE_SYNC:
		printf(" with %" PRIu64 " node%s", event->sync.nr_nodes,
		       plural(event->sync.nr_nodes));
		break;
	case PROBE_OFFER:
		text_offer(event);
		break;
	case PROBE_ABORT:
		printf(" %s after ", error_name(event));
		put_latency(event->abort.latency_ns);
		break;
	case PROBE_THROTTLE:
		printf(" of user %" PRIu64 " for ", event->throttle.uid);
		put_latency(event->throttle.delay_ns);
		break;
	}
}

static void json_offer(const struct probe_event *event)
{
	const char *path = path_of(event);

	printf(",\"op\":\"%s\",\"object\":%" PRIu64 ",\"path\":",
	       op_name(event->offer.op), event->offer.object);
	if (path)
		put_json(stdout, path, strlen(path));
	else
		fputs("null", stdout);
	if (event->offer.ino)
		printf(",\"inode\":%" PRIu64, event->offer.ino);
}

static void json_details(const struct probe_event *event)
{
	switch (event->type) {
	case PROBE_SYNC:
		printf(",\"nodes\":%" PRIu64, event->sync.nr_nodes);
		break;
	case PROBE_OFFER:
		json_offer(event);
		break;
	case PROBE_ABORT:
		printf(",\"error\":\"%s\"", error_name(event));
		json_seconds("latency", event->abort.latency_ns);
		break;
	case PROBE_THROTTLE:
		printf(",\"uid\":%" PRIu64, event->throttle.uid);
		json_seconds("delay", event->throttle.delay_ns);
		break;
	}
}

void print_event(const struct probe_event *event)
{
	start_line(event);
	if (json)
		putchar(',');
	put_owner(event);
	if (json)
		json_details(event);
	else
		text_details(event);
	puts(json ? "}" : "");
}

void print_commit(const struct probe_event *members, size_t count)
{
	start_line(members);
	if (json)
		fputs(",\"members\":[", stdout);
	for (size_t i = 0; i < count; i++) {
		uint64_t ns = members[i].commit.latency_ns, us = ns / 1000;

		buckets[us ? 64 - __builtin_clzll(us) : 0]++;
		if (json) {
			fputs(i ? ",{" : "{", stdout);
			put_owner(&members[i]);
			json_seconds("latency", ns);
			putchar('}');
		} else {
			fputs(i ? ", " : "", stdout);
			put_owner(&members[i]);
			fputs(" after ", stdout);
			put_latency(ns);
		}
	}
	puts(json ? "]}" : "");
}

static void text_histogram(size_t first, size_t end)
{
	uint64_t most = 1;

	for (size_t i = first; i < end; i++)
		most = MAX(most, buckets[i]);
	if (first < end)
		printf("\n%28s %10s\n", "microseconds to commit", "syncs");
	for (size_t i = first; i < end; i++) {
		printf("%12llu .. %-12llu %10" PRIu64 "  ", (1ULL << i) / 2,
		       (1ULL << i) - 1, buckets[i]);
		for (size_t n = howmany(buckets[i] * BAR_WIDTH, most); n; n--)
			putchar('#');
		putchar('\n');
	}
}

void print_summary(uint64_t lost)
{
	size_t first = 0, end = NR_BUCKETS;

	while (end && !buckets[end - 1])
		end--;
	while (first < end && !buckets[first])
		first++;
	if (json) {
		printf("{\"event\":\"summary\",\"lost\":%" PRIu64
		       ",\"histogram\":[",
		       lost);
		for (size_t i = first; i < end; i++) {
			printf("%s{\"syncs\":%" PRIu64, i > first ? "," : "",
			       buckets[i]);
			json_seconds("under", 1000ULL << i);
			putchar('}');
		}
		puts("]}");
	} else {
		text_histogram(first, end);
		printf("\n%" PRIu64 " event%s lost\n", lost, plural(lost));
	}
}
