/* SPDX-License-Identifier: GPL-2.0 */
/* Where the broker listens, and how it comes to be the only one there. */
#ifndef BROKER_DOOR_H
#define BROKER_DOOR_H

#include <stdbool.h>

/*
 * Listens for all users at @path, or with NULL for its own user at that user's home.
 * Returns false if a broker listens there already. It exits with a message if it fails.
 */
bool door_open(const char *path);

/* Takes the socket away, and the ledger unless a successor needs it. */
void door_close(void);

#endif /* BROKER_DOOR_H */
