/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The commit, and the end of a sync, for the models that include this. Each inline
 * stands for the function of that name in kmod/engine/. Memory is sequentially
 * consistent here, which the barriers there provide.
 *
 * A model defines claim_objects, objects_are_valid, apply_changes and release_objects,
 * and its threads have the variables members, i and valid.
 *
 *	-DNO_VALIDATION, -DNO_ORDER, -DNO_NOTIFY: faults to be found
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

inline te_sync_offer() {
	lock(me);
	indexed = indexed | bit_of(me);
	latch[me] = false
}

#define lowest(set) (has(set, 0) -> 0 : (has(set, 1) -> 1 : 2))
#define highest(set) (has(set, 2) -> 2 : (has(set, 1) -> 1 : 0))
#ifdef NO_ORDER
#define next (highest(i) * (me == 1) + lowest(i) * (me != 1))
#else
#define next lowest(i)
#endif

/* Do @action for each member, one at a time. The set i has those that are left. */
#define for_each_member(action) \
	i = members; \
	do \
	:: atomic { i != 0 -> action; i = i & ~bit_of(next) } \
	:: i == 0 -> break \
	od

inline validate(s) {
#ifndef NO_VALIDATION
	valid = valid && is_live(s)
#else
	skip
#endif
}

/* Nobody reads a result before its sync has ended, so they are all set in one step. */
inline te_commit() {
	for_each_member(lock(next));
	atomic { claim_objects; valid = objects_are_valid };
	for_each_member(validate(next));
	if
	:: valid ->
		apply_changes;
		atomic { for_each_member(result[next] = members) };
		for_each_member(te_sync_end(next, COMMITTED))
	:: else
	fi;
	release_objects;
	for_each_member(latch[next] = false);
	if
	:: valid -> for_each_member(te_sync_retire(next))
	:: else
	fi
}
