/* SPDX-License-Identifier: GPL-2.0 */
/* Play a random program on the engine, with the oracle watching. */
#ifndef SELFTESTS_ENGINE_PLAY_H
#define SELFTESTS_ENGINE_PLAY_H

#include "oracle/oracle.h"

/* What the programs so far have done. */
struct score {
	long transactions[MAX_PARTIES + 1];
	/* The commits with no sync for the caller, by its operation. */
	long shortcuts[TE_OP_SETTLE + 1];
	long long_shortcuts;
	/* The changes that commits have made, by their operation. */
	long changes[TE_OP_SETTLE + 1];
	/* How often the clock was read, which is a measure of work. */
	long readings;
	/* The syncs that had been kept, and were started again. */
	long restarts;
	long upcalls;
	long timeouts;
	long undecided;
	long preemptions;
	long priority_checks;
	long injected_errors;
};

extern struct score score;

/*
 * A difference from the oracle is printed with the program, and ends the process.
 * Unless @fail_at is 0, that allocation or copy fails; the result says whether
 * there were so many.
 */
bool play(__u64 seed, long fail_at);

#endif /* SELFTESTS_ENGINE_PLAY_H */
