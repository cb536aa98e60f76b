/* SPDX-License-Identifier: MIT */
/* The one set of System V semaphores that a sample may use. */
#ifndef BENCH_SEMAPHORES_H
#define BENCH_SEMAPHORES_H

/* In the parent: replace the set with @nr of @value each. Gives 0 or an errno. */
int semaphores_new(int nr, int value);

/*
 * Add @delta to @a and @b in one call, or to just one if they are the same. The
 * kernel undoes that when the process dies.
 */
void semaphores_add(int a, int b, int delta);

#endif /* BENCH_SEMAPHORES_H */
