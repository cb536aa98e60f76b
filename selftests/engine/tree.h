/* SPDX-License-Identifier: GPL-2.0 */
/* For directed tests: long sequences, crowds of senders, and a measure of work. */
#ifndef SELFTESTS_ENGINE_TREE_H
#define SELFTESTS_ENGINE_TREE_H

#include "stage.h"

/* A sequence is built by adding its events one by one. There is one at a time. */
void sequence_add(struct event event);
/* These end it, and start a sync on it or on a PREFER of it and @otherwise. */
struct waiter *sequence_start(int process, continuation_fn *continuation);
struct waiter *sequence_prefer(int process, u16 flags, struct event otherwise,
			       continuation_fn *continuation);

/* Polls the sequence, and says whether it has committed. */
bool sequence_poll(continuation_fn *continuation);

/* Decimal text that lasts. */
struct te_operand number(int n);
int number_in(const struct te_value *value);

/* Start senders of the numbers below @count, in an order that is the same each time. */
void shuffled_senders(int channel, int count);

/*
 * Start @count senders, and add receives for them all, of which the last must bring "out".
 * No pruning sees that coming, so every order is tried.
 */
void sequence_add_maze(int process, int channel, int count);

/*
 * The work since the last call, in readings of the clock. A search reads it after every
 * TE_TICKS moves, and a few times for each slice and each question.
 */
long work_done(void);

#endif /* SELFTESTS_ENGINE_TREE_H */
