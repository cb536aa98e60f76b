/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Three syncs publish, search, claim and commit, while one is cancelled or killed.
 * Each inline stands for the function of that name in kmod/engine/. Memory is
 * sequentially consistent here, which the barriers there provide.
 *
 * A search is reduced to what matters for this: it looks at one partner at a time,
 * holds no lock, and may commit on what is no longer true.
 *
 *	-DPAIRS		any two are a transaction; otherwise it takes all three
 *	-DNO_VALIDATION, -DNO_ORDER, -DLOOK_FIRST, -DNO_NOTIFY: faults to be found
 */

#define N 3
#define ALL 7
#define bit_of(s) (1 << (s))
#define has(set, s) (((set) & bit_of(s)) != 0)

mtype = { WAITING, COMMITTED, ABORTED };

mtype state[N] = WAITING;
bool latch[N];
/* Sets of syncs. */
byte indexed, started, woken, asleep, dying;
/* For the checks only: the transaction whose result each sync has. */
byte result[N];
bool ends_once = true;

#define is_waiting(s) (state[s] == WAITING)
#define is_live(s) (is_waiting(s) && !has(dying, s))
#define is_whole(s) (result[s] == 0 && state[s] != COMMITTED || \
	state[s] == COMMITTED && \
	(!has(result[s], 0) || result[0] == result[s]) && \
	(!has(result[s], 1) || result[1] == result[s]) && \
	(!has(result[s], 2) || result[2] == result[s]))

inline lock(s) {
	atomic { !latch[s] -> latch[s] = true }
}

inline te_sync_end(s, how) {
	d_step {
		ends_once = is_waiting(s);
		assert(ends_once);
		state[s] = how
	}
}

inline te_sync_retire(s) {
	indexed = indexed & ~bit_of(s);
#ifndef NO_NOTIFY
	woken = woken | bit_of(s)
#endif
}

inline te_sync_fail(s) {
	lock(s);
	if
	:: is_waiting(s) ->
		te_sync_end(s, ABORTED);
		latch[s] = false;
		te_sync_retire(s)
	:: else ->
		latch[s] = false
	fi
}

inline te_sync_publish() {
	lock(me);
	indexed = indexed | bit_of(me);
	latch[me] = false
}

inline te_search_run() {
	members = bit_of(me);
	i = 0;
	do
	:: atomic { i < N && i != me && has(indexed, i) && is_live(i) ->
		members = members | bit_of(i);
#ifdef PAIRS
		i = N
#else
		i++
#endif
	}
	:: atomic { i < N && !(i != me && has(indexed, i) && is_live(i)) -> i++ }
	:: i == N -> break
	od
}

#ifdef PAIRS
#define PARTIES 2
#define found (members != bit_of(me))
#else
#define PARTIES 3
#define found (members == ALL)
#endif

#ifdef NO_ORDER
#define nth_latch(i) (((i) + me) % N)
#else
#define nth_latch(i) (i)
#endif

/* Do @action for each member, one at a time. */
#define for_each_member(s, action) \
	i = 0; \
	do \
	:: atomic { i < N && !has(members, s) -> i++ } \
	:: atomic { i < N && has(members, s) -> action; i++ } \
	:: i == N -> break \
	od

inline validate(s) {
#ifndef NO_VALIDATION
	valid = valid && is_live(s)
#else
	skip
#endif
}

inline te_commit() {
	for_each_member(nth_latch(i), lock(nth_latch(i)));
	valid = true;
	for_each_member(i, validate(i));
	if
	:: valid ->
		for_each_member(i, result[i] = members);
		for_each_member(i, te_sync_end(i, COMMITTED))
	:: else
	fi;
	for_each_member(nth_latch(i), latch[nth_latch(i)] = false);
	if
	:: valid -> for_each_member(i, te_sync_retire(i))
	:: else
	fi
}

/* A commit that fails its validation is TE_STALE, and the search starts over. */
inline run_passes() {
	do
	:: is_live(me) ->
		te_search_run();
		if
		:: found -> te_commit()
		:: else -> break
		fi
	:: else -> break
	od;
	atomic { members = 0; i = 0; valid = false }
}

proctype owner(byte me)
{
	byte members, i;
	bool valid;

#ifdef LOOK_FIRST
	run_passes();
	if
	:: is_waiting(me) -> te_sync_publish()
	:: else
	fi;
#else
	te_sync_publish();
#endif
	started = started | bit_of(me);
#ifndef LOOK_FIRST
	run_passes();
#endif

	/* The host's wait: a wake-up between the test and the sleep is kept. */
	do
	:: woken = woken & ~bit_of(me);
		if
		:: !is_waiting(me) -> break
		:: is_waiting(me) && has(dying, me) -> te_sync_fail(me)
		:: else ->
			asleep = asleep | bit_of(me);
end_asleep:		atomic { has(woken, me) -> asleep = asleep & ~bit_of(me) }
		fi
	od;

	/* Whoever sees the end sees the result, and every other member has its own. */
	assert(is_whole(me))
}

/* Another thread cancels a sync, a deadline passes, or a fatal signal arrives. */
proctype enemy()
{
	byte victim;

	select (victim : 0 .. 2);
	if
	:: has(started, victim) ->
		te_sync_fail(victim)
	:: dying = dying | bit_of(victim);
		woken = woken | bit_of(victim)
	:: skip
	fi
}

#define is_settled(s) (has(indexed, s) == is_waiting(s) && is_whole(s))
#define sleeps(s) has(asleep, s)

init
{
	bool no_deadlock, all_or_nothing, no_lost_wakeup, no_missed_transaction;

	atomic {
		run owner(0);
		run owner(1);
		run owner(2);
		run enemy()
	}

	/* Nothing can move any more. */
	timeout;
	d_step {
		no_deadlock = !latch[0] && !latch[1] && !latch[2];
		assert(no_deadlock);
		all_or_nothing = is_settled(0) && is_settled(1) && is_settled(2);
		assert(all_or_nothing);
		/* Only a sync that waits, and is not killed, sleeps. */
		no_lost_wakeup = sleeps(0) == is_live(0) &&
			sleeps(1) == is_live(1) && sleeps(2) == is_live(2);
		assert(no_lost_wakeup);
		no_missed_transaction =
			is_waiting(0) + is_waiting(1) + is_waiting(2) < PARTIES;
		assert(no_missed_transaction)
	}
}
