/* SPDX-License-Identifier: GPL-2.0 */
/* Who is at the other end of a connection, and the way back to them. */
#ifndef BROKER_SESSION_H
#define BROKER_SESSION_H

#include "clients/outbox.h"

/**
 * struct session - one context of a client's
 * @process: with a reference
 * @user: who pays
 * @credentials: see there
 * @outbox: see there
 * @waiters: its syncs
 * @nr_syncs: how many it has started
 * @gone: the client has closed it, so nothing of it may commit
 */
struct session {
	struct process *process;
	struct user *user;
	struct credentials credentials;
	struct outbox outbox;
	struct list_head waiters;
	u64 nr_syncs;
	bool gone;
};

#endif /* BROKER_SESSION_H */
