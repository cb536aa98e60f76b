/* SPDX-License-Identifier: MIT */
/* The locks and slots that a command is to hold: --inherit, --reentrant and --flock. */
#ifndef TECTL_LEASE_H
#define TECTL_LEASE_H

#include <stdbool.h>
#include <sys/types.h>
#include <te.h>

#include "base/options.h"

/* Beyond the keys of any command's own. */
enum {
	OPT_INHERIT = OPT_LONG + 128,
	OPT_REENTRANT
};

#define INHERIT_OPTION                                                    \
	{                                                                 \
		OPT_INHERIT, "inherit", NULL,                             \
			"hold on until COMMAND's children have ended too" \
	}
#define REENTRANT_OPTION                                              \
	{                                                             \
		OPT_REENTRANT, "reentrant", NULL,                     \
			"go on at once if an ancestor holds the lock" \
	}

/* What --inherit said. */
extern bool inheriting;

/* Takes over the open @pool, and returns the descriptor through which to take it. */
int for_command(int pool);

/* Wraps a take from such a descriptor, so that the command gets what it needs of that. */
te_event *passed_on(te_event *take, int pool);

/* Whether an earlier one of @paths has the file of @paths[@index]. Ask for each in turn. */
bool is_repeated(char *const *paths, int index);

/* Whether @pid or an ancestor of it holds the lock at @path alone or, if that will do, @shared. */
bool is_held_above(const char *path, pid_t pid, bool shared);

/* Takes the locks with those of flock(2), as long as -n and -w allow, for the command to hold. */
void commit_with_flock(struct te_flock *locks, size_t count, bool shared);

#endif /* TECTL_LEASE_H */
