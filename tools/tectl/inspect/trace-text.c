// SPDX-License-Identifier: MIT
/* A trace for people: a line for each event, and then a histogram. */
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "base/number.h"
#include "base/text.h"
#include "survey.h"
#include "trace.h"

#define BAR_WIDTH 40

static void print_header(void)
{
	printf("%-15s  %-8s %8s  %s\n", "TIME", "EVENT", "SYNC",
	       "WHO AND WHAT");
}

static void start_line(const struct probe_event *event)
{
	uint64_t ns = time_of_day(event);
	time_t seconds = ns / NSEC_PER_SEC;
	char clock[16];
	struct tm tm;

	strftime(clock, sizeof(clock), "%T", localtime_r(&seconds, &tm));
	printf("%s.%06u  ", clock, (unsigned int)(ns % NSEC_PER_SEC / 1000));
	paint(event->type == PROBE_COMMIT   ? GREEN :
	      event->type == PROBE_ABORT    ? RED :
	      event->type == PROBE_THROTTLE ? YELLOW :
					      PLAIN);
	printf("%-8s", event_name(event));
	paint(PLAIN);
	printf(" %8" PRIu64 "  ", event->serial);
}

static void put_owner(const struct probe_event *event)
{
	size_t len = strnlen(event->comm, sizeof(event->comm));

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

static void put_offer(const struct probe_event *event)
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

static void print_event(const struct probe_event *event)
{
	start_line(event);
	put_owner(event);
	switch (event->type) {
	case PROBE_SYNC:
		printf(" with %" PRIu64 " node%s", event->sync.nr_nodes,
		       plural(event->sync.nr_nodes));
		break;
	case PROBE_OFFER:
		put_offer(event);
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
	putchar('\n');
}

static void print_commit(const struct probe_event *members, size_t count)
{
	start_line(members);
	for (size_t i = 0; i < count; i++) {
		fputs(i ? ", " : "", stdout);
		put_owner(&members[i]);
		fputs(" after ", stdout);
		put_latency(members[i].commit.latency_ns);
	}
	putchar('\n');
}

static void print_summary(const struct histogram *histogram, uint64_t lost)
{
	const uint64_t *buckets = histogram->buckets;
	uint64_t most = 1;

	for (size_t i = histogram->first; i < histogram->end; i++)
		most = MAX(most, buckets[i]);
	if (histogram->end)
		printf("\n%28s %10s\n", "microseconds to commit", "syncs");
	for (size_t i = histogram->first; i < histogram->end; i++) {
		printf("%12llu .. %-12llu %10" PRIu64 "  ", (1ULL << i) / 2,
		       (1ULL << i) - 1, buckets[i]);
		for (size_t n = howmany(buckets[i] * BAR_WIDTH, most); n; n--)
			putchar('#');
		putchar('\n');
	}
	printf("\n%" PRIu64 " event%s lost\n", lost, plural(lost));
}

const struct trace_format trace_text = {
	.header = print_header,
	.event = print_event,
	.commit = print_commit,
	.summary = print_summary,
};
