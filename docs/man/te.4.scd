te(4)

; SPDX-License-Identifier: MIT

# NAME

te - the device for transactional events

# SYNOPSIS

```
#include <linux/te.h>

int context = open(TE_DEVICE, O_RDWR | O_CLOEXEC);
```

# DESCRIPTION

An open _/dev/te_ is a *context*: it carries syncs, upcalls and results. *te*(7) describes
the model. _<linux/te.h>_ documents every structure, field and flag. Most programs use the
library instead; see *te_sync*(3).

The argument of each ioctl starts with its own size, and has one layout for 32 and 64 bits.
A call with bad input changes nothing.

# IOCTLS

*TE_IOC_INFO* (struct te_info)
	The interface's version, its optional features, and the limits.

*TE_IOC_OPEN* (struct te_open_args)
	Returns a descriptor for a new anonymous channel or pool, for the one that a file
	names, or for an open one with fewer rights.

*TE_IOC_SYNC* (struct te_sync_args)
	Starts a sync, answers its upcall, or cancels it; then sleeps until it has a report.
	An event is an array of struct te_node that forms a tree. A report is a struct
	te_report, which is an upcall or a commit, followed by its values. A plain
	rendezvous is one call on each side.

	With *TE_SYNC_ASYNC* the call returns at once, and *read*(2) on the context gives
	the reports. The context is then pollable. The same command can be submitted as
	*IORING_OP_URING_CMD*, and completes inline.

*TE_IOC_QUERY* (struct te_query_args)
	Counters, quotas, objects, leases and waiting syncs, as far as the caller may see
	them. Never a message.

*TE_IOC_QUERY_FILE* (struct te_query_file_args)
	The same, but only for the channel and the pool that one file names.

*TE_IOC_RECHECK* (on a channel)
	Has the eBPF guards of its receivers judge the waiting messages again.

*TE_IOC_BATCH*
	Carries out up to 256 commands of *TE_IOC_SYNC* without waiting, each with its own
	result. It is an io_uring command too.

*TE_IOC_TETHER*
	Returns a descriptor whose last close aborts the caller's syncs in the context. This
	is how they end with an io_uring.

*TE_IOC_TRY_TAKE*, *TE_IOC_TRY_GIVE* (on a pool)
	Take one slot, share the pool, or give a lease back, if that can be done on the spot.
	They have no structure to copy. After *EAGAIN*, use *TE_IOC_SYNC*.

# SIGNALS

A signal whose handler lacks *SA_RESTART* aborts the sync with *EINTR*. With any other
signal that is not fatal, a stop included, the sync keeps its place and its deadline, and
may commit meanwhile.

# ERRORS

Where a sync outlives a call that has failed, the kernel sets the command to
*TE_SYNC_WAIT*, and repeating the call fetches the report.

*EBADF*, *EBADFD*, *EACCES*
	A descriptor is not open, is of the wrong kind, or lacks the right.

*EINVAL*, *EOPNOTSUPP*
	An unknown flag, a field that should be zero, or a node with no parent or two; an
	unknown operation.

*ERANGE*, *ELOOP*
	An index or count is out of range; the event has a cycle.

*EPERM*
	A message carries a context, a Unix socket or an io_uring ring; or the sync is
	another process's.

*EEXIST*, *ENOENT*, *EBUSY*, *EPROTO*
	The id is in use, or the pool has another size; no such sync; another thread waits
	for it; it has no upcall to answer.

*ENOLCK*, *ENODATA*, *ENAMETOOLONG*
	A give with no lease; a variable that is not bound; a pattern over 256 bytes.

*ETIMEDOUT*, *EINTR*, *ECANCELED*
	The sync was aborted, and has done nothing.

*ENOBUFS*, *EMFILE*, *EFAULT*, *EAGAIN*
	The report could not be handed over, or there is none yet. It is not lost.

# PARAMETERS

[[ *Parameter*
:[ *Default*
:[ *Limits*
:[ *Error*
|  max_message
:  1 MiB
:  bytes in a message
:  EMSGSIZE
|  max_fds
:  16
:  descriptors in a message
:  ETOOMANYREFS
|  max_nodes
:  65536
:  nodes in an event
:  E2BIG
|  max_parties
:  1024
:  syncs in a transaction
:  EUSERS
|  max_steps
:  4096
:  steps in a transaction
:  EOVERFLOW
|  user_quota
:  64 MiB
:  kernel memory of a user
:  EDQUOT
|  grace_ms
:  200
:  wait of prefer for partners
:  none

When only *max_parties* or *max_steps* keeps a search from going on, the error goes to the
member with the most steps. It never goes to one that had offered to finish, as a server's
loop does.

# FILES

_/dev/te_
	Mode 0666.

_/proc/pid/fdinfo/fd_
	Lines that start with "te-" describe a context, a channel or a pool.

_/sys/kernel/tracing/events/te/_
	Tracepoints for syncs, offers, upcalls, commits, aborts and throttling.

# SEE ALSO

*tectl*(1), *te_sync*(3), *te*(7)
