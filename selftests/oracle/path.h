/* SPDX-License-Identifier: GPL-2.0 */
/* Within the oracle: what one party can do by itself, and what pools allow. */
#ifndef SELFTESTS_ORACLE_PATH_H
#define SELFTESTS_ORACLE_PATH_H

#include "oracle.h"

/* A lease in one byte: its pool, and a bit for each slot unless it shares. */
#define LEASE_SLOTS ((1 << MAX_SLOTS) - 1)
/* It has been taken by a transaction whose slots are not known. */
#define LEASE_UNKNOWN (1 << MAX_SLOTS)
#define LEASE_POOL_SHIFT (MAX_SLOTS + 1)

/**
 * struct inquiry - which paths count
 * @world: the world
 * @replay: those that give the parties' outcomes, and no others
 * @spared: unless NULL, a PREFER whose earlier branch must be taken
 * @concessions: with @spared, the others whose later branch may be taken
 */
struct inquiry {
	const struct world *world;
	bool replay;
	const struct term *spared;
	const struct deed *concessions[MAX_PARTIES];
};

/* What is left to do, or a handler that is in force. */
struct rest {
	struct term *term;
	bool is_handler;
	const struct rest *outer;
};

/* A concession, or a step on a pool or a queue. @message is an index in the world. */
struct deed {
	const struct term *term;
	__u8 lease;
	__u16 ending;
	__u8 message;
	struct datum posted;
	const struct deed *earlier;
};

/**
 * struct path - how far a party has come
 * @offer: the send, receive or meeting at which it stands; NULL at its end
 * @rest: what follows
 * @datum: the current value
 * @vars: the variables
 * @deeds: the last of them
 * @leases: those that its process would have
 * @party: whose it is
 * @nr_items: how many items of the outcome it has given
 * @failing: it is on its way to a handler
 * @spared: it has taken the earlier branch of the inquiry's PREFER
 * @other: the next path from the same position
 * @sequels: the positions that follow @offer
 */
struct path {
	const struct term *offer;
	const struct rest *rest;
	struct datum datum;
	struct datum vars[VARS];
	const struct deed *deeds;
	struct leases leases;
	__u8 party;
	__u8 nr_items;
	bool failing;
	bool spared;
	struct path *other;
	struct position *sequels;
};

/* All that a party can do next, after its last step has yielded one value. */
struct position {
	struct path *paths;
	__u64 yield;
	struct position *other;
};

/* path.c */
struct position *first_position(const struct inquiry *inquiry,
				unsigned int party);
struct position *next_position(const struct inquiry *inquiry, struct path *path,
			       const struct datum *yield);
struct position *position_with(const struct inquiry *inquiry, struct path *path,
			       unsigned int message);
bool same_bytes(const struct datum *a, const struct datum *b);
struct datum operand_of(const struct path *path, const struct term *term);

/* leases.c */
int find_lease(const struct leases *leases, unsigned int pool, __u64 slot);
bool pools_allow(const struct inquiry *inquiry, struct path *const *ends);
void settle_leases(struct world *world, const struct path *end);

/* queues.c */
int find_loan(const struct world *world, unsigned int process,
	      const struct path *path, const struct term *term,
	      const struct datum *operand);
bool queues_allow(const struct inquiry *inquiry, struct path *const *ends);

#endif /* SELFTESTS_ORACLE_PATH_H */
