/* SPDX-License-Identifier: GPL-2.0 */
/* Searches that are as hard as a test likes, and the share of a CPU that they take. */
#ifndef SELFTESTS_STRESS_LOAD_H
#define SELFTESTS_STRESS_LOAD_H

#include "ioctl/raw.h"

/* A search through this many holes never ends. */
#define MAX_HOLES 16

/*
 * @first, and then @otherwise once a search has shown that @holes waiting receivers
 * cannot take one more message than that. It has @holes! dead ends.
 */
struct sync *prepare_pigeons(int holes, struct event first,
			     struct event otherwise);

/* For some seconds, @pids and the kernel's workers keep to one user's share. */
void expect_within_share(const pid_t *pids, int count);

#endif /* SELFTESTS_STRESS_LOAD_H */
