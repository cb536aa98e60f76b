te(7)

; SPDX-License-Identifier: MIT

# NAME

te - transactional events between processes

# DESCRIPTION

With te, a process describes a protocol that is built from sends, receives, choices and
sequences. The kernel carries it out together with the protocols of all its partners, or
does not carry out any of it. Use te from C through *te_sync*(3), and from a shell through
*tectl*(1).

This page defines the terms, the objects and the kinds of event. The guarantees that te
gives, and what one user can do to another, are in _reliability.md_ of te's documentation.

# TERMS

*event*
	A description of what a process wants to do, such as "receive a job and then take a
	lock". Making an event does nothing yet.

*step*, *path*
	A step is one action in an event, such as a send. An event that holds choices can
	be done in several ways, and each way from its start to its end is a path.

*sync*
	One thread's attempt to do one event. A sync waits until it commits or is aborted.

*offer*
	A send or a receive that a waiting sync could make.

*transaction*
	A set of syncs that can happen together. Each member has a path to the end of its
	event, and every send on those paths is matched by one receive of another member.
	Every other receive takes a posted message. It must be possible to put the steps in
	an order that has no cycle.

*search*
	The kernel's work of finding a transaction among the waiting syncs. *te-search*(7)
	says which events make it cheap, and which costly.

*commit*
	The instant at which all the steps of a transaction happen.

*abort*
	The end of a sync without a commit, for example at its deadline. An aborted sync
	has sent, received and taken nothing.

*continuation*
	A function in the process that owns a sync. The search calls it with the value of
	one step, and it answers with the event that should follow.

# OBJECTS

There are two kinds of object: channels and pools. A process holds them as file
descriptors, which it inherits, passes on and closes like any others.

## Channels

A channel carries whole messages, which consist of bytes and may include descriptors. A send
and its receive happen at the same instant. This is called a rendezvous.

A *post* needs no partner. Its message joins the channel's *queue* at the commit, and from
then on behaves as a sender that waits for ever. A receive may take a posted message *on
lease*, so that it goes back to its place unless the process *settles* it or exits with 0.
A named channel's messages last as long as its file. _queues.md_ of te's documentation has
the rules.

A channel's descriptor has the right to send, the right to receive, or both. *The right to
receive includes seeing messages that never commit*, because a receiver may look at a
message in order to decide whether to take it.

A receiver can ask to be told who sent a message. A message that includes descriptors goes
only to a receiver that asks for descriptors.

*read*(2) and *write*(2) work on a channel. Each call is a sync of one step.

With *O_NONBLOCK* or *RWF_NOWAIT*, these calls never wait for a partner or for a partner's
continuation. They fail with *EAGAIN* instead. The continuation still runs, and pollers are
woken when it has answered, so the same call with the same bytes can succeed later.

*poll*(2) says that a partner is waiting, but not that the partner's whole event can commit.
Two processes that both only poll never meet, because neither leaves an offer.

A write through io_uring does leave an offer, in one of the ring's worker threads, so it
meets a read through io_uring. If the process is stopped meanwhile, the write fails with
*EINTR* and has sent nothing.

## Pools

A pool has a number of slots, which are numbered from 0. A lock is a pool with one slot. A
process either takes some slots for itself, and gets the free ones with the lowest numbers,
or shares the whole pool with other processes that share it.

What the process then holds is a *lease*. A lease belongs to the process: it survives
*execve*(2) and the closing of descriptors, and a child does not inherit it through
*fork*(2). It ends when the process gives it back, exits or is killed, and the next process
to take the slot is told which of these happened.

A sync that waits for one pool and nothing else is never overtaken by a later one. A sync
that also needs something else has no such place in line, and others may take the slots
while it waits.

Slots that a transaction gives back become free only after it has committed. So one
transaction cannot give a slot back and take it again.

A process that is stopped, held by a tracer or frozen is given no lease and holds nobody up,
but keeps its place in line. That goes for a lease on a posted message too, and for a
process that a pending signal is about to stop. If the process waits in an event loop or in
a continuation, or is served by a broker, it can take a quarter of a second until the end of
its halt is noticed, or those behind it learn of the halt. With the module it takes longer
if one user has over a dozen halted waiters.

## Leases for jobs

A pool can be opened again for another holder. With *te_pool_for_process*(3), its leases are
those of another process of the same user. With *te_pool_for_file*(3) they belong to the open
file, so children inherit them and they end with the last close.

A lease can be *converted* between shared and exclusive, with *te_upgrade*(3) and
*te_downgrade*(3). It is held all the while, and the conversion goes ahead of all who wait to
take the pool. Of two holders who both wait to convert, the second gets *EDEADLK*.

Whoever may write a pool's file may change its size with *te_pool_resize*(3). That ends no
lease and changes no waiter's place. A descriptor that was opened as a lock still holds the
pool alone.

## Names

An object is either anonymous or named by a file. Any file will do, as with *flock*(2), and
te never touches the file's contents or its locks.

The file's permissions decide who may use the object. Permission to read the file gives the
right to receive on its channel and to use its pool. Permission to write it gives the right
to send.

An object exists for as long as a descriptor, a sync or a lease refers to it, and a file that
is moved still names it. Whoever comes by an old file after another has taken its place, through
a descriptor, a hard link, a bind mount or a new path, needs permission for the new file too,
and gets *EACCES* without it.

If a channel's file is deleted while it is in use, and the same owner makes the file again in
the same directory, the name still reaches the same channel. That is so only if the new file
admits everybody whom the old one admitted meanwhile. Otherwise it names a new channel. te
compares owners, groups, modes and POSIX access control lists. It cannot compare security
labels, or rules that only a file server knows.

While a pool is in use, its path keeps reaching it, so that a lock never has two holders. The
file or any directory above it may be deleted, renamed away, renamed over or made again, by
anybody. The pool then passes to the new file. Users whom that file denies lose the pool: their
waiting takes, and later ones through descriptors that they have open, fail with *EACCES*.

The pool cannot pass in these cases:

- The new file denies a user who holds the pool.
- The old file was only moved, and denies whoever opens the new one.
- The new file names another pool that is in use.

Opening the new file then fails with *EBUSY* for as long as the pool is held. If it is not held,
the path leaves the pool instead. If the pool has no file or path left then, nobody can take it again.

As with any file, *chmod*(2) takes nothing from a descriptor that is already open. To shut
somebody out of a channel, make its file again with a more private mode.

te knows a pool's file by the paths through which the pool has been opened, and by the path
from which the file was deleted. These are paths within one file system, with symbolic links
resolved, so a link that is replaced or is pointed elsewhere leads to another pool. A channel's
file is known only by the paths that were opened. A file in an overlay and the file beneath it name different objects,
as they have different locks for *flock*(2).

# EVENTS

Events are built from the parts below. In C each is a function, such as *te_send*(3).

*send*, *recv*
	Send or receive one message. A receive may have a guard, which decides whether to
	accept a message. A guard is a comparison, an eBPF program or a continuation.

*post*, *settle*
	Leave a message in a channel's queue, or finish with one that was received on lease.

*choose*
	Do any one of several branches.

*prefer*
	Do the first branch that can commit with the syncs that are waiting now. If that
	depends on a partner's continuation, the partner gets a short time to answer. If
	the preferences of two members conflict, one of them wins. If the search cannot
	decide within a second, the sync is aborted with *ETIME*.

*seq*
	Do one event and then another, both or neither.

*always*, *never*
	The first does nothing and can always be passed. The second cannot be passed, so no
	path through it commits.

*after*, *ready*, *hangup*
	Wait until a time has come, until a descriptor is ready, or until an anonymous
	channel has no possible partner left.

*meet*
	Wait until exactly _n_ syncs meet on a channel. Each brings a value, and gets
	everyone's values and its own rank in the order of arrival.

*take*, *give*
	Take slots of a pool, or give them back.

*fail*, *catch*
	*fail* skips the rest of the event, as an exception does, but the steps before it
	still commit. *catch* says what to do after such a failure.

*then*
	Do an event, and then the event that a continuation returns for its value. The
	continuation may be called for values that never commit, so it must have no effects.

# WHEN A PROCESS DIES

A process commits nothing once it has been sent a signal that will kill it, even if it is
stopped. A signal does not count if it is blocked, ignored or handled, or if a tracer could
discard it.

Leases end when their holder can run no more, whether or not it has been reaped. Normally
its files are closed first. The leases do not wait for a tracer, for a core dump that is
blocked, or for the rest of a pid namespace, and they wait about a second for a close that
is blocked.

Two kinds of holder keep their leases. One is stopped with a fatal signal pending, since a
tracer could still save it. The other has called *exit*(3) and is held at that point by its
tracer, of which the kernel tells a module nothing. *SIGKILL* ends the leases of both.

On a kernel without *CONFIG_TRACEPOINTS*, only a signal that has begun to kill a process
counts, and its leases end only when its pidfd reports the exit.

# WAITING FOR DESCRIPTORS

Any search may poll a pipe, a socket other than a vsock, an eventfd, a timerfd, a pidfd, an
inotify descriptor or a channel. Polling another kind of file may block, so only the sync's
owner does it, while it waits for that sync. Partners go by what the owner last saw.

Some files, such as _/proc/self/mounts_, report an event to one poll only. A sync remembers
such an event until it ends. The kernel cannot put the event back, so it is gone if the sync
times out or takes another branch. Read such a file again after each sync.

# LIMITS

The limits on messages, transactions and memory are parameters of the module, in
_/sys/module/te/parameters/_. *te*(4) lists them.

# SEE ALSO

*tectl*(1), *te_sync*(3), *te*(4), *te-search*(7)

Matthew Kehrt, Laura Effinger-Dean, Michael Schmitz and Dan Grossman, _Programming Idioms
for Transactional Events_, PLACES 2009.
