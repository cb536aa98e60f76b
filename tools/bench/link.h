/* SPDX-License-Identifier: MIT */
/*
 * A link carries messages both ways between two processes, so that te and its
 * baselines run the same loops and the same checks.
 */
#ifndef BENCH_LINK_H
#define BENCH_LINK_H

#include <stddef.h>

/* The limit of a post: as many messages of 8 bytes as a pipe holds. */
#define QUEUE_LIMIT 8192

enum link_kind {
	LINK_TE,
	LINK_TE_POST,
	LINK_PIPE,
	LINK_SEQPACKET,
	LINK_STREAM,
	LINK_MQUEUE,
	LINK_ZEROMQ,
	/* Shared memory with room for one message of 8 bytes each way, so the ends must take turns. */
	LINK_FUTEX,
	LINK_SPIN,
};

struct link;

/* In the parent. Every message has @size bytes. */
struct link *link_new(enum link_kind kind, size_t size);
void link_free(struct link *link);

/* In the two members, one for @end 0 and one for @end 1. */
void link_attach(struct link *link, int end);
void link_put(struct link *link, const void *message);
/* The message is valid until the next call, and may be unaligned. */
const void *link_get(struct link *link);

#endif /* BENCH_LINK_H */
