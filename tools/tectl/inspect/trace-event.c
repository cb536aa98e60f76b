// SPDX-License-Identifier: MIT
/* What both formats of a trace say about its events. */
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include <te.h>

#include "base/number.h"
#include "trace.h"

const char *event_name(const struct probe_event *event)
{
	static const char *const names[NR_PROBES] = {
		[PROBE_SYNC] = "sync",	   [PROBE_OFFER] = "offer",
		[PROBE_UPCALL] = "upcall", [PROBE_COMMIT] = "commit",
		[PROBE_ABORT] = "abort",   [PROBE_THROTTLE] = "throttle",
	};

	return names[event->type];
}

const char *error_name(const struct probe_event *event)
{
	return strerrorname_np(event->abort.error) ?: "unknown";
}

/* The offset is read once, so that the times keep their order if the clock is set. */
uint64_t time_of_day(const struct probe_event *event)
{
	static uint64_t offset_ns;
	struct timespec now;

	if (!offset_ns) {
		clock_gettime(CLOCK_REALTIME, &now);
		offset_ns = now.tv_sec * NSEC_PER_SEC + now.tv_nsec - te_now();
	}
	return event->time_ns + offset_ns;
}

void histogram_add(struct histogram *histogram, uint64_t latency_ns)
{
	uint64_t us = latency_ns / 1000;
	size_t bucket = us ? 64 - __builtin_clzll(us) : 0;

	histogram->buckets[bucket]++;
	histogram->first = histogram->end ? MIN(histogram->first, bucket) :
					    bucket;
	histogram->end = MAX(histogram->end, bucket + 1);
}
