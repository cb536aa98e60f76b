te-search(7)

; SPDX-License-Identifier: MIT

# NAME

te-search - which events are cheap to commit, which are costly, and how to rewrite them

# DESCRIPTION

To commit a sync, te searches among the waiting syncs for a transaction. For each step it
tries one partner after another, and goes back when a later step fails. If an event has
_k_ steps and each has _n_ possible partners, there are up to _n_ to the power of _k_ ways
to try. te skips the ways that cannot matter, so most events never come near that number.
This page says which do. *te*(7) defines the terms.

The search can skip only what it can see. It sees all the steps and comparisons of an event.
A continuation of *te_then*(3) is opaque to it: the answer might be anything, and might
differ for each value. So the main rule is to *put the steps and the tests in the event*,
and to keep continuations for what really depends on a value.

# CHEAP SHAPES

In each of these, the work grows no faster than the steps times the partners.

*Several steps in a row*
	Nine receives that have eight senders fail at once, since te counts partners,
	posted messages and free slots. It counts through choices, comparisons,
	*te_when*(3), *te_map*(3) and *te_both*(3).

*Values that are used only after the commit*
	Partners whose events are alike are tried as one, as long as nothing in the
	transaction looks at their values. To print a value, or to hand it to
	*te_on_commit*(3) or *te_wrap*(3), is not to look at it.

*Comparisons between values*
	A comparison of *te_if*(3), or of *if* in *tectl*(1), is checked as soon as both
	its values are known, even if it is written after later steps. To receive numbers
	that rise is cheap for that reason. So is a ring of parties on one channel, each of
	which accepts only its neighbour's message.

*A continuation that refuses early*
	If it refuses a wrong value at the step that brought it, it is asked about once for
	each pair of a step and a partner. A leader that takes 100 partners in a fixed order
	answers about 5,000 times.

*A loop that takes all who wait*
	A continuation may return *te_prefer*(3) of another round and of stopping.

*A server*
	A server on *te_serve*(3) first tries each client alone, the oldest first. Only then
	does it look for clients that need each other. Since none is passed over, the server
	is asked again after each commit about every different request that waits. For locks
	that many want, a pool is much cheaper than a server.

# COSTLY SHAPES

The search for each of these is quick if the first few tries succeed. The cost comes when
the event cannot commit, because only then must every way be tried.

## A continuation collects values, and there are too few

A continuation that keeps what it has received in its environment is asked about every order
of the senders. That is 110,000 questions for 8 senders. One that is shown the values but
keeps only a count is asked far less, but the search still tries every subset of the senders.

Write the steps as one sequence, and look at the values at its end or after the commit:

```
all = te_recv(reindeer);
for (int i = 1; i < 9; i++)
	all = te_both(all, te_recv(reindeer));
```

If a continuation does not need the value, do not show it one:

```
te_then(te_seq(te_recv(reindeer), te_always(te_nothing())), next, TE_ENV(count))
```

If everybody only has to wait for everybody else, use *te_meet*(3), which needs no search.

## One test at the end judges many values

If a continuation accepts five numbers only when it has them all, or if the comparison stands
inside a choice, the search learns nothing from a refusal. It goes on changing the last number
although the first was at fault. Test each value at the step that brings it.

## Everybody may lead

If each of _n_ parties offers both to lead and to follow, a group that is not yet complete is
searched once for each leader. Let one party lead, or use *te_meet*(3).

## Parties with several steps pick each other out on one channel

A party may have to make other steps before it sends. The search tries those first, unless a
comparison in the event shows that the message will be refused. So if a continuation picks the
neighbour in a ring, every order of the parties is tried. The same can happen if each party
offers its send and its receive in both orders. Give each party a channel of its own.

## An environment holds more than it needs

te asks a continuation only once about a value, and it takes two continuations for the same
if they have the same function and the same bytes in their environments. A counter, a pointer
to fresh memory or the padding of a structure makes them differ. Keep in an environment only
what the later steps depend on, and clear its padding.

## Two loops talk only to each other

Loops that can never stop in the same round have no transaction, yet there is always a longer
one to try. Give one of them a limit on its rounds, or let it stop after any round.

# WHAT A LONG SEARCH GETS

A search that runs in the thread of its own sync has full speed until its user's searches
have together run for 5 seconds, which is the parameter *search_ms* of *te*(4). Then it is
*throttled*: it is slowed gradually, and 10 seconds later those searches share 5% of a CPU.
It never gives up, so a transaction that is hard to find commits late.

This is the share of a CPU that one endless search had on the module, in QEMU without KVM:

[[ *Second*
:] 1 to 5
:] 6
:] 7
:] 8
:] 10
:] 12
:] 15 to 24
|  *Share*
:  100%
:  59%
:  22%
:  15%
:  8%
:  7%
:  4%

The time of a sync no longer counts once that sync has committed, has been cancelled or has
been killed. The time of one that still waits, or that has run into its deadline or into a limit
on size, is forgotten at the rate of one second in 25. A new sync always has 50 ms at full speed.

A search may also run in a partner's thread, or in a kernel worker while its process is stopped.
That work always keeps to the 5%, after a first 0.4 seconds. The broker runs every search in
its own thread, and treats that as the thread of the sync.

If one user has several hard searches, the newest goes first for up to a second.

# POLLS AND PRIORITIES

A poll may say that nothing can commit only when the search has tried everything. The same
holds for taking the later branch of *te_prefer*(3), or of *else* in *tectl*(1). None of them
waits for a long search. If the later branch could commit, and the earlier one is still
undecided after a second, the sync is aborted and nothing has happened. That second is the
parameter *decide_ms* of *te*(4). The error is *ETIME* in C, and status 65 in *tectl*(1).

A search of a few steps is never cut short in this way, however busy the machine is. Nor is
one that only waits for a slow continuation of its own process.

A deadline holds whatever the search is doing. *te_timeout*(3) gives a long search at most
50 ms more before it fails in the usual way.

# FINDING THE CAUSE

*tectl why* says for how long a sync has been searching, for how long it has been throttled,
and at which step the search has the most partners to choose from:

```
It has been searching for a transaction for 7 seconds. te-search(7) says what makes that slow.
Its search is throttled, and has been for 2 seconds: its user's failing searches have had their share of the CPU.
The search fans out most at its step 1, a recv on /run/c that has 12 possible partners.
```

Steps are numbered in the order in which they are written, and only those on a channel or a
pool count. If the step belongs to a partner, the last line is in that partner's paragraph.
*tectl trace* shows each question to a continuation.

# SEE ALSO

*tectl*(1), *te_poll*(3), *te_then*(3), *te*(4), *te*(7)
