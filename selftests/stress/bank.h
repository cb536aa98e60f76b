/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The workers of a storm. A teller moves money from one account process to
 * another in one transaction of three parties, and each of them then notes what
 * it saw in a ledger that they share.
 */
#ifndef SELFTESTS_STRESS_BANK_H
#define SELFTESTS_STRESS_BANK_H

#include "ioctl/raw.h"

/* Workers are numbered: first the accounts, then the tellers. */
#define ACCOUNTS 4
#define TELLERS 3
#define WORKERS (ACCOUNTS + TELLERS)
#define SLOTS 2

/* Ends a sync with EINTR. */
#define SIG_INTERRUPT SIGUSR1
/* Closes descriptors under a sync, which is then restarted. */
#define SIG_REOPEN SIGUSR2

enum role {
	TELLER,
	PAYER,
	PAYEE,
	ROLES
};

/* One attempt at a transfer. Its index, the ticket, also serves as a clock. */
struct entry {
	__u8 worker[ROLES];
	/* The amount as each party saw it commit; 0 if it has not. */
	_Atomic __u8 seen[ROLES];
	bool aborted;
	/* The next ticket, at some time after the commit. */
	_Atomic __u32 settled;
};

/* A span of tickets in which @worker may have lost one result. */
struct gap {
	__u32 worker, from, to;
};

struct bank {
	int channels[ACCOUNTS], pool;
	/* Some transfers carry this descriptor. */
	int receipt;
	struct entry *ledger;
	struct gap *gaps;
	__u32 max_tickets, max_gaps;
	_Atomic __u32 next_ticket, nr_gaps, transfers;
	_Atomic bool closing;
	/* The next ticket when each worker last began a sync. */
	_Atomic __u32 since[WORKERS];
	_Atomic pid_t slot_holders[SLOTS];
	_Atomic long long balances[ACCOUNTS];
};

/* Installs the signal handlers that workers inherit. */
void bank_open(struct bank *bank);
/* Returns once the bank is closing. */
void bank_work(int worker, unsigned int seed);
void bank_note_gap(int worker);

#endif /* SELFTESTS_STRESS_BANK_H */
