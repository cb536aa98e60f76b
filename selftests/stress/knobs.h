/* SPDX-License-Identifier: GPL-2.0 */
/* Settings from the environment, and kernel settings that a test borrows. */
#ifndef SELFTESTS_STRESS_KNOBS_H
#define SELFTESTS_STRESS_KNOBS_H

#include "ioctl/raw.h"

#define PARAMETERS "/sys/module/te/parameters/"

long from_env(const char *name, long fallback);
/* The same for an amount of work. The debug kernel is slow, so it gets a part of @usual. */
long amount_from_env(const char *name, long usual);
/* $TE_SEED, or 1. It is logged, so that a failure can be repeated. */
unsigned int test_seed(void);

/* A fixture's teardown calls restore_knobs() to undo these. */
void set_knob(const char *path, const char *value);
void set_limit(const char *parameter, long long value);
void restore_knobs(void);

#endif /* SELFTESTS_STRESS_KNOBS_H */
