// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>

#include "base/halt.h"
#include "base/proc.h"

#define SIGNAL_BIT(number) (1ULL << ((number)-1))
#define STOP_SIGNALS                                                       \
	(SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) | SIGNAL_BIT(SIGTTIN) | \
	 SIGNAL_BIT(SIGTTOU))

enum motion {
	GONE,
	MOVING,
	HALTED,
};

static bool read_thread_entry(pid_t pid, pid_t tid, const char *name,
			      char *text, size_t size)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/task/%d/%s", pid, tid, name);
	return read_text(path, text, size);
}

static u64 signals_after(const char *status, const char *key)
{
	const char *at = strstr(status, key);

	return at ? strtoull(at + strlen(key), NULL, 16) : 0;
}

static bool has_stop_signal(const char *status)
{
	u64 pending = signals_after(status, "\nSigPnd:") |
		      signals_after(status, "\nShdPnd:");

	return pending & STOP_SIGNALS &
	       ~(signals_after(status, "\nSigBlk:") |
		 signals_after(status, "\nSigIgn:") |
		 signals_after(status, "\nSigCgt:"));
}

/* Whether @file has @word, in the cgroup that follows @key in @cgroups, which is under @top. */
static bool cgroup_says(const char *cgroups, const char *key, const char *top,
			const char *file, const char *word)
{
	const char *group = strstr(cgroups, key);
	char path[PATH_MAX], text[64];
	int len;

	if (!group)
		return false;
	group += strlen(key);
	len = strcspn(group, "\n");
	return len &&
	       snprintf(path, sizeof(path), "/sys/fs/cgroup/%s/%.*s/%s", top,
			len, group, file) < PATH_MAX &&
	       read_text(path, text, sizeof(text)) && strstr(text, word);
}

/*
 * A frozen thread looks like any sleeping one: with version 1 of cgroups like one that waits
 * for a disk. Where it sleeps tells, if the kernel shows that. Otherwise its cgroup does, if
 * that is mounted in the usual place.
 */
static bool is_frozen(pid_t pid, pid_t tid, char state)
{
	char text[2048];

	if (state == 'S' &&
	    read_thread_entry(pid, tid, "wchan", text, sizeof(text)) &&
	    strcmp(text, "0"))
		return strstr(text, "do_freezer_trap") ||
		       strstr(text, "get_signal");
	*text = '\n';
	if (!read_thread_entry(pid, tid, "cgroup", text + 1, sizeof(text) - 1))
		return false;
	if (state == 'D')
		return cgroup_says(text, ":freezer:/", "freezer",
				   "freezer.state", "FR");
	return cgroup_says(text, "\n0::/", ".", "cgroup.events", "frozen 1") ||
	       cgroup_says(text, "\n0::/", "unified", "cgroup.events",
			   "frozen 1");
}

static enum motion motion_of(pid_t pid, pid_t tid)
{
	static const char key[] = "\nState:\t";
	char status[8192], *at, state;

	read_thread_entry(pid, tid, "status", status, sizeof(status));
	at = strstr(status, key);
	state = at ? at[strlen(key)] : 'X';
	if (state == 'X' || state == 'Z')
		return GONE;
	if (state == 'T' || state == 't' || has_stop_signal(status))
		return HALTED;
	return state != 'R' && is_frozen(pid, tid, state) ? HALTED : MOVING;
}

bool is_halted(pid_t pid, pid_t tid)
{
	enum motion motion = tid ? motion_of(pid, tid) : GONE;
	struct dirent *entry;
	char path[32];
	DIR *threads;

	if (motion != GONE)
		return motion == HALTED;
	snprintf(path, sizeof(path), "/proc/%d/task", pid);
	threads = opendir(path);
	if (!threads)
		return false;
	while (motion != MOVING && (entry = readdir(threads))) {
		tid = strtol(entry->d_name, NULL, 10);
		if (tid)
			motion = motion_of(pid, tid) ?: motion;
	}
	closedir(threads);
	return motion == HALTED;
}
