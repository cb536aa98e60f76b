/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a broker leaves for the next at the same socket, in a file that it keeps mapped.
 *
 * One part says which process holds a lease on which file. If the broker is killed, its
 * successor so refuses the name even to a holder's rival whose descriptors, and with them
 * the guard, the holder has closed. The other part says how the last leases ended, on
 * pools that are no more. Both have a fixed size, and what does not fit is not recorded.
 */
#ifndef BROKER_LEDGER_H
#define BROKER_LEDGER_H

#include "base/process.h"

/*
 * Identifies a file without pinning it. @place is 0, or a hash of its directory and its name
 * there. @path is 0, or for a pool one of its path within its file system.
 */
struct file_id {
	u64 dev;
	u64 ino;
	u64 born;
	u64 place;
	u64 path;
};

/*
 * Takes the file @name in @directory as the ledger; if there was one already, as its new
 * home. Where no file can be had, the ledger lasts only as long as the broker.
 */
int ledger_open(int directory, const char *name);

/* Whether a successor would learn anything of note from it. */
bool ledger_matters(void);

/* Returns a line of the ledger, for ledger_strike(); or -1. */
int ledger_enter(const struct file_id *id, struct process *holder);
void ledger_strike(int line);

/* Whether an earlier broker's holder, other than the process @asker, still runs. */
bool ledger_has_survivor(const struct file_id *id, pid_t asker);

void ledger_save_endings(const struct file_id *id, const struct te_pool *pool);

/* For a new pool, on a file that has no survivor. */
void ledger_restore_endings(const struct file_id *id, struct te_pool *pool);

#endif /* BROKER_LEDGER_H */
