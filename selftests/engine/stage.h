/* SPDX-License-Identifier: GPL-2.0 */
/* For directed tests: start events that are written as expressions. */
#ifndef SELFTESTS_ENGINE_STAGE_H
#define SELFTESTS_ENGINE_STAGE_H

#include "harness.h"
#include "host.h"
#include "ioctl/event.h"

/* A test that must leave nothing behind in the engine. */
#define ENGINE_TEST(name)       \
	static void name(void); \
	TEST(name)              \
	{                       \
		name();         \
		host_reset();   \
	}                       \
	static void name(void)

/* Starts a sync that has to be accepted. */
struct waiter *start_nodes(int process, const struct te_node *nodes, u32 nr,
			   continuation_fn *continuation);
struct waiter *start_in(int process, struct event event,
			continuation_fn *continuation);
#define start(event) start_in(0, event, NULL)

/* The error with which a sync is refused. */
int refusal_of_nodes(const struct te_node *nodes, u32 nr);
int refusal(struct event event);
void reply(struct waiter *waiter, struct event event);

/* Once the engine has settled: 1 if committed, 0 if waiting, or the error. */
int fate(const struct waiter *waiter);
#define COMMITTED 1
#define WAITING 0

/* These last until the next call. */
const char *text_of(const struct te_value *value);
const char *outcome(const struct waiter *waiter);

#endif /* SELFTESTS_ENGINE_STAGE_H */
