/* SPDX-License-Identifier: MIT */
/* What trace.c puts together from the probes' events, and trace-print.c shows. */
#ifndef TECTL_TRACE_H
#define TECTL_TRACE_H

#include <stdbool.h>
#include <stddef.h>

#include "probe.h"

void print_header(bool json);
/* Any event but a commit. */
void print_event(const struct probe_event *event);
void print_commit(const struct probe_event *members, size_t count);
/* Lets the next unknown object cause one more query of the module. */
void allow_lookup(void);
/* Tells the name of a file that may be gone before anybody asks. */
void name_file(uint64_t dev, uint64_t ino, const char *path);
void print_summary(uint64_t lost);

#endif /* TECTL_TRACE_H */
