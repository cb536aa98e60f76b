/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What may and what must commit, by brute force over every set of parties and
 * every order of their steps. It follows the words of <linux/te.h>, and shares
 * nothing with the engine. A set of parties is a mask of their numbers.
 */
#ifndef SELFTESTS_ORACLE_ORACLE_H
#define SELFTESTS_ORACLE_ORACLE_H

#include "program.h"

#define PROCESSES MAX_PARTIES
#define MAX_ITEMS 48
#define MAX_LEASES 31
#define MAX_MESSAGES 32

#define for_each_party(party, set)                          \
	for ((party) = 0; (party) < MAX_PARTIES; (party)++) \
		if ((set)&1U << (party))

/* A commit as its owner sees it: the marks, and then the final value; and its takes. */
struct outcome {
	unsigned int nr_items;
	bool failed;
	__u64 cookies[MAX_ITEMS];
	struct datum items[MAX_ITEMS];
	struct datum takes[MAX_ITEMS];
};

/* The leases of a process, oldest first. See path.h. */
struct leases {
	__u8 nr;
	__u8 list[MAX_LEASES];
};

/**
 * struct message - a posted message
 * @datum: as a receive that asks for its sender would yield it
 * @channel: where it is
 * @number: tells it from all others that have been there
 * @holder: the number of the process that has it on lease, plus 1; or 0
 * @rank: then 1 for that one's oldest lease, and so on
 */
struct message {
	struct datum datum;
	unsigned int channel;
	__u64 number;
	unsigned int holder;
	unsigned int rank;
};

/* Those of one channel come oldest first. */
struct queues {
	unsigned int nr;
	struct message list[MAX_MESSAGES];
};

/**
 * struct party - a sync
 * @event: its event
 * @process: a process with leases has one sync at a time
 * @born: when it arrived; no two at once
 * @mute: its continuations never answer
 * @outcome: what it committed
 */
struct party {
	struct term *event;
	unsigned int process;
	__u64 born;
	bool mute;
	const struct outcome *outcome;
};

/**
 * struct world - everything on which a transaction depends
 * @program: the program
 * @parties: those that have arrived
 * @waiting: those that still wait, and are not being killed
 * @now: the time
 * @flag_raised: TE_OP_READY is passable
 * @hung_up: TE_OP_HANGUP is
 * @leases: those of each process
 * @endings: how the last lease on each slot ended
 * @queues: all posted messages
 * @shown: with WITH_QUEUES, what the engine has in their place after a commit. Outcomes do
 *	not tell which of several paths has posted, or which of equal messages was received.
 */
struct world {
	const struct program *program;
	struct party parties[MAX_PARTIES];
	unsigned int waiting;
	__u64 now;
	bool flag_raised;
	bool hung_up;
	struct leases leases[PROCESSES];
	__u8 endings[POOLS][MAX_SLOTS];
	struct queues queues;
	const struct queues *shown;
};

/* A set of waiting parties that must not be left waiting, or 0. */
unsigned int find_transaction(const struct world *world);
/* Commit @members, unless no transaction gives them their outcomes. */
bool apply_transaction(struct world *world, unsigned int members);
/*
 * To take the later branch of a PREFER is a concession. Returns a set that would have
 * spared one of @members that, with no concession that theirs does not make; or 0.
 */
unsigned int find_better(const struct world *world, unsigned int members);
/* Whether @party's event is refused with ENOLCK. */
bool gives_what_it_lacks(const struct world *world, unsigned int party);
bool settles_what_it_lacks(const struct world *world, unsigned int party);
void end_loans(struct world *world, unsigned int process, bool succeeded);
void end_leases(struct world *world, unsigned int process,
		enum te_ending ending);

#endif /* SELFTESTS_ORACLE_ORACLE_H */
