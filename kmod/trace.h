/* SPDX-License-Identifier: GPL-2.0 */
/* Counters and tracepoints. */
#ifndef TE_TRACE_H
#define TE_TRACE_H

#include "waiter.h"

u64 te_note_sync(u32 nr_nodes);
bool te_is_traced(void);
void te_note_shortcut(u32 members);
void te_note_upcall(struct te_waiter *waiter);
void te_read_totals(struct te_record_totals *totals);

#endif /* TE_TRACE_H */
