/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One engine for a name. A broker locks a byte of its own in the naming file, far beyond
 * any contents, and then looks for anybody else's. Of two that come at once, at least one
 * so sees the other. The lock is that of an open file, which lives on in whoever is given
 * the descriptor. <linux/te.h> has the ranges, as the module looks at them too.
 *
 * These wait for the file system, so they are for chores.
 */
#ifndef BROKER_GUARD_H
#define BROKER_GUARD_H

#include <linux/te.h>

#include <te_base.h>

/* Chooses the bytes that are this broker's. */
void guards_init(void);

/* Each returns 0, -EADDRINUSE, or the error of a file system that has no locks. */
int guard_file(int fd, enum te_kind kind);
/* The same where a deleted file's successor would be. @start is from te_place_start(). */
int guard_place(int directory, s64 start);

void unguard(int fd);

#endif /* BROKER_GUARD_H */
