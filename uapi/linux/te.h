/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * Transactional events: the interface of /dev/te.
 *
 * An open /dev/te is a context. Through it a process opens channels and pools,
 * and syncs on events. A sync commits together with those of all its partners,
 * or has no effect at all.
 *
 * Every structure has one layout for 32 and 64 bits. An ioctl's argument starts
 * with its own size, so it can grow: bytes that the kernel does not know must be
 * zero (E2BIG). Reserved fields must be zero and flags known (EINVAL). Times are
 * nanoseconds, and absolute ones are on the caller's CLOCK_MONOTONIC.
 */
#ifndef _UAPI_LINUX_TE_H
#define _UAPI_LINUX_TE_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define TE_DEVICE "/dev/te"

/* Raised whenever the interface gains something. It never loses anything. Queues are from 2. */
#define TE_API_VERSION 2

/* Guards written in eBPF: TE_OP_FILTER. */
#define TE_FEATURE_BPF (1U << 0)
/* TE_IOC_SYNC and TE_IOC_BATCH as io_uring commands. */
#define TE_FEATURE_URING (1U << 1)
/* The engine is not the module but te-broker, which libte reaches in its place. */
#define TE_FEATURE_BROKER (1U << 2)
/* Leases for jobs: TE_OP_CONVERT, TE_OPEN_COUNTED, TE_IOC_PROXY and TE_IOC_RESIZE. */
#define TE_FEATURE_JOBS (1U << 3)
/* TE_NODE_REPLY. */
#define TE_FEATURE_REPLY (1U << 4)
/* TE_NODE_PURE, TE_NODE_TIMEOUT and TE_RECORD_SEARCH. */
#define TE_FEATURE_SEARCH (1U << 5)
/* TE_SYNC_KEEP. */
#define TE_FEATURE_KEEP (1U << 6)

/**
 * struct te_info - what this module supports, for TE_IOC_INFO
 * @size: in: the size of this structure
 * @version: the module's TE_API_VERSION
 * @features: TE_FEATURE_* bits
 * @max_message: bytes in a message (EMSGSIZE)
 * @max_fds: descriptors in a message (ETOOMANYREFS)
 * @max_nodes: nodes in an event or an answer (E2BIG)
 * @max_parties: syncs in a transaction (EUSERS)
 * @max_steps: rendezvous, meetings, takes and gives in a transaction (EOVERFLOW)
 * @max_slots: slots in a pool (ERANGE)
 * @grace_ms: how long TE_OP_PREFER waits for partners' continuations
 * @user_quota: bytes of kernel memory for each user (EDQUOT)
 */
struct te_info {
	__u32 size;
	__u32 version;
	__u32 features;
	__u32 max_message;
	__u32 max_fds;
	__u32 max_nodes;
	__u32 max_parties;
	__u32 max_steps;
	__u32 max_slots;
	__u32 grace_ms;
	__u64 user_quota;
};

/* Objects */

enum te_kind {
	TE_KIND_CHANNEL = 1,
	TE_KIND_POOL = 2,
};

/* Receive on a channel, which includes seeing what never commits; or use a pool. */
#define TE_RIGHT_RECV (1U << 0)
#define TE_RIGHT_SEND (1U << 1)

/* The new descriptor survives exec. */
#define TE_OPEN_INHERIT (1U << 0)
/* The new descriptor has O_NONBLOCK, which only read() and write() heed. */
#define TE_OPEN_NONBLOCK (1U << 1)
/* A pool of one slot is not meant as a lock: its takes get slots, of which there may be more. */
#define TE_OPEN_COUNTED (1U << 2)

/**
 * struct te_open_args - open a channel or a pool, for TE_IOC_OPEN
 * @size: the size of this structure
 * @flags: TE_OPEN_* bits
 * @fd: -1 for a new anonymous object; a channel or pool, to open it again with
 *	the same rights or fewer; or any other open file, which names the object,
 *	but for an anonymous inode (EBADFD) and O_PATH (EBADF)
 * @kind: an enum te_kind. One file names one channel and, apart from it, one pool.
 * @rights: TE_RIGHT_* bits, at least one; TE_RIGHT_RECV alone for a pool. A file
 *	open for reading grants TE_RIGHT_RECV, and for writing TE_RIGHT_SEND (EACCES).
 * @slots: in: the size of the pool, or 0 for the size it has, which is 1 if it is
 *	new. Out: its size, also when the call fails with EEXIST because they differ.
 *
 * The ioctl returns the descriptor. An object lives while a descriptor, a sync or
 * a lease refers to it. If a channel's file is deleted meanwhile, a file with the same
 * name, directory and owner names it too, unless that file is more private. A pool passes
 * to any file at its path, however that came there; but if the new file and the pool's
 * users deny each other while it is held, the call fails with EBUSY. The old file then opens
 * nothing that the new one forbids (EACCES). See te(7).
 *
 * After TE_IOC_RESIZE, @slots may be the size that the pool has or the one that it was made
 * with. A descriptor that is opened for a size of 1 is a lock's, unless TE_OPEN_COUNTED is
 * given: whatever size the pool comes to have, a take through it holds the pool alone.
 *
 * Posted messages outlive a named channel, and the next channel of its file has them. They
 * are discarded when the file is deleted or its file system is unmounted, and pin the module.
 *
 * On a channel, write() sends one message and read() receives one; what a short
 * read leaves is kept for the next on that open file. A write of more than
 * max_message bytes is a short one, and a write of none sends nothing. Once an
 * anonymous channel has hung up, read() returns 0 and write() fails with EPIPE.
 * poll() reports POLLIN or POLLOUT while a partner waits with a first step there, and
 * POLLIN while a posted message does.
 */
struct te_open_args {
	__u32 size;
	__u32 flags;
	__s32 fd;
	__u32 kind;
	__u32 rights;
	__u32 slots;
};

/* The new descriptor's open file is the holder. */
#define TE_PROXY_FILE (1U << 1)

/**
 * struct te_proxy_args - open a pool again for another holder, for TE_IOC_PROXY
 * @size: the size of this structure
 * @flags: TE_OPEN_INHERIT, TE_PROXY_FILE, both or 0
 * @fd: the pool
 * @pidfd: a process of the caller's own user (EPERM) that has not ended (ESRCH); or -1,
 *	with TE_PROXY_FILE
 *
 * The ioctl returns a descriptor. Whoever takes, gives or converts through it does so for
 * the process of @pidfd, just as if that had done it itself. Once that process has ended,
 * a take fails with ESRCH.
 *
 * With TE_PROXY_FILE, the leases belong to the new open file instead. So a child inherits
 * them, and they end with the last close, as those of flock() do. If there is a @pidfd as
 * well, the last close passes them to its process, unless that has ended.
 */
struct te_proxy_args {
	__u32 size;
	__u32 flags;
	__s32 fd;
	__s32 pidfd;
};

/**
 * struct te_resize_args - change the size of a pool in use, for TE_IOC_RESIZE
 * @size: the size of this structure
 * @flags: 0
 * @fd: the file that names the pool (ESRCH if there is none). It is open for writing, or is a
 *	directory that the caller may write (EACCES).
 * @slots: the new size, from 1 to max_slots (ERANGE)
 *
 * No lease ends. While the leases have as many slots as the pool now has, or more, nobody
 * gets another. A waiter for more slots than the pool has waits on, and holds nobody up.
 */
struct te_resize_args {
	__u32 size;
	__u32 flags;
	__s32 fd;
	__u32 slots;
};

/*
 * te-broker is the engine in user space, and one name must never be in two engines. While
 * a broker has an object, it holds an open file description lock on a byte of the naming
 * file, among the TE_GUARD_SPAN bytes from TE_GUARD_START + kind * TE_GUARD_SPAN. The module
 * opens no object by a file that has such a lock (EADDRINUSE).
 *
 * A pool outlives the deletion of its file. So for a pool the broker also locks a byte of the
 * directory, among the TE_GUARD_PLACE_SPAN from TE_GUARD_PLACES + n * TE_GUARD_PLACE_SPAN.
 * There, n is the low 28 bits of h ^ h >> 28, and h the 64-bit FNV-1a of the file's name.
 */
#define TE_GUARD_START (1LL << 62)
#define TE_GUARD_SPAN (1LL << 56)
#define TE_GUARD_PLACES (3LL << 61)
#define TE_GUARD_PLACE_SPAN (1LL << 32)

/* Events */

/**
 * enum te_op - what a node does
 * @TE_OP_NEVER: cannot be passed
 * @TE_OP_ALWAYS: yields the operand
 * @TE_OP_SEQ: @left, then @right
 * @TE_OP_CHOOSE: @left or @right, starving neither
 * @TE_OP_PREFER: @left; or @right, if no transaction among the waiting syncs takes
 *	this one through @left. Partners' continuations get te_info.grace_ms to answer.
 *	If @right could commit, and the search cannot decide about @left within the
 *	module's parameter decide_ms, the sync is aborted with ETIME.
 * @TE_OP_SEND: sends the operand on channel @fd, and yields nothing
 * @TE_OP_RECV: yields a message from channel @fd, sent or posted, trying the oldest first
 * @TE_OP_CALL: reports an upcall with cookie @arg and the current value, and goes
 *	on with the event given in answer. Answers are remembered by value.
 * @TE_OP_COMPARE: passable if the current value stands in relation @arg, an enum
 *	te_compare, to the operand
 * @TE_OP_FILTER: passable if the socket-filter eBPF program @fd returns non-zero for
 *	a packet that holds the current value
 * @TE_OP_BIND: binds variable @arg, at most TE_VAR_MAX, to the current value for
 *	the rest of the path, answers included
 * @TE_OP_MARK: adds the operand to the result, as an item with cookie @arg
 * @TE_OP_FAIL: yields the operand and skips to the innermost handler; with none,
 *	to the end, where the sync commits with TE_REPORT_FAILED
 * @TE_OP_CATCH: @left, with @right as its handler
 * @TE_OP_AFTER: passable from @arg nanoseconds after the sync began
 * @TE_OP_READY: passable once descriptor @fd has any of the poll events @arg, an
 *	error or a hang-up. Yields nothing, with the events in te_item.aux. The sync
 *	keeps the file open. Pipes, sockets and the like are polled whenever the node is
 *	tried; other files only by the sync's owner, whose last result partners use. See te(7).
 * @TE_OP_HANGUP: passable once anonymous channel @fd has no possible partner: no
 *	open file and no offer has the opposite right, and for a receiver no message is left
 * @TE_OP_MEET: meets exactly @arg - 1 other syncs that give the same count, on
 *	channel @fd, which needs both rights. The operand is at most max_message / @arg
 *	bytes, without descriptors (ETOOMANYREFS). Yields @arg __u32 end offsets, then
 *	everyone's bytes, oldest sync first, with this one's rank in te_item.aux.
 * @TE_OP_TAKE: leases the @arg lowest free slots of pool @fd to the process. Yields
 *	their numbers as __u32, with an enum te_ending in te_item.aux.
 * @TE_OP_GIVE: ends the process's lease on pool @fd that holds slot @arg, or its
 *	newest with TE_ANY_SLOT (ENOLCK). The slots are free after the transaction. On a
 *	channel it settles a leased message: the newest, or with @arg 0 the oldest.
 * @TE_OP_POST: adds the operand to the queue of channel @fd, for later transactions, and
 *	yields nothing. It is passable if the queue then holds at most @arg messages (ERANGE
 *	if 0), counting those on lease and not those that the transaction receives or
 *	settles. The operand has no descriptors (ETOOMANYREFS). It counts against the
 *	poster's quota until it is gone, and posts leave a sixteenth of that free (EDQUOT).
 * @TE_OP_LEASE: as TE_OP_RECV, but it takes only a posted message, on lease to the process.
 *	That is gone once it is settled, or the process exits with 0. If the process ends in
 *	any other way, the message goes back to its place, and te_item.aux counts how often.
 * @TE_OP_SETTLE: settles the message on channel @fd that has the operand's bytes, and that
 *	the process has leased in an earlier transaction (ENOLCK). Yields nothing.
 * @TE_OP_CONVERT: turns the process's newest lease on pool @fd into one that holds the pool
 *	alone, with @arg 1, or that shares it, with @arg 0 and TE_NODE_SHARED. The lease is
 *	held all the while, and the step goes ahead of all takes. The lease must be older
 *	than the transaction, and be the first that it touches there (ENOLCK). If the step has
 *	to wait while another holder's conversion waits already, it fails with EDEADLK.
 *
 * A process that is stopped, held by a tracer or frozen passes no TAKE or CONVERT. It keeps
 * its place in line, but holds nobody up.
 *
 * A path carries a current value, empty at first. SEQ, CHOOSE, PREFER, CATCH, COMPARE,
 * FILTER, BIND and MARK leave it alone; AFTER, HANGUP, GIVE and CONVERT empty it.
 */
enum te_op {
	TE_OP_NEVER,
	TE_OP_ALWAYS,
	TE_OP_SEQ,
	TE_OP_CHOOSE,
	TE_OP_PREFER,
	TE_OP_SEND,
	TE_OP_RECV,
	TE_OP_CALL,
	TE_OP_COMPARE,
	TE_OP_FILTER,
	TE_OP_BIND,
	TE_OP_MARK,
	TE_OP_FAIL,
	TE_OP_CATCH,
	TE_OP_AFTER,
	TE_OP_READY,
	TE_OP_HANGUP,
	TE_OP_MEET,
	TE_OP_TAKE,
	TE_OP_GIVE,
	TE_OP_POST,
	TE_OP_LEASE,
	TE_OP_SETTLE,
	TE_OP_CONVERT,
};

/* RECV: accept messages with descriptors. Without it they stay with their senders. */
#define TE_NODE_FDS (1U << 0)
/* RECV and LEASE: report the sender's pid, uid and gid. */
#define TE_NODE_SENDER (1U << 1)
/* AFTER: @arg is an absolute time. */
#define TE_NODE_ABSOLUTE (1U << 2)
/* TAKE, CONVERT: share the whole pool with other sharers. @arg is 0, and no slot is yielded. */
#define TE_NODE_SHARED (1U << 3)
/* CHOOSE: try @left first, with no promise of fairness or priority. For loops. */
#define TE_NODE_ORDERED (1U << 4)
/* COMPARE: integers are native 8-byte values, not decimal text. */
#define TE_NODE_BINARY (1U << 5)
/*
 * SEND of a literal: add a new anonymous channel, with the right to send, as the message's
 * last descriptor. RECV, as the next node after such a SEND: receive on that channel. Its
 * @fd is 0.
 */
#define TE_NODE_REPLY (1U << 6)
/*
 * CALL: the answer only computes a value or refuses, so a search can count the steps behind
 * it without asking. It has no nodes but ALWAYS, NEVER, SEQ and such CALLs (EINVAL).
 */
#define TE_NODE_PURE (1U << 7)
/* PREFER: if it takes a long search to tell whether @left can commit, take @right. */
#define TE_NODE_TIMEOUT (1U << 8)

#define TE_ANY_SLOT 0xffffffffU

/* The longest pattern for TE_CMP_GLOB (ENAMETOOLONG), since partners wait while it runs. */
#define TE_GLOB_MAX 256

/**
 * enum te_compare - relations for TE_OP_COMPARE
 * @TE_CMP_SAME: the same bytes
 * @TE_CMP_DIFFERENT: other bytes
 * @TE_CMP_GLOB: matches the shell pattern, of bytes, with ``*``, ``?``, ``[]`` and ``\``
 * @TE_CMP_EQ: equal, as signed 64-bit integers
 * @TE_CMP_NE: not equal
 * @TE_CMP_LT: less
 * @TE_CMP_LE: less or equal
 * @TE_CMP_GT: greater
 * @TE_CMP_GE: greater or equal
 *
 * Decimal text may have a sign, and white space around it. No integer relation
 * holds if either side is something else.
 */
enum te_compare {
	TE_CMP_SAME,
	TE_CMP_DIFFERENT,
	TE_CMP_GLOB,
	TE_CMP_EQ,
	TE_CMP_NE,
	TE_CMP_LT,
	TE_CMP_LE,
	TE_CMP_GT,
	TE_CMP_GE,
};

/**
 * enum te_ending - how the last lease on what was taken ended; the worst, of several
 * @TE_ENDED_GIVEN: it was given back, or there was none
 * @TE_ENDED_EXITED: its holder exited
 * @TE_ENDED_KILLED: its holder was killed by a signal
 * @TE_ENDED_UNKNOWN: it did one of the two, and te-broker could not learn which. The module
 *	always knows. This counts as worse than an exit, and not as bad as a kill.
 */
enum te_ending {
	TE_ENDED_GIVEN,
	TE_ENDED_EXITED,
	TE_ENDED_KILLED,
	TE_ENDED_UNKNOWN,
};

#define TE_SOURCE_LITERAL 0
#define TE_SOURCE_CURRENT 1
/* Reaching a variable that the path has not bound fails the sync with ENODATA. */
#define TE_SOURCE_VAR(n) (2 + (n))
#define TE_VAR_MAX 0xfffd

/*
 * An upcall shows a message's descriptors as numbers with this bit. They stand for
 * those descriptors in its answer, and in the answers that follow from that one:
 * as channels, as pools and in literals, but not for TE_OP_READY or TE_OP_FILTER.
 */
#define TE_FD_PLACEHOLDER (1 << 30)

/**
 * struct te_operand - a value for a node
 * @data: the address of a literal's bytes, which are copied when the node is submitted
 * @fds: the address of a literal's descriptors, as __s32. Contexts, Unix sockets and
 *	io_uring rings could close a cycle of references, and are refused (EPERM), as
 *	are descriptors opened with O_PATH (EBADF).
 * @len: the number of bytes
 * @nr_fds: the number of descriptors
 * @source: a TE_SOURCE_*. All else is zero unless it is TE_SOURCE_LITERAL.
 */
struct te_operand {
	__aligned_u64 data;
	__aligned_u64 fds;
	__u32 len;
	__u16 nr_fds;
	__u16 source;
};

/**
 * struct te_node - one node of an event
 * @op: an enum te_op (EOPNOTSUPP)
 * @flags: the TE_NODE_* bits of that operation
 * @fd: an open descriptor (EBADF) of the right kind (EBADFD) and rights (EACCES)
 * @left: the index of the first child
 * @right: the index of the second
 * @arg: see enum te_op. A count, slot or variable that cannot exist is ERANGE, and a
 *	meeting of more than max_parties is EUSERS.
 * @operand: for ALWAYS, SEND, COMPARE, MARK, FAIL, MEET, POST and SETTLE
 *
 * An event is an array of nodes that forms a tree, with its root first. Children
 * lie in the array (ERANGE) after their parent (ELOOP), and every node but the root
 * has one parent (EINVAL). Fields that an operation does not use are zero.
 */
struct te_node {
	__u16 op;
	__u16 flags;
	__s32 fd;
	__u32 left;
	__u32 right;
	__aligned_u64 arg;
	struct te_operand operand;
};

/* Syncs */

/**
 * enum te_command - what TE_IOC_SYNC does before it waits
 * @TE_SYNC_START: begins a sync on the event in @nodes (EEXIST if @id is in use)
 * @TE_SYNC_ANSWER: answers the reported upcall with the event in @nodes (EPROTO if
 *	there is none). If the answer is refused, the upcall still stands.
 * @TE_SYNC_WAIT: nothing
 * @TE_SYNC_CANCEL: aborts the sync with ECANCELED, unless it has ended already
 */
enum te_command {
	TE_SYNC_START,
	TE_SYNC_ANSWER,
	TE_SYNC_WAIT,
	TE_SYNC_CANCEL,
};

/* Return 0 once the command is carried out, and leave the next report to read(). */
#define TE_SYNC_ASYNC (1U << 0)
/* Fail with EAGAIN rather than wait for a report. */
#define TE_SYNC_NOWAIT (1U << 1)
/* Close a result's descriptors instead of installing them, and report each as -1. */
#define TE_SYNC_DROP_FDS (1U << 2)
/*
 * START with TE_SYNC_ASYNC: if the sync commits on the spot, the kernel may put its
 * report in @buf and return TE_SYNC_DONE. It does so only for an event of one step and a
 * result without descriptors, and never ahead of a report that waits for read().
 */
#define TE_SYNC_AT_ONCE (1U << 3)

/* Report a result's final value with no bytes, unless it has descriptors. */
#define TE_SYNC_DROP_BYTES (1U << 4)

/*
 * START: a promise that whenever this thread starts a sync in this context with this flag
 * and this @id, the nodes and their literals are the same. The kernel may then keep the
 * last such event of a context, and start it again without reading it. That changes
 * nothing but the time it takes: each descriptor is what its number means at each start.
 */
#define TE_SYNC_KEEP (1U << 5)

#define TE_SYNC_DONE 1

#define TE_NO_DEADLINE 0

/**
 * struct te_sync_args - start, answer, await or cancel a sync, for TE_IOC_SYNC
 * @size: the size of this structure
 * @command: an enum te_command
 * @flags: TE_SYNC_* bits
 * @id: the caller's name for the sync, unique in the context while it lasts (ENOENT)
 * @nodes: START and ANSWER: the address of an array of struct te_node
 * @buf: the address of room for one report. After an error its contents mean nothing.
 * @nr_nodes: START and ANSWER: the length of @nodes
 * @buf_len: the size of @buf. On ENOBUFS the kernel stores the size needed.
 * @deadline: START: the time at which to abort with ETIMEDOUT, or TE_NO_DEADLINE. One
 *	that has passed still lets the sync commit if it can without waiting.
 *
 * The ioctl returns 0 with an upcall or a commit in @buf, or fails with the error that
 * aborted the sync. A commit or an abort frees @id. When they tie, the commit wins.
 *
 * If the command was carried out but there is no report to return, the sync lives on
 * and the kernel sets @command to TE_SYNC_WAIT, so the same call can be repeated.
 * That follows ENOBUFS, EMFILE, EFAULT and EAGAIN, so no result is ever dropped; and a
 * signal that restarts the call, so a stopped process keeps its place. A handler
 * without SA_RESTART aborts the sync with EINTR. If @command is TE_SYNC_WAIT after
 * EINTR, the sync may still stand: TE_SYNC_CANCEL tells.
 *
 * One thread at a time may wait for a sync (EBUSY), and only the process that started
 * it may use it (EPERM). It is aborted when that process exits or the context closes.
 *
 * IORING_OP_URING_CMD on a context, with cmd_op TE_IOC_SYNC and the address of this
 * structure in the first 8 bytes of cmd, is the ioctl with TE_SYNC_ASYNC implied.
 */
struct te_sync_args {
	__u32 size;
	__u16 command;
	__u16 flags;
	__aligned_u64 id;
	__aligned_u64 nodes;
	__aligned_u64 buf;
	__u32 nr_nodes;
	__u32 buf_len;
	__aligned_u64 deadline;
};

/**
 * struct te_batch_entry - one command of a batch
 * @args: the address of its struct te_sync_args
 * @result: out: what TE_IOC_SYNC would have returned, or the negative errno
 */
struct te_batch_entry {
	__aligned_u64 args;
	__s64 result;
};

/**
 * struct te_batch_args - carry out several commands in order, for TE_IOC_BATCH
 * @size: the size of this structure
 * @nr_entries: the length of @entries, at most TE_BATCH_MAX (E2BIG)
 * @entries: the address of an array of struct te_batch_entry
 *
 * Each is a TE_IOC_SYNC with TE_SYNC_ASYNC implied, and one that fails stops no other.
 * The ioctl returns 0; or EFAULT if @entries cannot be read or written, and then those
 * before may have been carried out. It is an io_uring command as TE_IOC_SYNC is.
 */
struct te_batch_args {
	__u32 size;
	__u32 nr_entries;
	__aligned_u64 entries;
};

#define TE_BATCH_MAX 256

/**
 * enum te_report_kind - what a report says
 * @TE_REPORT_UPCALL: a TE_OP_CALL wants its answer; one item holds its cookie and value.
 *	A sync has one upcall at a time, and may commit or abort before the answer,
 *	which is then ignored.
 * @TE_REPORT_COMMIT: an item for each TE_OP_MARK on the path, in order, and one with the
 *	final value. Each item's descriptors are newly installed, close-on-exec.
 * @TE_REPORT_ABORT: from read() only: the sync ended with @error and did nothing
 * @TE_REPORT_HELD: from read() only: a report could not be handed over, for the reason in
 *	@error. It waits for TE_SYNC_WAIT, with a buffer of @needed bytes.
 */
enum te_report_kind {
	TE_REPORT_UPCALL = 1,
	TE_REPORT_COMMIT,
	TE_REPORT_ABORT,
	TE_REPORT_HELD,
};

/* COMMIT: the final value is that of a TE_OP_FAIL with no handler. */
#define TE_REPORT_FAILED (1U << 0)
/* UPCALL: the kernel has forgotten all earlier answers; their cookies will not come back. */
#define TE_REPORT_FRESH (1U << 1)

/**
 * struct te_report - news of one sync, followed by its items
 * @size: the size with all items, a multiple of 8
 * @kind: an enum te_report_kind
 * @flags: TE_REPORT_* bits
 * @id: the sync
 * @nr_items: the number of struct te_item that follow
 * @error: ABORT and HELD: a positive errno
 * @needed: HELD: the size of the report
 *
 * read() on a context returns as many whole reports of the caller's TE_SYNC_ASYNC syncs
 * as fit. It also runs their searches, so poll() may report POLLIN for a read() that
 * then fails with EAGAIN or, without O_NONBLOCK, waits.
 */
struct te_report {
	__u32 size;
	__u16 kind;
	__u16 flags;
	__aligned_u64 id;
	__u32 nr_items;
	__s32 error;
	__aligned_u64 needed;
};

/* @pid, @uid and @gid are set. */
#define TE_ITEM_SENDER (1U << 0)

/**
 * struct te_item - one value in a report
 * @size: the distance to the next item, a multiple of 8
 * @flags: TE_ITEM_* bits
 * @cookie: the @arg of the CALL or MARK; 0 for the final value
 * @len: the number of bytes, which follow this structure. A NUL follows them.
 * @nr_fds: the number of descriptors, as __s32 at TE_ITEM_FDS(@len) from this structure
 * @aux: see enum te_op
 * @pid: the sender, in the reader's namespace; 0 if it has no number there
 * @uid: its real user, in the reader's namespace
 * @gid: its real group, likewise
 */
struct te_item {
	__u32 size;
	__u32 flags;
	__aligned_u64 cookie;
	__u32 len;
	__u32 nr_fds;
	__u32 aux;
	__s32 pid;
	__u32 uid;
	__u32 gid;
};

#define TE_ITEM_FDS(len) (sizeof(struct te_item) + (((len) + 8) & ~7U))

/* Queries */

/**
 * struct te_query_args - describe what the caller may see, for TE_IOC_QUERY
 * @size: the size of this structure
 * @buf_len: in: the size of @buf. Out: the size of the answer, also on ENOBUFS.
 * @buf: the address of room for a series of records
 *
 * A named object is shown to those who may open its file, an anonymous one to the user
 * who made it. A sync is shown whole to its own user, and to others only by its steps
 * on objects that they see. CAP_SYS_ADMIN sees all. Nobody sees a message. The answer
 * is not one instant's: things may come and go while it is written. It waits for no
 * file system, and so goes by the paths and permissions that the kernel has cached.
 */
struct te_query_args {
	__u32 size;
	__u32 buf_len;
	__aligned_u64 buf;
};

/**
 * struct te_query_file_args - a query about one file, for TE_IOC_QUERY_FILE
 * @size: the size of this structure
 * @buf_len: as in struct te_query_args
 * @buf: likewise
 * @fd: the file, which may be open with O_PATH
 * @flags: 0
 *
 * The answer has no objects but the channel and the pool that opening the file would
 * reach, if they are in use and the caller may open them. Their path is that of @fd.
 */
struct te_query_file_args {
	__u32 size;
	__u32 buf_len;
	__aligned_u64 buf;
	__s32 fd;
	__u32 flags;
};

enum te_record_type {
	TE_RECORD_TOTALS = 1,
	TE_RECORD_USER,
	TE_RECORD_OBJECT,
	TE_RECORD_LEASE,
	TE_RECORD_SYNC,
	TE_RECORD_STEP,
	TE_RECORD_SEARCH,
	TE_RECORD_QUEUE,
	TE_RECORD_LOAN,
};

/**
 * struct te_record - the start of every record
 * @type: an enum te_record_type. Skip those that you do not know.
 * @size: the distance to the next record, a multiple of 8
 */
struct te_record {
	__u32 type;
	__u32 size;
};

/**
 * struct te_record_totals - counters since the module was loaded
 * @head: TE_RECORD_TOTALS
 * @syncs: syncs started
 * @commits: syncs committed
 * @aborts: syncs aborted
 * @transactions: transactions committed
 * @upcalls: upcalls reported
 * @throttles: times that a search had to wait for its user's share of the CPU
 */
struct te_record_totals {
	struct te_record head;
	__aligned_u64 syncs;
	__aligned_u64 commits;
	__aligned_u64 aborts;
	__aligned_u64 transactions;
	__aligned_u64 upcalls;
	__aligned_u64 throttles;
};

/**
 * struct te_record_user - a user who holds kernel memory
 * @head: TE_RECORD_USER
 * @uid: the user
 * @reserved: zero
 * @bytes: how much of te_info.user_quota is in use
 * @throttled_ns: how long until the user's failing searches may run again
 */
struct te_record_user {
	struct te_record head;
	__u32 uid;
	__u32 reserved;
	__aligned_u64 bytes;
	__aligned_u64 throttled_ns;
};

#define TE_OBJECT_NAMED (1U << 0)
#define TE_OBJECT_DELETED (1U << 1)
/* The path does not lead the caller to the file, which may be in another container. */
#define TE_OBJECT_UNREACHABLE (1U << 2)

/**
 * struct te_record_object - a channel or pool
 * @head: TE_RECORD_OBJECT
 * @id: its number, as in fdinfo; never 0 and never reused
 * @ino: the inode number of its file
 * @dev: the device of its file, as in st_dev
 * @kind: an enum te_kind
 * @flags: TE_OBJECT_* bits
 * @slots: the size of a pool
 * @free: how many of them nobody holds
 * @path: the distance from this record to its path, which ends with a NUL
 */
struct te_record_object {
	struct te_record head;
	__aligned_u64 id;
	__aligned_u64 ino;
	__u32 dev;
	__u32 kind;
	__u32 flags;
	__u32 slots;
	__u32 free;
	__u32 path;
};

/**
 * struct te_record_process - who holds or waits, in the caller's namespaces
 * @pid: the process; 0 if it has no number there
 * @uid: its user
 * @comm: its command name, ending with a NUL
 */
struct te_record_process {
	__s32 pid;
	__u32 uid;
	char comm[16];
};

/**
 * struct te_record_lease - a lease, after the record of its pool
 * @head: TE_RECORD_LEASE
 * @object: the pool
 * @age_ns: how long it has been held
 * @holder: the process that holds it
 * @nr_slots: how many slots it holds; 0 if it shares the pool
 * @slots: the distance from this record to their numbers, as __u32. If that leaves room
 *	for it, a struct te_lease_detail follows this structure.
 */
struct te_record_lease {
	struct te_record head;
	__aligned_u64 object;
	__aligned_u64 age_ns;
	struct te_record_process holder;
	__u32 nr_slots;
	__u32 slots;
};

/* The holder is stopped, held by a tracer or frozen. */
#define TE_LEASE_STOPPED (1U << 0)
/* Nobody else can get a slot, whatever size the pool has. */
#define TE_LEASE_ALONE (1U << 1)
/* It belongs to an open file, and the process in its record has ended. */
#define TE_LEASE_ORPHANED (1U << 2)

/**
 * struct te_lease_detail - more about a lease, since TE_FEATURE_JOBS
 * @flags: TE_LEASE_* bits
 * @reserved: zero
 * @file: 0, unless the lease belongs to an open file. The process in its record is then the
 *	one for which that was opened, and this is the file's te-holder in fdinfo. With a
 *	broker it is the file's inode number.
 */
struct te_lease_detail {
	__u32 flags;
	__u32 reserved;
	__aligned_u64 file;
};

/**
 * struct te_record_queue - the posted messages of a channel that has any, after its record
 * @head: TE_RECORD_QUEUE
 * @object: the channel
 * @bytes: the sum of their lengths
 * @messages: their number
 * @leased: how many of them are on lease
 */
struct te_record_queue {
	struct te_record head;
	__aligned_u64 object;
	__aligned_u64 bytes;
	__u32 messages;
	__u32 leased;
};

/**
 * struct te_record_loan - a lease on a message, after the record of its queue, oldest first
 * @head: TE_RECORD_LOAN
 * @object: the channel
 * @age_ns: how long it has been held
 * @holder: the process that holds it
 * @deliveries: how often the message has been leased before
 * @flags: TE_LEASE_STOPPED or 0
 */
struct te_record_loan {
	struct te_record head;
	__aligned_u64 object;
	__aligned_u64 age_ns;
	struct te_record_process holder;
	__u32 deliveries;
	__u32 flags;
};

/* A continuation has been asked, and has not answered for @call_ns. */
#define TE_WAITER_CALLING (1U << 0)
/* Its search is not finished. */
#define TE_WAITER_SEARCHING (1U << 1)
/* Its search waits for the user's share of the CPU. */
#define TE_WAITER_THROTTLED (1U << 2)
/* Its thread has left the wait for a signal, as a stopped one has. */
#define TE_WAITER_AWAY (1U << 3)
/* It is another user's: only steps on objects that the caller sees follow. */
#define TE_WAITER_PARTIAL (1U << 4)
/* It has been left to read() with TE_SYNC_ASYNC, so its thread is free to do other things. */
#define TE_WAITER_ASYNC (1U << 5)
/* It can be given no lease now, as its thread or the process that it takes for cannot run. */
#define TE_WAITER_STOPPED (1U << 6)

/**
 * struct te_record_sync - a waiting sync, followed by the records of its steps
 * @head: TE_RECORD_SYNC
 * @age_ns: how long it has waited
 * @call_ns: see TE_WAITER_CALLING
 * @deadline_ns: how long it will still wait; 0 for ever
 * @owner: the process that started it
 * @tid: the thread that did
 * @flags: TE_WAITER_* bits
 */
struct te_record_sync {
	struct te_record head;
	__aligned_u64 age_ns;
	__aligned_u64 call_ns;
	__aligned_u64 deadline_ns;
	struct te_record_process owner;
	__s32 tid;
	__u32 flags;
};

/**
 * struct te_record_search - the long search of the sync above, if it has one
 * @head: TE_RECORD_SEARCH
 * @age_ns: how long it has been going on
 * @throttled_ns: how long it has been slowed down; 0 if it runs at full speed
 */
struct te_record_search {
	struct te_record head;
	__aligned_u64 age_ns;
	__aligned_u64 throttled_ns;
};

/* No rendezvous, meeting or take comes before this step. */
#define TE_STEP_FIRST (1U << 0)
/* An offer from some answer of a continuation. These come last, and are not in the tree. */
#define TE_STEP_REVEALED (1U << 1)
/* AFTER, READY or HANGUP can be passed now. */
#define TE_STEP_PASSABLE (1U << 2)
/* A long search, of this sync or of a partner, has the most ways to go on from here. */
#define TE_STEP_FANS_OUT (1U << 3)

/**
 * struct te_record_step - a node of the sync above, in the order of its event's array
 * @head: TE_RECORD_STEP
 * @object: its channel or pool; 0 if it has none, or none that the caller sees
 * @arg: MEET, POST, TAKE, GIVE, CONVERT, COMPARE, READY: as in its node. AFTER: the time left.
 * @op: as in its node
 * @node_flags: as in its node
 * @flags: TE_STEP_* bits
 * @left: as in its node
 * @right: as in its node
 * @fd: as in its node
 * @reserved: zero
 */
struct te_record_step {
	struct te_record head;
	__aligned_u64 object;
	__aligned_u64 arg;
	__u16 op;
	__u16 node_flags;
	__u32 flags;
	__u32 left;
	__u32 right;
	__s32 fd;
	__u32 reserved;
};

/* The numbers leave out the size, so that they stay the same when a structure grows. */
#define TE_IOC_MAGIC 0xe7

/* On a context. */
#define TE_IOC_INFO _IO(TE_IOC_MAGIC, 0) /* struct te_info */
#define TE_IOC_OPEN _IO(TE_IOC_MAGIC, 1) /* struct te_open_args */
#define TE_IOC_SYNC _IO(TE_IOC_MAGIC, 2) /* struct te_sync_args */
#define TE_IOC_QUERY _IO(TE_IOC_MAGIC, 3) /* struct te_query_args */
#define TE_IOC_QUERY_FILE _IO(TE_IOC_MAGIC, 9) /* struct te_query_file_args */
#define TE_IOC_PROXY _IO(TE_IOC_MAGIC, 11) /* struct te_proxy_args */
#define TE_IOC_RESIZE _IO(TE_IOC_MAGIC, 12) /* struct te_resize_args */

/*
 * On a channel with TE_RIGHT_RECV, with argument 0: judge the waiting messages again.
 * A TE_OP_FILTER runs whenever a search tries its receive against a send, which the
 * arrival of either causes, but only once for a waiting receive and a posted message
 * that it has refused. A change to a map causes no search; this does.
 */
#define TE_IOC_RECHECK _IO(TE_IOC_MAGIC, 4)

/*
 * On a context, with argument 0: returns a new descriptor, close-on-exec, that is never
 * ready. When its last reference goes, the syncs that the calling process has in the
 * context and that still wait are aborted with ECANCELED. So if a poll on an io_uring is
 * all that holds it, they end with the ring.
 */
#define TE_IOC_TETHER _IO(TE_IOC_MAGIC, 5)

/*
 * On a context, with argument 0: the tethers that the context has so far abort nothing
 * any more. The poll that holds one can then be cancelled while the syncs go on waiting.
 */
#define TE_IOC_UNTETHER _IO(TE_IOC_MAGIC, 10)

/*
 * On a pool: a sync of one TE_OP_TAKE or TE_OP_GIVE, with its @arg as the argument, if it
 * can commit on the spot. A take's is 1, or 0 to share. EAGAIN means that nothing was
 * done, and says nothing of why: TE_IOC_SYNC then commits, waits or names the error.
 * A give returns 0, and a take ``slot << TE_TAKEN_SHIFT | ending``.
 */
#define TE_IOC_TRY_TAKE _IO(TE_IOC_MAGIC, 6)
#define TE_IOC_TRY_GIVE _IO(TE_IOC_MAGIC, 7)

#define TE_TAKEN_SHIFT 8

/* On a context. */
#define TE_IOC_BATCH _IO(TE_IOC_MAGIC, 8) /* struct te_batch_args */

#endif /* _UAPI_LINUX_TE_H */
