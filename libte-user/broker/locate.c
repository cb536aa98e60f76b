// SPDX-License-Identifier: MIT
/*
 * Where te-broker is. The one that came with this copy of the library is the best, so the
 * search starts from the file that holds this code. TE_BINDIR is where it was to go.
 */

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <unistd.h>

#include "launch.h"

static bool find_own_file(char *path)
{
	FILE *maps = fopen("/proc/self/maps", "re");
	uintptr_t here = (uintptr_t)find_own_file, start, end;
	bool found = false;

	if (!maps)
		return false;
	while (!found && fgets(path, PATH_MAX, maps))
		found = sscanf(path, "%" SCNxPTR "-%" SCNxPTR, &start, &end) ==
				2 &&
			here >= start && here < end && strchr(path, '/');
	fclose(maps);
	if (found) {
		const char *name = strchr(path, '/');

		memmove(path, name, strlen(name) + 1);
		path[strcspn(path, "\n")] = 0;
	}
	return found;
}

static bool is_in(char *path, const char *folder, size_t len, const char *way,
		  struct stat *st)
{
	return snprintf(path, PATH_MAX, "%.*s%s/te-broker", (int)len, folder,
			way) < PATH_MAX &&
	       !stat(path, st) && S_ISREG(st->st_mode) && st->st_mode & 0111;
}

/* Beside a program in /tmp/x, anybody could have put a /tmp/bin/te-broker. */
static bool is_nearby(char *path)
{
	static const char *const ways[] = { "", "/../bin", "/../../bin" };
	struct stat st, own_st;
	char own[PATH_MAX];

	if (!find_own_file(own) || stat(own, &own_st))
		return false;
	for (size_t i = 0; i < sizeof(ways) / sizeof(*ways); i++)
		if (is_in(path, own, strrchr(own, '/') - own, ways[i], &st) &&
		    st.st_uid == own_st.st_uid && realpath(path, own))
			return strcpy(path, own);
	return false;
}

static bool is_on_path(char *path)
{
	const char *folder = getenv("PATH") ?: "/usr/local/bin:/usr/bin";
	struct stat st;

	do {
		size_t len = strcspn(folder, ":");

		if (*folder == '/' && is_in(path, folder, len, "", &st))
			return true;
		folder += len;
	} while (*folder++);
	return false;
}

bool te_broker_locate(char *path)
{
	/* Whoever runs a set-user-ID program chooses its variables, and by a link its place. */
	bool secure = getauxval(AT_SECURE);
	struct stat st;

	if (!secure && is_nearby(path))
		return true;
	if (is_in(path, TE_BINDIR, strlen(TE_BINDIR), "", &st) &&
	    (!secure || !st.st_uid || st.st_uid == geteuid()))
		return true;
	return !secure && is_on_path(path);
}
