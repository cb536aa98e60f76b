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

This page is an overview of the kernel's interface. Most programs use the library instead;
see *te_sync*(3). Read *te*(7) first, since it defines events, syncs and transactions. The
header _<linux/te.h>_ documents every structure, field and flag.

An open _/dev/te_ is called a *context*. A process starts syncs through a context, and the
kernel answers with *reports*. A report is either the result of a commit or an *upcall*,
which asks the process to run a continuation and to say which event follows a value.

Each structure that an ioctl takes starts with its own size, and has the same layout in
32-bit and 64-bit programs. A call with bad input changes nothing.

# IOCTLS

These are made on a context, unless another descriptor is named.

*TE_IOC_INFO* (struct te_info)
	Returns the version of the interface, its optional features and the limits.

*TE_IOC_OPEN* (struct te_open_args)
	Returns a descriptor for a channel or a pool. That can be a new anonymous object,
	the object that a file names, or an object that is already open, with fewer rights.

*TE_IOC_PROXY* (struct te_proxy_args)
	Returns another descriptor for a pool, whose leases belong to another process or to
	the open file itself.

*TE_IOC_RESIZE* (struct te_resize_args)
	Changes the size of a pool that is in use.

*TE_IOC_SYNC* (struct te_sync_args)
	Starts a sync, answers its upcall or cancels it, and then sleeps until the sync has
	a report. The event is passed as an array of struct te_node that forms a tree. The
	report is a struct te_report followed by its values. To pass one message, the
	sender and the receiver each need only one call.

	With *TE_SYNC_ASYNC* the call returns at once. The process then polls the context,
	and gets the reports with *read*(2). The same command can be submitted to an
	io_uring as *IORING_OP_URING_CMD*, where it completes during its submission.

	With *TE_SYNC_KEEP* the caller promises that the sync's id stands for the same event
	whenever it comes with this flag. The context then keeps the last such event, and
	starts it again without reading or indexing it anew, which matters for a wide choice.
	An event is not kept if it has a time, a watched file, an eBPF guard, a meeting, a
	post, a lease, a step on a pool or a literal with descriptors. Between its syncs a
	kept event is no partner, shows in no query and keeps no channel open.

*TE_IOC_QUERY* (struct te_query_args)
	Describes the counters, quotas, objects, leases and waiting syncs that the caller
	may see. It never shows a message.

*TE_IOC_QUERY_FILE* (struct te_query_file_args)
	The same, but only for the channel and the pool that one file names.

*TE_IOC_RECHECK* (on a channel)
	Runs the eBPF guards of the channel's receivers on the waiting messages again.

*TE_IOC_BATCH* (struct te_batch_args)
	Carries out up to 256 commands of *TE_IOC_SYNC* without waiting, and gives each its
	own result. It can be submitted to an io_uring too.

*TE_IOC_TETHER*
	Returns a descriptor called a tether. When its last reference is closed, the syncs
	that the caller has in the context are aborted. A program lets an io_uring hold that
	reference, so that its syncs end when the ring is closed.

*TE_IOC_UNTETHER*
	Makes the tethers that the context has so far harmless, so that closing them aborts
	nothing. Tethers that are made later work as usual.

*TE_IOC_TRY_TAKE*, *TE_IOC_TRY_GIVE* (on a pool)
	Take one slot, share the pool, or give a lease back, if that can be done at once.
	They are fast because they have no structure to copy. If one fails with *EAGAIN*,
	it has done nothing, and the caller should use *TE_IOC_SYNC*.

# SIGNALS

A signal whose handler was installed without *SA_RESTART* aborts a waiting sync with
*EINTR*. Any other signal that is not fatal, including one that stops the process, leaves
the sync waiting. It keeps its place in line and its deadline, and may commit in the
meantime, unless that would give a lease to a process that is stopped.

# ERRORS

A call can fail although its sync goes on, or has committed. The kernel then changes the
command in the caller's structure to *TE_SYNC_WAIT*, so repeating the call fetches the
report.

*EBADF*
	A descriptor is not open.

*EBADFD*
	A descriptor is not of the kind that its step needs.

*EACCES*
	A descriptor lacks the right that its step needs.

*EINVAL*
	A flag is unknown, a field that should be zero is not, or a node has no parent or
	has two.

*EOPNOTSUPP*
	An operation is unknown.

*ERANGE*
	An index or a count is out of range, or a post has a limit of 0.

*ELOOP*
	The nodes of the event form a cycle.

*EPERM*
	A message carries a context, a Unix socket or an io_uring ring, none of which may be
	sent. Or the sync belongs to another process, or a pidfd is that of another user's.

*EEXIST*
	The id of the new sync is in use, or the pool is in use with another size.

*ENOENT*
	There is no sync with that id.

*EBUSY*
	Another thread is already waiting for the sync. Or a pool's file was replaced, and the
	new one cannot share the pool with its holder; see *te*(7).

*ESRCH*
	The process for which a lease is meant has ended, or the pool to be resized is not in use.

*EDEADLK*
	A conversion would wait for a holder that waits to convert too.

*EPROTO*
	The sync has no upcall to answer.

*ENOLCK*
	The event gives back or converts a lease, or settles a message, that the process
	does not hold.

*ENODATA*
	The event uses a variable that its path has not bound.

*ENAMETOOLONG*
	A pattern is longer than 256 bytes.

*ETIMEDOUT*, *EINTR*, *ECANCELED*
	The sync was aborted by its deadline, by a signal or by a cancellation. It has done
	nothing.

*ENOBUFS*, *EMFILE*, *EFAULT*
	The report could not be handed over, because the buffer is too small, the process
	has no room for its descriptors, or an address is bad. The report is not lost.

*EAGAIN*
	There is no report yet.

# PARAMETERS

The administrator can change these limits in _/sys/module/te/parameters/_. The last column
is the error that a call gets when it goes over the limit.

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
|  decide_ms
:  1000
:  search for a poll or prefer
:  ETIME
|  search_ms
:  5000
:  searching at full speed
:  none

*grace_ms* is the time in milliseconds for which *prefer* waits for an answer of a partner's
continuation before it takes a later branch. Once it has waited that long in vain, it gives
each further answer 20 ms.

*decide_ms* is the time in milliseconds after which a hard search for the first branch of a
*prefer* is cut short. *search_ms* is how long the failing searches of a user run before they
are slowed down. *te-search*(7) explains both.

When nothing but *max_parties* or *max_steps* keeps a search from going on, the member with
the most steps gets the error. A member that had offered to finish at that point never gets
it, so a client cannot make a server's loop fail in this way.

# FILES

_/dev/te_
	The device. Its mode is 0666, so every user may open it.

_/proc/pid/fdinfo/fd_
	For a context, a channel or a pool, the lines that start with "te-" describe it.

_/sys/kernel/tracing/events/te/_
	The tracepoints for syncs, offers, upcalls, commits, aborts and the slowing down of
	searches that keep failing.

# SEE ALSO

*tectl*(1), *te_sync*(3), *te*(7), *te-search*(7)
