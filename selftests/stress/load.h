/* SPDX-License-Identifier: GPL-2.0 */
/* Searches that are as hard as a test likes, and the share of a CPU that they take. */
#ifndef SELFTESTS_STRESS_LOAD_H
#define SELFTESTS_STRESS_LOAD_H

#include "ioctl/raw.h"

/* A search through a maze of this size never ends. */
#define MAX_MAZE 16

/*
 * @first, and then @otherwise once a search has shown that there is no way out of a maze:
 * @size waiting senders, whose messages it binds in each of their orders and then refuses.
 */
struct sync *prepare_maze(int size, struct event first, struct event otherwise);

/* For some seconds, @pids and the kernel's workers keep to one user's share. */
void expect_within_share(const pid_t *pids, int count);

#endif /* SELFTESTS_STRESS_LOAD_H */
