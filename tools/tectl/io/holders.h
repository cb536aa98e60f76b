/* SPDX-License-Identifier: MIT */
/* Who is in a job's way, for --verbose and for errors. */
#ifndef TECTL_HOLDERS_H
#define TECTL_HOLDERS_H

#include <stdbool.h>
#include <sys/types.h>
#include <te.h>

/* If the process in the record of @lease has ended, finds one that has inherited the lease. */
bool find_heir(const struct te_record_lease *lease,
	       struct te_record_process *heir);

/* "12 (make) and 34 (cc, stopped)" for the pool at @path, for the caller to free; or NULL. */
char *list_holders(const char *path);

/* tectl has opened a channel or a pool at @path, and so may come to wait there. */
void note_place(const char *path, bool is_pool);

/* The share of process @pid is about to be converted, so it is in nobody's way. */
void note_conversion(pid_t pid);

/* What --verbose says when a sync cannot commit at once, and when it has ended with @err. */
void tell_of_wait(void);
void tell_of_end(uint64_t began, int err);

#endif /* TECTL_HOLDERS_H */
