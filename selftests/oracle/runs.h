/* SPDX-License-Identifier: GPL-2.0 */
/* What the tests that run random programs have in common. */
#ifndef SELFTESTS_ORACLE_RUNS_H
#define SELFTESTS_ORACLE_RUNS_H

#include "harness.h"
#include "program.h"

static inline long from_environment(const char *name, long otherwise)
{
	const char *text = getenv(name);

	return text ? strtol(text, NULL, 0) : otherwise;
}

static inline void log_sizes(const long *transactions)
{
	char line[MAX_PARTIES * 32] = "";
	int len = 0;

	for (int size = 1; size <= MAX_PARTIES; size++) {
		if (transactions[size])
			len += sprintf(line + len, " %d:%ld", size,
				       transactions[size]);
	}
	TH_LOG("transactions by size:%s", line);
}

#endif /* SELFTESTS_ORACLE_RUNS_H */
