// SPDX-License-Identifier: MIT
/* Which processes have a lease, from a snapshot and from /proc. */

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "context.h"
#include "fd.h"
#include "te.h"

/* Also ends a loop that the reuse of a pid could make. */
#define MAX_GENERATIONS 4096

/* The number after @key in the file at @path; or 0. */
static unsigned long long number_in(const char *path, const char *key)
{
	FILE *file = fopen(path, "re");
	unsigned long long number = 0;
	char line[256];

	if (!file)
		return 0;
	while (!number && fgets(line, sizeof(line), file))
		if (!strncmp(line, key, strlen(key)))
			number = strtoull(line + strlen(key), NULL, 10);
	fclose(file);
	return number;
}

/* What struct te_lease_detail would call the open file @fd of process @pid. */
static unsigned long long file_number(int pid, int fd)
{
	static const char socket[] = "socket:[";
	char path[64], target[32] = "";

	snprintf(path, sizeof(path), "/proc/%d/fd/%d", pid, fd);
	if (readlink(path, target, sizeof(target) - 1) < 0)
		return 0;
	if (te_engine_has(TE_FEATURE_BROKER))
		return strncmp(target, socket, strlen(socket)) ?
			       0 :
			       strtoull(target + strlen(socket), NULL, 10);
	snprintf(path, sizeof(path), "/proc/%d/fdinfo/%d", pid, fd);
	return strcmp(target, "anon_inode:[te-pool]") ?
		       0 :
		       number_in(path, "te-holder:");
}

static bool has_open(int pid, unsigned long long file)
{
	struct dirent *entry;
	bool found = false;
	char path[32];
	DIR *fds;

	snprintf(path, sizeof(path), "/proc/%d/fd", pid);
	fds = opendir(path);
	if (!fds)
		return false;
	while (!found && (entry = readdir(fds)))
		found = *entry->d_name != '.' &&
			file_number(pid, strtol(entry->d_name, NULL, 10)) ==
				file;
	closedir(fds);
	return found;
}

int te_lease_is_held_by(const struct te_record_lease *lease, int pid)
{
	const struct te_lease_detail *detail = te_lease_detail(lease);

	if (pid <= 0)
		return false;
	if (lease->holder.pid == pid && !(detail->flags & TE_LEASE_ORPHANED))
		return true;
	return detail->file && has_open(pid, detail->file);
}

static int parent_of(int pid)
{
	char path[32];

	if (pid == getpid())
		return getppid();
	snprintf(path, sizeof(path), "/proc/%d/status", pid);
	return number_in(path, "PPid:");
}

static int mode_of(const te_snapshot *snapshot,
		   const struct te_record_lease *lease)
{
	const struct te_record_object *pool;
	size_t i = 0;

	if (!lease->nr_slots)
		return TE_HOLDS_SHARE;
	do
		pool = te_snapshot_object(snapshot, i++);
	while (pool->id != lease->object);
	return te_lease_detail(lease)->flags & TE_LEASE_ALONE ||
			       (pool->slots == 1 &&
				!te_snapshot_lease(snapshot, 1)) ?
		       TE_HOLDS_ALONE :
		       TE_HOLDS_SLOTS;
}

int te_holds(const char *path, int pid, unsigned int flags)
{
	const struct te_record_lease *lease;
	te_snapshot *snapshot;
	int fd, held;

	if (!path || pid <= 0 || flags & ~TE_ANCESTORS)
		return -EINVAL;
	fd = te_open_file(path, O_PATH);
	if (fd < 0)
		return fd == -ENOENT ? 0 : fd;
	held = te_snapshot_of_file(&snapshot, fd);
	te_close(fd);
	if (held)
		return held == -ENOTTY ? -EOPNOTSUPP : held;

	for (int up = 0; pid && up < MAX_GENERATIONS; up++) {
		for (size_t i = 0; (lease = te_snapshot_lease(snapshot, i));
		     i++)
			if (te_lease_is_held_by(lease, pid))
				held |= mode_of(snapshot, lease);
		pid = flags && te_snapshot_lease(snapshot, 0) ? parent_of(pid) :
								0;
	}
	te_snapshot_free(snapshot);
	return held;
}
