/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What keeps other engines from a named pool while a process has leases on it, even if this
 * broker is killed: a line in the ledger, and the name's guard, open in the holder or a warden.
 */
#ifndef BROKER_TENURE_H
#define BROKER_TENURE_H

#include "objects/resource.h"
#include "objects/warden.h"

/* The guarded files, and a socket that tells the broker when all of them have been closed. */
struct pin {
	struct file *files[MAX_GUARDED + 1];
	u32 count;
};

/*
 * For each lease that begins. Returns what the holder, which acts as @user, is to keep open.
 * If it closes that, or never gets it, a warden takes over. pin_put() must follow, unless
 * @user is NULL because the holder is not there to be given anything.
 */
struct pin tenure_begin(struct process *process, struct resource *pool,
			struct user *user);
void pin_put(struct pin *pin);

/* For each lease that is given back. */
void tenure_end(struct process *process, struct resource *pool);

/* Ends the leases of a process that has ended, and has no sync left. */
void tenures_end_with(struct process *process);

/* Ends the leases of a handle at its last close, or hands them down. */
void tenures_close(struct file_holder *file);

#endif /* BROKER_TENURE_H */
