/* SPDX-License-Identifier: GPL-2.0 */
/* The threads and processes that sync on a program's events, through the module. */
#ifndef SELFTESTS_ORACLE_WORKER_H
#define SELFTESTS_ORACLE_WORKER_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "oracle.h"

#define NO_PARTY (-1)
/* It makes a worker look at job.cancel. */
#define CANCEL_SIGNAL SIGUSR1

enum stage {
	ASSIGNED,
	/* Only with job.announce: the module has the sync. */
	STARTED,
	ENDED,
};

/**
 * struct job - the sync of one party
 * @announce: start it without waiting, and then say so
 * @cancel: abort it, if it has not ended
 * @stage: an enum stage
 * @error: what ended it; 0 for a commit
 * @upcalls: how many it has answered
 * @report: its commit
 */
struct job {
	bool announce;
	atomic_bool cancel;
	atomic_int stage;
	int error;
	int upcalls;
	__u64 report[2048];
};

/**
 * struct worker - a thread or a process that does one job at a time
 * @order: posted when @party is set
 * @party: whose job to do, or NO_PARTY to exit
 * @pid: its process; 0 if it has not begun
 * @thread: its thread, unless it has a process of its own
 */
struct worker {
	sem_t order;
	int party;
	pid_t pid;
	pthread_t thread;
};

/* In memory that all share. A worker posts @news after each change of stage. */
struct workshop {
	struct program program;
	struct descriptors fds;
	bool threads;
	sem_t news;
	struct worker workers[PROCESSES];
	struct job jobs[MAX_PARTIES];
};

extern struct workshop *shop;
/* Held by any thread that generates a term or consults the oracle. */
extern pthread_mutex_t program_lock;

void *work(void *worker);
struct datum datum_of(const struct te_item *item);

#endif /* SELFTESTS_ORACLE_WORKER_H */
