/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Small events as values, so that a test writes one as an expression. Literals
 * are not copied: they must last until the event is submitted.
 */
#ifndef SELFTESTS_IOCTL_EVENT_H
#define SELFTESTS_IOCTL_EVENT_H

#include <linux/te.h>
#include <stddef.h>

#define EVENT_NODES 32

struct event {
	unsigned int nr;
	struct te_node nodes[EVENT_NODES];
};

#define NOTHING ((struct te_operand){ 0 })
#define CURRENT ((struct te_operand){ .source = TE_SOURCE_CURRENT })
#define VAR(n) ((struct te_operand){ .source = TE_SOURCE_VAR(n) })

struct te_operand bytes(const void *data, size_t len);
struct te_operand str(const char *string);
struct te_operand with_fds(const char *string, const int *fds, int nr_fds);

struct event ev_leaf(int op, int fd, __u64 arg, struct te_operand operand);
struct event ev_pair(int op, struct event left, struct event right);
/* Sets TE_NODE_* bits in the root. */
struct event ev_flags(int flags, struct event event);

#define ev_never() ev_leaf(TE_OP_NEVER, 0, 0, NOTHING)
#define ev_always(value) ev_leaf(TE_OP_ALWAYS, 0, 0, value)
#define ev_send(fd, value) ev_leaf(TE_OP_SEND, fd, 0, value)
#define ev_recv(fd) ev_leaf(TE_OP_RECV, fd, 0, NOTHING)
#define ev_recv_fds(fd) ev_flags(TE_NODE_FDS, ev_recv(fd))
#define ev_recv_sender(fd) ev_flags(TE_NODE_SENDER, ev_recv(fd))
#define ev_call(cookie) ev_leaf(TE_OP_CALL, 0, cookie, NOTHING)
#define ev_compare(relation, value) ev_leaf(TE_OP_COMPARE, 0, relation, value)
#define ev_filter(fd) ev_leaf(TE_OP_FILTER, fd, 0, NOTHING)
#define ev_bind(n) ev_leaf(TE_OP_BIND, 0, n, NOTHING)
#define ev_mark(cookie, value) ev_leaf(TE_OP_MARK, 0, cookie, value)
#define ev_fail(value) ev_leaf(TE_OP_FAIL, 0, 0, value)
#define ev_after(ns) ev_leaf(TE_OP_AFTER, 0, ns, NOTHING)
#define ev_ready(fd, events) ev_leaf(TE_OP_READY, fd, events, NOTHING)
#define ev_hangup(fd) ev_leaf(TE_OP_HANGUP, fd, 0, NOTHING)
#define ev_meet(fd, count, value) ev_leaf(TE_OP_MEET, fd, count, value)
#define ev_take(fd, count) ev_leaf(TE_OP_TAKE, fd, count, NOTHING)
#define ev_share(fd) ev_flags(TE_NODE_SHARED, ev_take(fd, 0))
#define ev_upgrade(fd) ev_leaf(TE_OP_CONVERT, fd, 1, NOTHING)
#define ev_downgrade(fd) \
	ev_flags(TE_NODE_SHARED, ev_leaf(TE_OP_CONVERT, fd, 0, NOTHING))
#define ev_give(fd, slot) ev_leaf(TE_OP_GIVE, fd, slot, NOTHING)
#define ev_post(fd, value, limit) ev_leaf(TE_OP_POST, fd, limit, value)
#define ev_lease(fd) ev_leaf(TE_OP_LEASE, fd, 0, NOTHING)
#define ev_settle(fd, value) ev_leaf(TE_OP_SETTLE, fd, 0, value)

#define ev_seq(a, b) ev_pair(TE_OP_SEQ, a, b)
#define ev_seq3(a, b, c) ev_seq(a, ev_seq(b, c))
#define ev_choose(a, b) ev_pair(TE_OP_CHOOSE, a, b)
#define ev_prefer(a, b) ev_pair(TE_OP_PREFER, a, b)
#define ev_catch(a, b) ev_pair(TE_OP_CATCH, a, b)

/* Passes @event and yields @name, which tells the branches of a choice apart. */
#define ev_named(name, event) ev_seq(event, ev_always(str(name)))

/* An event of any size: @count copies of @leaf joined by @op, in 2 * @count - 1 nodes. */
struct te_node *ev_repeat(int op, struct event leaf, unsigned int count);

#endif /* SELFTESTS_IOCTL_EVENT_H */
