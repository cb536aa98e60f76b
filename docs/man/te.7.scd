te(7)

; SPDX-License-Identifier: MIT

# NAME

te - transactional events between processes

# DESCRIPTION

A process describes a protocol, built from sends, receives, choices and sequences.
The kernel commits it together with those of all its partners, or not at all. Use it
from C through *te_sync*(3), and from a shell through *tectl*(1).

An *event* is such a description. A *sync* is one thread's attempt at one event. Each
send or receive that a sync could make is an *offer*. A *transaction* is a set of syncs,
each with a path to the end of its event, in which every send is matched by one receive
of another member, in an order without cycles.

# GUARANTEES

*Atomic*
	A sync that times out, is interrupted or is killed has sent, received and taken
	nothing. When a commit and a deadline tie, the commit wins and is reported.

*Complete*
	If the waiting syncs contain a transaction, one commits. The search is NP-hard, so
	it may go on slowly, or fail with an error at a stated limit.

*Nobody is held hostage*
	A tentative match locks nothing. A stopped process, or a continuation that loops,
	delays only the transactions that need that continuation.

*Fair*
	Partners are tried oldest first, and a plain choice starves no branch. A partner
	that is stopped, or whose continuation keeps refusing, is tried after the others
	for a while.

*No result is dropped*
	A result that cannot be handed over waits until it is fetched. A process that is
	killed after its commit takes its result with it.

*The requester pays*
	Memory counts against a quota for each user, and against the cgroup. Searches that
	keep failing take at most 5% of a CPU for each user. A waiter whose search is
	finished takes none.

# OBJECTS

Channels and pools are file descriptors, and are inherited, passed and closed as such.

## Channels

A channel has no buffer. It carries whole messages of bytes and descriptors, and tells a
receiver that asks who sent them. A descriptor has the right to send, to receive, or both.
*The right to receive includes seeing messages that never commit*, which is how guards
work. A message with descriptors goes only to a receive that asks for them.

*read*(2) and *write*(2) on a channel are syncs of one step. With *O_NONBLOCK* or
*RWF_NOWAIT* they never wait for a partner or for its continuation, and fail with *EAGAIN*.
The continuation still runs, and pollers are woken when it has answered, so the same call
with the same bytes can succeed later. *poll*(2) says that a partner waits, not that the
partner's whole event can commit. Two processes that both only poll never meet, as neither
leaves an offer.

A write through io_uring does leave an offer, in one of the ring's worker threads, so it
meets a read through io_uring. If the process is stopped meanwhile, the write fails with
*EINTR* and has sent nothing.

## Pools

A pool has numbered slots; a lock is a pool of one. A take gets the lowest free slots, or
shares the whole pool with other sharers. What it gets is a *lease*, which belongs to the
process: it survives *execve*(2) and the closing of descriptors, is not inherited by
*fork*(2), and ends when the process gives it back or dies. The next taker learns which.

A waiter that needs nothing but one pool is never overtaken. Any other waiter keeps
nothing from anyone while it waits. Slots that a transaction gives back are free only
after it, so one transaction cannot give a slot and take it again.

## Names

An object is anonymous, or is named by any file, as with *flock*(2). Permission to read the
file gives the right to receive and to use the pool; permission to write it, the right to
send. The file's contents and its locks are never touched. The object lives while a
descriptor, a sync or a lease refers to it. If the file is deleted meanwhile, and the same
owner makes it again in the same directory, the name still reaches the same object.

A new file in the place of a deleted one never gives a right that it denies:

- A pool always passes to the new file, so that a lock never has two holders. Those who
  already have the pool open keep it.
- A channel passes only if the new file admits everybody whom the old one admitted while the
  channel was in use. Otherwise the new file names a new channel. te compares owners, groups,
  modes and POSIX access control lists. It cannot compare security labels, or rules that only
  a file server knows.
- Whoever comes by the old file, through a descriptor, a hard link or a bind mount, needs
  permission for the new file too, and gets *EACCES* without it.

As with any file, *chmod*(2) takes nothing from a descriptor that is already open. To shut
somebody out of a channel, make its file again with a more private mode.

te knows a file only by the paths through which the object has been opened. If a file is
renamed and then deleted, and nobody opened the object in between, a new file at the second
path names a new object. A file in an overlay and the file beneath it name different objects,
as they have different locks for *flock*(2).

# EVENTS

*send*, *recv*
	One rendezvous. A receive may be guarded by a comparison, an eBPF program or a
	continuation.

*choose*
	One of the branches.

*prefer*
	A later branch only when no earlier one can commit with the syncs now waiting.
	Partners' continuations get a short grace to answer. Where the priorities of two
	members conflict, one of them wins.

*seq*, *always*, *never*
	Sequence, and the events that always and never commit.

*after*, *ready*, *hangup*
	A time has come; a descriptor is ready; an anonymous channel has no possible
	partner left.

*meet*
	Exactly _n_ syncs meet on a channel. Each gets its rank by age, and everyone's value.

*take*, *give*
	Slots of a pool.

*fail*, *catch*
	A result that skips the rest of the event, and commits; and its handler.

*then*
	A *continuation*: a function of the sync's owner that says what follows a value.
	It may run for values that never commit, so it must have no effects.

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

Each is a parameter of the module, in _/sys/module/te/parameters/_. See *te*(4).

# SEE ALSO

*tectl*(1), *te_sync*(3), *te*(4)

Matthew Kehrt, Laura Effinger-Dean, Michael Schmitz and Dan Grossman, _Programming Idioms
for Transactional Events_, PLACES 2009.
