/* SPDX-License-Identifier: GPL-2.0 */
/* A sync as the broker sees it: a task, a timer, and a client to tell. */
#ifndef BROKER_WAITER_H
#define BROKER_WAITER_H

#include "base/task.h"
#include "base/timer.h"
#include "clients/health.h"
#include "clients/session.h"
#include "engine/base/sync.h"

/**
 * struct waiter - the host's side of a sync
 * @sync: the engine's side, whose references count for both
 * @identity: with a reference to the process
 * @user: who pays
 * @session: which has a reference; NULL once it has forgotten the sync
 * @id: its name there
 * @tid: the thread that the client says has started it
 * @flags: the TE_SYNC_* bits of its latest command
 * @health: see there
 * @in_session: in that one's list
 * @in_table: by @session and @id
 * @in_news: among those that may have a report, with a reference
 * @letter: its latest report, while the client may ask for that again
 * @work: drives it
 * @timer: queues @work
 * @reminder: see te_port_remind()
 */
struct waiter {
	struct te_sync sync;
	struct te_identity identity;
	struct user *user;
	struct session *session;
	u64 id;
	pid_t tid;
	u16 flags;
	struct health health;
	struct list_head in_session;
	LIST_ENTRY(waiter) in_table;
	struct list_head in_news;
	struct letter letter;
	struct task work;
	struct timer timer;
	u64 reminder;
};

static inline struct waiter *waiter_of(const struct te_sync *sync)
{
	return container_of(sync, struct waiter, sync);
}

/* The commands. @nodes is an address for te_port_copy(). Each returns 0 or a negative errno. */
int waiter_start(struct session *session, const struct wire_request *request,
		 u64 nodes);
int waiter_answer(struct waiter *waiter, const struct wire_request *request,
		  u64 nodes);
void waiter_cancel(struct waiter *waiter);

/* With no new reference; or NULL. */
struct waiter *waiter_find(const struct session *session, u64 id);

/* Aborts the sync unless it has ended, and drops it from its session. */
void waiter_forget(struct waiter *waiter);

/* The next that may have a report, with a reference; or NULL. */
struct waiter *waiter_next_with_news(void);

#endif /* BROKER_WAITER_H */
