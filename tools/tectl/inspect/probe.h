/* SPDX-License-Identifier: MIT */
/* The module's tracepoints, as a stream of events. */
#ifndef TECTL_PROBE_H
#define TECTL_PROBE_H

#include <stdint.h>

#define PROBE_COMM_SIZE 16

enum probe_type {
	PROBE_SYNC,
	PROBE_OFFER,
	PROBE_UPCALL,
	PROBE_COMMIT,
	PROBE_ABORT,
	PROBE_THROTTLE,
	NR_PROBES,
};

/* From @serial on, these are the tracepoint's arguments in their order. */
struct probe_event {
	uint64_t type;
	/* CLOCK_MONOTONIC. */
	uint64_t time_ns;
	/* Of the running thread, which is the owner only for PROBE_SYNC. */
	char comm[PROBE_COMM_SIZE];
	uint64_t serial;
	uint64_t pid;
	union {
		struct {
			uint64_t nr_nodes;
		} sync;
		struct {
			uint64_t op, object, dev, ino;
		} offer;
		struct {
			uint64_t transaction, index, members, latency_ns;
		} commit;
		struct {
			uint64_t error, latency_ns;
		} abort;
		struct {
			uint64_t uid, delay_ns;
		} throttle;
	};
};

typedef void probe_fn(const struct probe_event *event);

/* Gives a descriptor that is readable when events wait, or ends the program. */
int probes_attach(probe_fn *handler);
/* Hands some of the waiting events to the handler. */
void probes_read(void);
/* Ends the stream and reads the rest. Returns how many events found no room. */
uint64_t probes_detach(void);

#endif /* TECTL_PROBE_H */
