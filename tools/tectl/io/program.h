/* SPDX-License-Identifier: MIT */
/* The user's command: found before the sync, and run after it. */
#ifndef TECTL_PROGRAM_H
#define TECTL_PROGRAM_H

#include <te.h>

#include "base/error.h"

struct program {
	const char *path;
	char **argv;
};

/* Search $PATH for @argv[0], or die. */
struct program find_program(char **argv);

/* The same for the words after the "--" that must stand at @argv[0]. */
struct program program_after_dashes(char **argv);

__noreturn void exec_program(const struct program *program);

/* Set a variable for the program; with no @value, remove it. */
void export(const char *name, const char *value);

/* A te_on_commit() action for each take, from which $TE_ABANDONED is set. */
void note_lease(te_value slots, const void *env);

/* The numbers that a take yielded, between spaces, for the caller to free. */
char *format_slots(te_value slots);

#endif /* TECTL_PROGRAM_H */
