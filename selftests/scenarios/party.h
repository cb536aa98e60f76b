/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A party is a process that syncs. The test learns from the module's query that
 * it waits, and that its search is finished, so "blocks" needs no sleep.
 *
 * An outcome is text: what the event yielded, "failed: VALUE" after te_fail(),
 * or the name of an errno; or what a program printed, followed by "exit N" if it
 * did not succeed. Tests give it as a shell pattern.
 */
#ifndef SCENARIOS_PARTY_H
#define SCENARIOS_PARTY_H

#include <te.h>

#include "harness.h"
#include "process.h"

/* For a sync that must time out. A slow machine only makes it see less. */
#define A_MOMENT (20 * TE_MSEC)

struct party {
	pid_t pid;
	int output;
};

/* In a process of its own, sync on an event or run a program of examples/. */
struct party start(te_event *event);
struct party start_for(te_event *event, uint64_t timeout);
struct party start_example(const char *const *argv);
#define ARGV(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* start(), then settle(). */
struct party park(te_event *event);

/* Wait for a party's end, and check its outcome. */
#define ASSERT_OUTCOME(party, pattern) assert_outcome(TH_HERE, party, pattern)
void assert_outcome(const char *at, struct party party, const char *pattern);
/* The text lasts until the next call. */
const char *outcome(struct party party);

/* Sync in this process, and check the outcome. */
#define ASSERT_YIELDS(event, pattern) assert_yields(TH_HERE, event, pattern)
void assert_yields(const char *at, te_event *event, const char *pattern);
#define ASSERT_BLOCKS(event) \
	ASSERT_EQ(-ETIMEDOUT, te_sync_for(event, A_MOMENT, NULL))

/* Whether a process waits in a sync that has all of some TE_WAITER_* flags. */
bool waits(pid_t pid, unsigned int flags);
/* Wait until a child waits, or until its search is finished too. It must not end. */
void await_sync(pid_t pid);
void settle(pid_t pid);

/* A new anonymous channel, or the one that a file names, with both rights. */
int channel(void);
int named(const char *path);
int pool(unsigned int slots);

te_event *put(int to, const char *message);
/* te_seq(), but the search learns of @second only from a continuation. */
te_event *then(te_event *first, te_event *second);
int64_t sync_int(te_event *event);

/* A user whose quota and share of the CPU no other test has touched. */
uid_t new_user(void);

#endif /* SCENARIOS_PARTY_H */
