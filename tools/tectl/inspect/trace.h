/* SPDX-License-Identifier: MIT */
/* What tectl trace puts together from the probes' events, and how it is shown. */
#ifndef TECTL_TRACE_H
#define TECTL_TRACE_H

#include <stdbool.h>
#include <stddef.h>

#include "probe.h"

/* trace-path.c */

/* Adds a path to the filter, or ends the program. */
void choose_path(const char *path);
/* Whether @event is an offer on a chosen path, or no path was chosen. */
bool path_passes(const struct probe_event *event);
/* NULL if the object is anonymous, or was gone before it could be looked up. */
const char *path_of(const struct probe_event *offer);
/* Lets the next unknown object cause one more query of the module. */
void allow_lookup(void);
void forget_paths(void);

/* trace-event.c */

const char *event_name(const struct probe_event *event);
/* Why a sync was aborted, as the name of an errno value. */
const char *error_name(const struct probe_event *event);
/* In nanoseconds since the epoch. */
uint64_t time_of_day(const struct probe_event *event);

struct histogram {
	/* Bucket n counts latencies under 2^n microseconds that no earlier one does. */
	uint64_t buckets[64];
	/* Those before @first, and from @end on, are empty. */
	size_t first;
	size_t end;
};

void histogram_add(struct histogram *histogram, uint64_t latency_ns);

/* trace-text.c and trace-json.c */

struct trace_format {
	/* NULL if it has none. */
	void (*header)(void);
	/* Any event but a commit. */
	void (*event)(const struct probe_event *event);
	void (*commit)(const struct probe_event *members, size_t count);
	void (*summary)(const struct histogram *histogram, uint64_t lost);
};

extern const struct trace_format trace_text, trace_json;

#endif /* TECTL_TRACE_H */
