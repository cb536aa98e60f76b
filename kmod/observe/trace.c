// SPDX-License-Identifier: GPL-2.0
/* Counters and tracepoints. */
#include <linux/kdev_t.h>
#include <linux/percpu.h>
#include <linux/pid.h>

#include "engine/commit/commit.h"
#include "names/resource.h"
#include "observe/observe.h"

#define CREATE_TRACE_POINTS
#include "observe/tracepoints.h"

static DEFINE_PER_CPU(struct te_record_totals, totals);

static pid_t pid_of(const struct te_waiter *waiter)
{
	return pid_nr(waiter->actor->process->pid);
}

/* Returns a serial number, made without touching another CPU's memory. */
static inline u64 note_sync(u32 nr_nodes)
{
	int cpu = get_cpu();
	u64 serial = __this_cpu_inc_return(totals.syncs) * nr_cpu_ids + cpu;

	put_cpu();
	trace_te_sync(serial, task_tgid_nr(current), nr_nodes);
	return serial;
}

static void note_offer(u64 serial, pid_t pid, u32 op, struct te_object *object)
{
	const struct te_resource *resource = te_resource_of(object);

	trace_te_offer(serial, pid, op, resource->id,
		       new_encode_dev(resource->id_at_birth.dev),
		       resource->id_at_birth.ino);
}

void te_port_note_offer(struct te_sync *sync, u32 op, struct te_object *object)
{
	const struct te_waiter *waiter = te_waiter_of(sync);

	if (trace_te_offer_enabled())
		note_offer(waiter->serial, pid_of(waiter), op, object);
}

/* A kept sync that starts again is shown making all its offers, as it did at first. */
void te_port_note_start(struct te_sync *sync)
{
	const struct te_graph *graph = sync->graph;

	te_waiter_of(sync)->serial = note_sync(graph->nr_points);
	if (!sync->offers || !trace_te_offer_enabled())
		return;
	for (u32 i = 0; i < graph->nr_points; i++) {
		if (graph->points[i].seq)
			te_port_note_offer(sync, graph->points[i].op,
					   graph->points[i].object);
	}
}

void te_note_upcall(struct te_waiter *waiter)
{
	this_cpu_inc(totals.upcalls);
	if (trace_te_upcall_enabled())
		trace_te_upcall(waiter->serial, pid_of(waiter));
}

/* A caller that took a shortcut is shown as a sync that commits as it begins. */
void te_port_note_commit(const struct te_transaction *transaction)
{
	const struct te_point *caller = transaction->caller;
	u32 index = 0, count = transaction->nr_members + !!caller;
	u32 steps = transaction->nr_caller_steps;
	const struct te_member *member;
	u64 first;

	first = caller ? note_sync(2 * steps - 1) :
			 te_waiter_of(transaction->members->sync)->serial;
	this_cpu_inc(totals.transactions);
	this_cpu_add(totals.commits, count);
	for (u32 i = 0; trace_te_offer_enabled() && i < steps; i++)
		note_offer(first, task_tgid_nr(current), caller[i].op,
			   caller[i].object);
	if (!trace_te_commit_enabled())
		return;

	if (caller)
		trace_te_commit(first, task_tgid_nr(current), first, index++,
				count, 0);
	te_for_each_member(transaction, member) {
		const struct te_waiter *waiter = te_waiter_of(member->sync);

		trace_te_commit(waiter->serial, pid_of(waiter), first, index++,
				count, ktime_get_ns() - waiter->sync.born);
	}
}

void te_port_note_abort(struct te_sync *sync)
{
	const struct te_waiter *waiter = te_waiter_of(sync);

	this_cpu_inc(totals.aborts);
	if (trace_te_abort_enabled())
		trace_te_abort(waiter->serial, pid_of(waiter), -sync->error,
			       ktime_get_ns() - sync->born);
}

void te_port_note_throttle(struct te_sync *sync, u64 delay)
{
	const struct te_waiter *waiter = te_waiter_of(sync);

	this_cpu_inc(totals.throttles);
	trace_te_throttle(waiter->serial, pid_of(waiter),
			  __kuid_val(waiter->actor->user->uid), delay);
}

void te_read_totals(struct te_record_totals *sum)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct te_record_totals *part = per_cpu_ptr(&totals, cpu);

		sum->syncs += part->syncs;
		sum->commits += part->commits;
		sum->aborts += part->aborts;
		sum->transactions += part->transactions;
		sum->upcalls += part->upcalls;
		sum->throttles += part->throttles;
	}
}
