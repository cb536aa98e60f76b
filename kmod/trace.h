/* SPDX-License-Identifier: GPL-2.0 */
/* Counters and tracepoints. */
#ifndef TE_TRACE_H
#define TE_TRACE_H

#include <linux/percpu.h>

#include "tracepoints.h"
#include "waiter.h"

DECLARE_PER_CPU(struct te_record_totals, te_totals);

/* Returns a serial number, made without touching another CPU's memory. */
static inline u64 te_note_sync(u32 nr_nodes)
{
	int cpu = get_cpu();
	u64 serial = __this_cpu_inc_return(te_totals.syncs) * nr_cpu_ids + cpu;

	put_cpu();
	trace_te_sync(serial, task_tgid_nr(current), nr_nodes);
	return serial;
}

void te_note_upcall(struct te_waiter *waiter);
void te_read_totals(struct te_record_totals *sum);

#endif /* TE_TRACE_H */
