/* SPDX-License-Identifier: GPL-2.0 */
/* What te shows of itself: counters, tracepoints and queries. */
#ifndef TE_OBSERVE_H
#define TE_OBSERVE_H

#include "wait/waiter.h"

/* trace.c */
void te_note_upcall(struct te_waiter *waiter);
void te_read_totals(struct te_record_totals *sum);

/* query.c */
int te_ioctl_query(struct te_query_args __user *user_args);
int te_ioctl_query_file(struct te_query_file_args __user *user_args);

#endif /* TE_OBSERVE_H */
