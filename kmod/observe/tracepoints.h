/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The arguments are all scalars, so that a raw tracepoint needs no BTF for the module.
 * serial names a sync, and pid is its process in the first pid namespace.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM te

#if !defined(TE_TRACEPOINTS_H) || defined(TRACE_HEADER_MULTI_READ)
#define TE_TRACEPOINTS_H

#include <linux/tracepoint.h>

/* clang-format off */

TRACE_EVENT(te_sync,
	TP_PROTO(u64 serial, pid_t pid, u32 nr_nodes),
	TP_ARGS(serial, pid, nr_nodes),
	TP_STRUCT__entry(
		__field(u64, serial)
		__field(pid_t, pid)
		__field(u32, nr_nodes)
	),
	TP_fast_assign(
		__entry->serial = serial;
		__entry->pid = pid;
		__entry->nr_nodes = nr_nodes;
	),
	TP_printk("serial=%llu pid=%d nodes=%u",
		  __entry->serial, __entry->pid, __entry->nr_nodes)
);

/* The sync may use an object. dev and ino are those of its file, or 0. */
TRACE_EVENT(te_offer,
	TP_PROTO(u64 serial, pid_t pid, u32 op, u64 object, u32 dev, u64 ino),
	TP_ARGS(serial, pid, op, object, dev, ino),
	TP_STRUCT__entry(
		__field(u64, serial)
		__field(pid_t, pid)
		__field(u32, op)
		__field(u64, object)
		__field(u64, ino)
		__field(u32, dev)
	),
	TP_fast_assign(
		__entry->serial = serial;
		__entry->pid = pid;
		__entry->op = op;
		__entry->object = object;
		__entry->ino = ino;
		__entry->dev = dev;
	),
	TP_printk("serial=%llu pid=%d op=%u object=%llu dev=%#x ino=%llu",
		  __entry->serial, __entry->pid, __entry->op, __entry->object,
		  __entry->dev, __entry->ino)
);

TRACE_EVENT(te_upcall,
	TP_PROTO(u64 serial, pid_t pid),
	TP_ARGS(serial, pid),
	TP_STRUCT__entry(
		__field(u64, serial)
		__field(pid_t, pid)
	),
	TP_fast_assign(
		__entry->serial = serial;
		__entry->pid = pid;
	),
	TP_printk("serial=%llu pid=%d", __entry->serial, __entry->pid)
);

/* One for each member. A transaction goes by the serial of its first. */
TRACE_EVENT(te_commit,
	TP_PROTO(u64 serial, pid_t pid, u64 transaction, u32 index, u32 members,
		 u64 latency),
	TP_ARGS(serial, pid, transaction, index, members, latency),
	TP_STRUCT__entry(
		__field(u64, serial)
		__field(u64, transaction)
		__field(u64, latency)
		__field(pid_t, pid)
		__field(u32, index)
		__field(u32, members)
	),
	TP_fast_assign(
		__entry->serial = serial;
		__entry->transaction = transaction;
		__entry->latency = latency;
		__entry->pid = pid;
		__entry->index = index;
		__entry->members = members;
	),
	TP_printk("serial=%llu pid=%d transaction=%llu member=%u/%u latency=%llu",
		  __entry->serial, __entry->pid, __entry->transaction,
		  __entry->index, __entry->members, __entry->latency)
);

TRACE_EVENT(te_abort,
	TP_PROTO(u64 serial, pid_t pid, int error, u64 latency),
	TP_ARGS(serial, pid, error, latency),
	TP_STRUCT__entry(
		__field(u64, serial)
		__field(u64, latency)
		__field(pid_t, pid)
		__field(int, error)
	),
	TP_fast_assign(
		__entry->serial = serial;
		__entry->latency = latency;
		__entry->pid = pid;
		__entry->error = error;
	),
	TP_printk("serial=%llu pid=%d error=%d latency=%llu",
		  __entry->serial, __entry->pid, __entry->error, __entry->latency)
);

TRACE_EVENT(te_throttle,
	TP_PROTO(u64 serial, pid_t pid, u32 uid, u64 delay),
	TP_ARGS(serial, pid, uid, delay),
	TP_STRUCT__entry(
		__field(u64, serial)
		__field(u64, delay)
		__field(pid_t, pid)
		__field(u32, uid)
	),
	TP_fast_assign(
		__entry->serial = serial;
		__entry->delay = delay;
		__entry->pid = pid;
		__entry->uid = uid;
	),
	TP_printk("serial=%llu pid=%d uid=%u delay=%llu",
		  __entry->serial, __entry->pid, __entry->uid, __entry->delay)
);

/* clang-format on */

#endif /* TE_TRACEPOINTS_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH observe
#define TRACE_INCLUDE_FILE tracepoints
#include <trace/define_trace.h>
