// SPDX-License-Identifier: MIT
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/options.h"
#include "holders.h"

/* Beyond this, a list of processes is no help; tectl ls has them all. */
#define MAX_NAMES 8

static struct place {
	char *path;
	bool is_pool;
} * places;
static size_t nr_places;
static pid_t converter;

static bool read_process(pid_t pid, struct te_record_process *process)
{
	char path[32];
	struct stat st;
	FILE *file;
	bool found;

	snprintf(path, sizeof(path), "/proc/%d/comm", pid);
	file = fopen(path, "re");
	if (!file)
		return false;
	found = !fstat(fileno(file), &st) &&
		fgets(process->comm, sizeof(process->comm), file);
	fclose(file);
	if (!found)
		return false;
	process->comm[strcspn(process->comm, "\n")] = 0;
	process->pid = pid;
	process->uid = st.st_uid;
	return true;
}

bool find_heir(const struct te_record_lease *lease,
	       struct te_record_process *heir)
{
	struct dirent *entry;
	bool found = false;
	DIR *all;

	if (!(te_lease_detail(lease)->flags & TE_LEASE_ORPHANED))
		return false;
	all = opendir("/proc");
	if (!all)
		return false;
	while (!found && (entry = readdir(all))) {
		pid_t pid = strtol(entry->d_name, NULL, 10);

		found = te_lease_is_held_by(lease, pid) &&
			read_process(pid, heir);
	}
	closedir(all);
	return found;
}

static void put_holder(FILE *out, const struct te_record_lease *lease)
{
	unsigned int flags = te_lease_detail(lease)->flags;
	struct te_record_process holder = lease->holder;

	if (flags & TE_LEASE_ORPHANED && !find_heir(lease, &holder))
		fputs("a child of ", out);
	if (holder.pid)
		fprintf(out, "%d", holder.pid);
	else
		fputs("a process outside this pid namespace", out);
	fprintf(out, " (%s)%s", holder.comm,
		flags & TE_LEASE_STOPPED ? ", which is stopped" : "");
}

static bool is_in_the_way(const struct te_record_lease *lease)
{
	return !converter || lease->nr_slots || lease->holder.pid != converter;
}

char *list_holders(const char *path)
{
	int fd = open(path, O_PATH | O_CLOEXEC);
	const struct te_record_lease *lease;
	te_snapshot *snapshot = NULL;
	size_t count = 0, len;
	char *text;
	FILE *out;

	if (fd < 0)
		return NULL;
	te_snapshot_of_file(&snapshot, fd);
	close(fd);
	if (!snapshot)
		return NULL;
	out = must(open_memstream(&text, &len));
	for (size_t i = 0; (lease = te_snapshot_lease(snapshot, i)); i++) {
		if (!is_in_the_way(lease) || ++count > MAX_NAMES)
			continue;
		fputs(count > 1 ? " and " : "", out);
		put_holder(out, lease);
	}
	if (count > MAX_NAMES)
		fprintf(out, " and %zu more", count - MAX_NAMES);
	te_snapshot_free(snapshot);
	if (fclose(out))
		die_no_memory();
	if (count)
		return text;
	free(text);
	return NULL;
}

void note_place(const char *path, bool is_pool)
{
	if (!patience.verbose)
		return;
	for (size_t i = 0; i < nr_places; i++)
		if (places[i].is_pool == is_pool &&
		    !strcmp(places[i].path, path))
			return;
	places = must(reallocarray(places, nr_places + 1, sizeof(*places)));
	places[nr_places++] = (struct place){ must(strdup(path)), is_pool };
}

void note_conversion(pid_t pid)
{
	converter = pid;
}

/* The first process that /proc/locks shows with flock(2) on the file at @path. */
static bool find_flocker(const char *path, struct te_record_process *process)
{
	FILE *locks = fopen("/proc/locks", "re");
	char line[256], file[64];
	bool found = false;
	struct stat st;

	if (!locks)
		return false;
	if (!stat(path, &st)) {
		snprintf(file, sizeof(file), " %02x:%02x:%llu ",
			 major(st.st_dev), minor(st.st_dev),
			 (unsigned long long)st.st_ino);
		while (!found && fgets(line, sizeof(line), locks)) {
			char *end = strstr(line, file);

			if (!end || !strstr(line, ": FLOCK "))
				continue;
			*end = 0;
			found = read_process(
				strtol(strrchr(line, ' '), NULL, 10), process);
		}
	}
	fclose(locks);
	return found;
}

static bool tell_of_pool(const char *verb, const char *path)
{
	char *holders = list_holders(path);
	struct te_record_process flocker;

	if (holders)
		complain("%s for '%s', held by %s", verb, path, holders);
	else if (find_flocker(path, &flocker))
		complain("%s for '%s', held with flock by %d (%s)", verb, path,
			 flocker.pid, flocker.comm);
	else
		return false;
	if (holders && !converter && te_holds(path, getpid(), TE_ANCESTORS) > 0)
		complain(
			"an ancestor of this command holds '%s'; for a nested job, see --reentrant in tectl(1)",
			path);
	free(holders);
	return true;
}

void tell_of_wait(void)
{
	const char *verb = patience.timeout_ns ? "waiting" :
						 "would have to wait";
	bool told = false;

	for (size_t i = 0; i < nr_places; i++)
		told |= places[i].is_pool && tell_of_pool(verb, places[i].path);
	for (size_t i = 0; i < nr_places; i++)
		if (!places[i].is_pool)
			complain("%s for a partner on '%s'", verb,
				 places[i].path);
		else if (!told)
			complain("%s for '%s'", verb, places[i].path);
	if (!nr_places)
		complain("%s", verb);
}

void tell_of_end(uint64_t began, int err)
{
	double seconds = (double)(te_now() - began) / 1e9;

	if (err >= 0)
		complain("the wait took %.3f seconds", seconds);
	else if (err == -ETIMEDOUT && patience.timeout_ns)
		complain("gave up after %.3f seconds", seconds);
}
