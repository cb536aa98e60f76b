/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Three threads sync on a channel, while one is cancelled or killed.
 *
 * A search is reduced to what matters for this: it looks at one partner at a time,
 * holds no lock, and may commit on what is no longer true.
 *
 *	-DPAIRS		any two are a transaction; otherwise it takes all three
 *	-DSHORTCUT	with PAIRS: a thread tries the shortcut before it starts a sync
 *	-DMEETING	the transaction is a meeting, which may be found as a plain barrier
 *	-DLOOK_FIRST, -DBARRIER_ONLY: faults to be found
 */

/* A rendezvous changes no object. */
#define claim_objects skip
#define objects_are_valid true
#define apply_changes skip
#define release_objects skip

#include "commit.pml"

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

#define count_of(set) (has(set, 0) + has(set, 1) + has(set, 2))

/* The parties are gathered under the channel's lock, and may have ended already. */
inline te_meet_plainly() {
	members = indexed;
	if
	:: count_of(members) == PARTIES -> te_commit()
	:: else
	fi;
	atomic { members = 0; valid = false }
}

/* The caller has no sync, so only its partner is claimed. */
inline take_shortcut() {
	if
	:: atomic { has(indexed, (me + 1) % N) -> members = bit_of((me + 1) % N) }
	:: atomic { has(indexed, (me + 2) % N) -> members = bit_of((me + 2) % N) }
	:: skip
	fi;
	if
	:: members != 0 -> te_commit()
	:: else
	fi;
	if
	:: valid ->
		atomic { result[me] = bit_of(me); te_sync_end(me, COMMITTED) };
		goto done
	:: else -> members = 0
	fi
}

proctype owner(byte me)
{
	byte members, i;
	bool valid;

#ifdef SHORTCUT
	take_shortcut();
#endif
#ifdef LOOK_FIRST
	run_passes();
	if
	:: is_waiting(me) -> te_sync_offer()
	:: else
	fi;
#else
	te_sync_offer();
#endif
	started = started | bit_of(me);
#ifdef MEETING
	te_meet_plainly();
#endif
#if !defined(LOOK_FIRST) && !defined(BARRIER_ONLY)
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
done:	assert(is_whole(me))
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
