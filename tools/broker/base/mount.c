// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <unistd.h>

#include "base/mount.h"
#include "base/port.h"
#include "base/proc.h"
#include "engine/objects/place.h"

/* The first fields of a line of /proc/PID/mountinfo. */
enum field {
	MOUNT_ID,
	PARENT_ID,
	DEVICE,
	ROOT,
	MOUNT_POINT,
	NR_FIELDS,
};

static void add_part(struct path_hash *hash, const void *part, size_t len)
{
	u64 both[] = { hash->secret, te_port_hash(part, len) };

	hash->public =
		te_public_hash(te_public_hash(hash->public, "/", 1), part, len);
	hash->secret = te_port_hash(both, sizeof(both));
}

static void add_parts(struct path_hash *hash, const char *path)
{
	while (*(path += strspn(path, "/"))) {
		size_t len = strcspn(path, "/");

		add_part(hash, path, len);
		path += len;
	}
}

/* The kernel writes white space and backslashes as three octal digits. */
static char *unescape(char *text)
{
	char *to = text;

	for (const char *at = text; *at; at++) {
		if (*at == '\\' && strspn(at + 1, "01234567") >= 3) {
			*to++ = (at[1] - '0') << 6 | (at[2] - '0') << 3 |
				(at[3] - '0');
			at += 3;
		} else {
			*to++ = *at;
		}
	}
	*to = 0;
	return text;
}

static bool read_view(struct mount_view *view, char *line, const char *path)
{
	char *fields[NR_FIELDS], *deleted;
	size_t skip;

	for (int i = 0; i < NR_FIELDS; i++)
		fields[i] = strsep(&line, " ");
	if (!line)
		return false;
	skip = strlen(unescape(fields[MOUNT_POINT]));
	if (skip == 1)
		skip = 0;
	if (strncmp(path, fields[MOUNT_POINT], skip) ||
	    (path[skip] && path[skip] != '/'))
		return false;
	deleted = strstr(fields[ROOT], "//deleted");
	if (deleted)
		*deleted = 0;
	view->skip = skip;
	add_part(&view->root, fields[DEVICE], strlen(fields[DEVICE]));
	add_parts(&view->root, unescape(fields[ROOT]));
	return true;
}

static bool find_view(struct mount_view *view, pid_t pid, u64 id,
		      const char *path)
{
	char name[40], *line = NULL;
	bool found = false;
	size_t size = 0;
	FILE *mounts;

	snprintf(name, sizeof(name), "/proc/%d/mountinfo", pid);
	mounts = fopen(name, "re");
	if (!mounts)
		return false;
	while (getline(&line, &size, mounts) > 0) {
		if (strtoull(line, NULL, 10) == id) {
			found = read_view(view, line, path);
			break;
		}
	}
	free(line);
	fclose(mounts);
	return found;
}

int mount_view_of(struct mount_view *view, pid_t pid, u64 id, const char *path)
{
	struct proc_stat stat;

	*view = (struct mount_view){ .root.public = TE_FNV_BASIS };
	if (find_view(view, getpid(), id, path) ||
	    find_view(view, pid, id, path))
		return 0;
	/* In its exit, a process loses its mounts before its connections hang up. */
	if (proc_read_stat(pid, &stat) && stat.ending && stat.state != 'Z')
		return -ESRCH;
	/* As for a client in a chroot. Its paths are then the same only within the mount. */
	add_part(&view->root, &id, sizeof(id));
	return 0;
}

struct path_hash hash_path(const struct mount_view *view, const char *path)
{
	struct path_hash hash = view->root;

	add_parts(&hash, path + strnlen(path, view->skip));
	return hash;
}
