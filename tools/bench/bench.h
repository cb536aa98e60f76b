/* SPDX-License-Identifier: MIT */
#ifndef BENCH_BENCH_H
#define BENCH_BENCH_H

#include "link.h"
#include "team.h"

/*
 * A workload forms a team, runs it for @seconds and gives the operations a
 * second. Its method is described where it is defined, and so is @arg. It builds
 * each event in its loop, as most programs do, unless it says otherwise.
 */
typedef double workload(int arg, double seconds);

/* A figure is a measurement that is no ratio. It prints its own line. */
typedef void figure(double seconds);

enum guard_kind {
	GUARD_BPF,
	GUARD_CONTINUATION
};

enum lock_kind {
	LOCK_TE,
	LOCK_SEMOP,
	LOCK_FLOCK,
	LOCK_MUTEX
};

/* messages.c */
workload pingpong, pingpong_1cpu, pingpong_busy, exchange, call, request;
workload bulk, one_way, one_way_1cpu, pairs;
figure latency;

/* jobs.c */
workload workers, job_and_slot;

/* choice.c */
workload choice, choice_epoll;

/* locks.c */
workload one_lock, two_locks, philosophers, contended, lock_command;

/* barriers.c */
workload meet, pthread_barrier;

/* search.c */
workload swap, server, doomed;
figure served;

/* cliffs.c */
workload santa, call_tree, ordered_swap, rising, lock_server;

/* waiters.c */
workload parked;
figure memory;

/* uring.c */
workload rings;

/* guard.c */
workload guarded;

/* binder.c */
workload binder_call;

/* python.c */
workload python_pingpong, python_stream, python_lock;

/* peers.c */
workload choice_go, pingpong_iceoryx;

/* For a workload that cannot run here to return. */
double skip(const char *what, int error);

/* Add to the table. */
__attribute__((format(printf, 1, 2))) void report(const char *format, ...);
/* This sorts @values. */
double quantile(double *values, size_t nr, double q);

/* Sync, and give the 8 bytes that the event yields. */
uint64_t sync_number(te_event *event);
/* Move 8 bytes through a pipe, with one call. */
uint64_t read_number(int fd);
void write_number(int fd, uint64_t number);

#endif /* BENCH_BENCH_H */
