/* SPDX-License-Identifier: GPL-2.0 */
/* WIRE_QUERY: who holds what and who waits for what, as far as the asker may know. */
#ifndef BROKER_QUERY_H
#define BROKER_QUERY_H

#include "clients/session.h"
#include "objects/name.h"

/* A query in the making. */
struct query;

/* Of all objects, or of those that @only names. Returns NULL for lack of memory. */
struct query *query_begin(struct session *asker, struct name *only);

/* Adds the syncs of one session. */
void query_add_syncs(struct query *query, const struct session *session);

/* Stages the answer, and frees @query. Returns 0 or a negative errno. */
int query_finish(struct query *query);

#endif /* BROKER_QUERY_H */
