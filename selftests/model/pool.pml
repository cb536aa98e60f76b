/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Three threads take a lock and give it back, one by a shortcut and two by syncs, of which
 * one times out or is killed. Whoever frees the lock, or leaves its line, searches for
 * those who wait. The engine lets one thread at a time search for a sync. Here several
 * may, which only adds orders.
 *
 *	-DNO_VERSION, -DVERSION_LAST, -DNO_SERVING: faults to be found
 */

#define NOBODY 3

bool pool_latch;
byte version, holder = NOBODY;
/* For each sync, those that were in line when it joined. */
byte ahead[2];
bool one_holder = true;

/* The change is that @taker gets the lock, or with NOBODY that it is given back. */
#define claim_objects atomic { !pool_latch -> pool_latch = true }
#ifdef NO_VERSION
#define objects_are_valid true
#else
#define objects_are_valid (seen == version)
#endif
#define apply_changes \
	d_step { \
		one_holder = (holder == NOBODY) != (taker == NOBODY); \
		assert(one_holder); \
		holder = taker \
	}; \
	version++
#define release_objects pool_latch = false

#include "commit.pml"

#define live_set (is_live(0) | is_live(1) << 1 | is_live(2) << 2)
#define admits(before) (holder == NOBODY && ((before) & indexed & live_set) == 0)

/* Sets valid. The version is read first, and then the pool under its lock. */
inline te_attempt(before) {
#ifdef VERSION_LAST
	valid = admits(before);
	seen = version
#else
	seen = version;
	valid = admits(before)
#endif
}

inline forget() {
	atomic { members = 0; i = 0; seen = 0; taker = 0 }
}

/* The search of the sync @taker. */
inline run_passes() {
	do
	:: is_live(taker) ->
		te_attempt(ahead[taker]);
		if
		:: valid -> members = bit_of(taker); te_commit()
		:: else -> break
		fi
	:: else -> break
	od;
	forget()
}

/* After a commit the lock is taken, and otherwise that sync has ended: look again. */
inline serve_line() {
	do
	:: atomic { has(indexed, 0) && is_live(0) && admits(ahead[0]) -> taker = 0 };
		run_passes()
	:: atomic { has(indexed, 1) && is_live(1) && admits(ahead[1]) -> taker = 1 };
		run_passes()
	:: else -> break
	od
}

inline leave_line(s) {
	te_sync_fail(s);
#ifndef NO_SERVING
	serve_line()
#endif
}

proctype owner(byte me)
{
	byte members, i, seen, taker;
	bool valid;

	taker = me;
	if
	:: me == 2 ->
		/* The shortcut: the caller has no sync, and is behind all who have. */
		te_attempt(ALL);
		if
		:: valid -> te_commit()
		:: else
		fi;
		state[me] = (valid -> COMMITTED : ABORTED)
	:: else ->
		atomic { ahead[me] = indexed; indexed = indexed | bit_of(me) };
		started = started | bit_of(me);
		run_passes();
		/* The first may time out at any moment. */
end_asleep:	!is_live(me) || me == 0;
		if
		:: is_waiting(me) -> leave_line(me)
		:: else
		fi
	fi;

	/* A give, or the end of a dead holder's lease. */
	if
	:: state[me] == COMMITTED ->
		atomic { taker = NOBODY; valid = false };
		do
		:: !valid -> seen = version; te_commit()
		:: else -> break
		od;
		forget();
		serve_line()
	:: else
	fi
}

proctype enemy()
{
	if
	:: has(started, 0) -> dying = bit_of(0)
	:: skip
	fi
}

init
{
	bool no_deadlock, no_slot_lost, no_turn_lost;

	atomic {
		run owner(0);
		run owner(1);
		run owner(2);
		run enemy()
	}

	/* Nothing can move any more. */
	timeout;
	d_step {
		no_deadlock = !latch[0] && !latch[1] && !latch[2] && !pool_latch;
		assert(no_deadlock);
		no_slot_lost = holder == NOBODY;
		assert(no_slot_lost);
		no_turn_lost = !is_waiting(0) && !is_waiting(1) && !is_waiting(2);
		assert(no_turn_lost)
	}
}
