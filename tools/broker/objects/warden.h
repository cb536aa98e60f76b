/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A holder keeps its name's guard open, so that the guard outlives a broker that is killed.
 * But a program may close every descriptor, or have no room for more. A warden, which is a
 * child of the broker, then keeps the guard in its place. If the broker ends, the warden
 * stays until the last of its holders has ended. Most brokers never need one.
 */
#ifndef BROKER_WARDEN_H
#define BROKER_WARDEN_H

#include "objects/file.h"

/* The file that names a pool, its directory, and the top one of its mount. */
#define MAX_GUARDED 3

/**
 * struct ward - guarded files that must stay open while a process lives
 * @holder: the process
 * @files: see above
 * @nr_files: their number
 * @begun: a warden has it, or is to
 * @warden: which one; NULL while none could be had
 * @place: its number there
 * @in_homeless: among those that wait for a warden
 */
struct ward {
	struct process *holder;
	struct file *files[MAX_GUARDED];
	u32 nr_files;
	bool begun;
	struct warden *warden;
	u32 place;
	struct list_head in_homeless;
};

/* The caller has set the first three members, and keeps what they point to until the end. */
void ward_begin(struct ward *ward);

/* It need not have begun. */
void ward_end(struct ward *ward);

#endif /* BROKER_WARDEN_H */
