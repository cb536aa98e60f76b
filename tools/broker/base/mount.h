/* SPDX-License-Identifier: GPL-2.0 */
/* A file's path from the root of its file system, which is the same through every mount. */
#ifndef BROKER_MOUNT_H
#define BROKER_MOUNT_H

#include <sys/types.h>

#include <te_base.h>

/* Two hashes of a path: one on which all brokers agree, and one that no client can foresee. */
struct path_hash {
	u64 public;
	u64 secret;
};

/**
 * struct mount_view - how the paths that /proc shows for the files in a mount begin
 * @root: the hash of the file system, and of the mount's root in that
 * @skip: the length of the mount point
 */
struct mount_view {
	struct path_hash root;
	size_t skip;
};

/* Of the mount with @id that process @pid has, and in which the file at @path lies: 0 or -ESRCH. */
int mount_view_of(struct mount_view *view, pid_t pid, u64 id, const char *path);

struct path_hash hash_path(const struct mount_view *view, const char *path);

#endif /* BROKER_MOUNT_H */
