/* SPDX-License-Identifier: GPL-2.0 */
/* Brokers that a test starts itself, and connections that bypass the library. */
#ifndef SELFTESTS_BROKER_OWN_H
#define SELFTESTS_BROKER_OWN_H

#include <te.h>

#include "broker/link.h"
#include "process.h"

/*
 * Starts the broker that is installed, without sanitizers, and names it in $TE_BROKER.
 * @setting is NULL, or for --set.
 */
pid_t start_broker(const char *setting);

struct link *new_link(void);

/* Posts what is in the mailbox, and returns the status. */
int post_and_wait(struct link *link);

/* How many syncs wait, as far as the caller may see. */
size_t count_waiters(void);

/* A sender and a receiver of this user's get through. */
void expect_service(void);

#endif /* SELFTESTS_BROKER_OWN_H */
