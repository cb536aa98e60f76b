// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "home.h"

/*
 * Turns @uid into what it is outside the user namespace, where others who share /tmp may
 * have the same number inside theirs. Returns false if it is the number of all strangers.
 */
static bool map_outwards(unsigned int *uid)
{
	FILE *map = fopen("/proc/self/uid_map", "re");
	unsigned int inner, outer, count;
	bool found = !map;

	while (!found && fscanf(map, "%u %u %u", &inner, &outer, &count) == 3) {
		found = *uid >= inner && *uid - inner < count;
		if (found)
			*uid += outer - inner;
	}
	if (map)
		fclose(map);
	return found;
}

void te_home_find(struct home *home)
{
	unsigned int uid = geteuid();
	bool mapped = map_outwards(&uid);
	struct stat tmp;

	*home = (struct home){ .spare.sun_family = AF_UNIX };
	snprintf(home->folder, sizeof(home->folder), "/tmp/te-%u", uid);
	snprintf(home->socket, sizeof(home->socket), "%s/socket", home->folder);
	if (mapped && !stat("/tmp", &tmp))
		home->spare_len = offsetof(struct sockaddr_un, sun_path) + 1 +
				  sprintf(home->spare.sun_path + 1,
					  "te-broker:%u:%llx:%llx", uid,
					  (unsigned long long)tmp.st_dev,
					  (unsigned long long)tmp.st_ino);
}

int te_home_check(const struct home *home)
{
	struct stat st;

	if (lstat(home->folder, &st))
		return -errno;
	if (!S_ISDIR(st.st_mode) || st.st_uid != geteuid() || st.st_mode & 077)
		return -EPERM;
	return 0;
}

int te_dial(const struct sockaddr_un *address, socklen_t len, int flags)
{
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | flags, 0);
	int err;

	if (fd < 0)
		return -errno;
	if (!TEMP_FAILURE_RETRY(
		    connect(fd, (const struct sockaddr *)address, len)))
		return fd;
	err = -errno;
	close(fd);
	return err;
}

int te_dial_path(const char *path, int flags)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int file, fd;

	if (strlen(path) < sizeof(address.sun_path)) {
		strcpy(address.sun_path, path);
		return te_dial(&address, sizeof(address), flags);
	}
	file = open(path, O_PATH | O_CLOEXEC);
	if (file < 0)
		return -errno;
	sprintf(address.sun_path, "/proc/self/fd/%d", file);
	fd = te_dial(&address, sizeof(address), flags);
	close(file);
	return fd;
}

const char *te_broker_setting(void)
{
	const char *setting = secure_getenv("TE_BROKER");

	return setting && *setting ? setting : NULL;
}

bool te_module_is_loaded(void)
{
	FILE *devices = fopen("/proc/misc", "re");
	bool found = false;
	char name[64];

	if (!devices)
		return !access("/sys/class/misc/te", F_OK);
	while (!found && fscanf(devices, "%*d %63[^\n]", name) == 1)
		found = !strcmp(name, "te");
	fclose(devices);
	return found;
}
