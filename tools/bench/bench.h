/* SPDX-License-Identifier: MIT */
#ifndef BENCH_BENCH_H
#define BENCH_BENCH_H

#include "link.h"
#include "team.h"

/*
 * A workload forms a team, runs it for @seconds and gives the operations a
 * second. Its method is described where it is defined, and so is @arg.
 */
typedef double workload(int arg, double seconds);

/* A figure is a measurement that is no ratio. It prints its own line. */
typedef void figure(double seconds);

enum guard_kind {
	GUARD_BPF,
	GUARD_CONTINUATION
};

/* messages.c */
workload pingpong, pingpong_1cpu, exchange, call, bulk, one_way, pairs;
figure latency;

/* locks.c */
workload take_pools, take_flock, take_semaphores, lock_command;
workload meet, pthread_barrier;

/* search.c */
workload swap, server, doomed;
figure served;

/* waiters.c */
workload parked;
figure memory;

/* uring.c */
workload rings;

/* guard.c */
workload guarded;

/* For a workload that cannot run here to return. */
double skip(const char *what, int error);

/* Add to the table. */
__attribute__((format(printf, 1, 2))) void report(const char *format, ...);
/* This sorts @values. */
double quantile(double *values, size_t nr, double q);

/* Sync, and give the 8 bytes that the event yields. */
uint64_t sync_number(te_event *event);

#endif /* BENCH_BENCH_H */
