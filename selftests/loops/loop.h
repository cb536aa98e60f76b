/* SPDX-License-Identifier: GPL-2.0 */
/* An event loop with a queue of syncs and a socket, on epoll or on io_uring. */
#ifndef SELFTESTS_LOOP_H
#define SELFTESTS_LOOP_H

#include <te-uring.h>

#include "harness.h"
#include "process.h"

struct loop {
	te_queue *queue;
	int epoll;
	struct io_uring ring;
	/* NULL on epoll. */
	te_uring *uring;
	/* The socket of loop_watch() has become readable. */
	bool readable;
};

void loop_open_epoll(struct loop *loop);
void loop_open_ring(struct loop *loop, unsigned int entries,
		    unsigned int flags);
void loop_close(struct loop *loop);
void loop_watch(struct loop *loop, int socket);

/* te_queue_start() with no deadline, which must succeed. */
int64_t loop_start(struct loop *loop, te_event *event, void *data);
/* Submits, and handles what is ready; with @wait, once something is. */
void loop_turn(struct loop *loop, bool wait);
/* Turns until a sync has ended. */
struct te_completion loop_next(struct loop *loop);
/* Turns until the module shows @count syncs of this process. */
void loop_settle(struct loop *loop, size_t count);

/* The syncs of process @pid that wait. */
size_t count_syncs(pid_t pid);

#endif /* SELFTESTS_LOOP_H */
