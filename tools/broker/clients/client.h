/* SPDX-License-Identifier: GPL-2.0 */
/* Connections: accepting them, noticing their requests, and cleaning up after them. */
#ifndef BROKER_CLIENT_H
#define BROKER_CLIENT_H

#include <stdbool.h>

/* Takes over a new connection. Unless it is @open_to_all, only the broker's user is served. */
void client_welcome(int socket, bool open_to_all);

/*
 * Deals with all that has happened, and queues the requests that were posted before that.
 * So a request sees every close and every death that its client could have known of.
 * With @wait, it sleeps if there is nothing to do.
 */
void clients_sweep(bool wait);

/* Whether clients that are answered are to be watched, so that they need no packet to post. */
void clients_watch(bool on);

/* Whether a request waits for the next sweep. */
bool clients_have_posted(void);

/* Counts the requests. */
extern unsigned long nr_served;

#endif /* BROKER_CLIENT_H */
