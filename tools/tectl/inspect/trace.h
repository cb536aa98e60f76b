/* SPDX-License-Identifier: MIT */
/* What tectl trace puts together from the probes' events, and trace-print.c shows. */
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

/* trace-print.c */

void print_header(bool json);
/* Any event but a commit. */
void print_event(const struct probe_event *event);
void print_commit(const struct probe_event *members, size_t count);
void print_summary(uint64_t lost);

#endif /* TECTL_TRACE_H */
