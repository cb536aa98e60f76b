/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SELFTESTS_HARNESS_INTERNAL_H
#define SELFTESTS_HARNESS_INTERNAL_H

#include <stdatomic.h>

#include "harness.h"

/* Shared by the supervisor and every process that a test forks. */
struct th_verdict {
	atomic_bool failed;
	atomic_bool skipped;
	/* Some process wants the whole test to end now. */
	atomic_bool over;
	/* The test's first process came to an orderly end. */
	atomic_bool finished;
	char skip_reason[256];
};

extern struct th_verdict *th_verdict;

/* The test that this process belongs to. */
extern const struct th_test *th_current;

/* Around each test. A broker writes to @output, and leaves a folder to remove; or NULL. */
void th_start_engine(int output);
const char *th_stop_engine(void);

double th_now(void);
__attribute__((noreturn)) void th_end(void);
int th_main(int argc, char **argv);

#endif /* SELFTESTS_HARNESS_INTERNAL_H */
