// SPDX-License-Identifier: MIT
/* What /proc adds to a survey. A process that it hides has no parent. */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "diagnose.h"

/* Also ends a loop that the reuse of a pid could make. */
#define MAX_GENERATIONS 64
#define CACHE_SIZE 4096

/* The number after @key in the process's status, or 0. */
static long status_field(pid_t pid, const char *key)
{
	char path[32], *line = NULL;
	size_t size = 0;
	long value = 0;
	FILE *status;

	snprintf(path, sizeof(path), "/proc/%d/status", pid);
	status = fopen(path, "re");
	if (!status)
		return 0;
	while (getline(&line, &size, status) > 0) {
		if (!strncmp(line, key, strlen(key))) {
			value = strtol(line + strlen(key), NULL, 10);
			break;
		}
	}
	free(line);
	fclose(status);
	return value;
}

static pid_t parent_of(pid_t pid)
{
	static struct {
		pid_t pid, parent;
	} cache[CACHE_SIZE];
	size_t at = pid % CACHE_SIZE;

	if (cache[at].pid != pid) {
		cache[at].pid = pid;
		cache[at].parent = status_field(pid, "PPid:");
	}
	return cache[at].parent;
}

bool descends_from(pid_t pid, pid_t ancestor)
{
	for (int i = 0; pid && i < MAX_GENERATIONS; i++) {
		pid = parent_of(pid);
		if (pid == ancestor)
			return true;
	}
	return false;
}

long count_threads(pid_t pid)
{
	return status_field(pid, "Threads:");
}

pid_t process_of(pid_t tid)
{
	return status_field(tid, "Tgid:") ?: tid;
}
