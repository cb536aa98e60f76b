// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/port.h"
#include "base/proc.h"
#include "broker/home.h"
#include "engine/objects/place.h"
#include "objects/guard.h"
#include "objects/name.h"

#define DELETED " (deleted)"
#define ACL_NAME "system.posix_acl_access"
/* Another broker may be letting go just now, or may have come at the same moment. */
#define GUARD_TRIES 7

struct name *name_new(struct file *file, struct file *directory,
		      struct file *anchor, enum te_kind kind, pid_t opener)
{
	struct name *name = te_alloc(&file->user->account, sizeof(*name));

	if (!IS_ERR(name))
		*name = (struct name){
			.file = file_get(file),
			.directory = directory ? file_get(directory) : NULL,
			.anchor = anchor ? file_get(anchor) : NULL,
			.opener = opener,
			.kind = kind,
			.guard = -EINPROGRESS,
		};
	return name;
}

void name_free(struct name *name)
{
	struct te_account *account = &name->file->user->account;

	file_put(name->file);
	file_put(name->directory);
	file_put(name->anchor);
	te_free(account, name, sizeof(*name));
}

static int stat_file(int fd, struct statx *st)
{
	return statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC,
		     STATX_BASIC_STATS | STATX_BTIME | STATX_MNT_ID, st) ?
		       -errno :
		       0;
}

static u64 device_of(const struct statx *st)
{
	return makedev(st->stx_dev_major, st->stx_dev_minor);
}

static struct audience audience_of(const struct statx *st, const char *path)
{
	struct audience audience = { st->stx_uid, st->stx_gid,
				     st->stx_mode & 0777, 0 };
	char acl[1024];
	ssize_t len = path ? getxattr(path, ACL_NAME, acl, sizeof(acl)) : 0;

	if (len > 0 || (len < 0 && errno == ERANGE))
		audience.acl_hash = len > 0 ? te_port_hash(acl, len) :
					      st->stx_ino;
	return audience;
}

char *deleted_suffix(char *path)
{
	size_t len = strlen(path), suffix = strlen(DELETED);

	if (len <= suffix || strcmp(path + len - suffix, DELETED))
		return NULL;
	return path + len - suffix;
}

static bool is_at(int directory, const char *leaf, const struct statx *file)
{
	struct stat there;

	return !fstatat(directory, leaf, &there, AT_SYMLINK_NOFOLLOW) &&
	       there.st_ino == file->stx_ino && there.st_dev == device_of(file);
}

/*
 * The client says which directory it is, and a lookup bears that out. If the file is deleted
 * or the broker may not look, the kernel's paths must, within one mount.
 */
static u64 find_place(struct name *name, const struct statx *file)
{
	int directory = name->directory->held.number;
	char path[PATH_MAX], parent[PATH_MAX], *leaf, *suffix;
	struct statx st;
	u64 where[2] = { 0 }, hash;

	proc_fd_target(name->file->held.number, path);
	leaf = strrchr(path, '/');
	if (!leaf || stat_file(directory, &st) || !S_ISDIR(st.stx_mode))
		return 0;
	*leaf++ = 0;
	suffix = deleted_suffix(leaf);
	if (is_at(directory, leaf, file)) {
		name->odd_leaf = suffix;
	} else {
		proc_fd_target(directory, parent);
		if (st.stx_mnt_id != file->stx_mnt_id ||
		    strcmp(*path ? path : "/", parent))
			return 0;
		if (suffix)
			*suffix = 0;
	}
	where[0] = device_of(&st);
	where[1] = st.stx_ino;
	name->leaf_hash = te_port_hash(leaf, strlen(leaf));
	name->directory_ino = st.stx_ino;
	name->sites[IN_DIRECTORY].key =
		te_port_hash((u64[]){ where[0], where[1], name->leaf_hash },
			     3 * sizeof(u64));
	name->place_start = te_place_start(leaf);
	hash = te_public_hash(TE_FNV_BASIS, where, sizeof(where));
	return te_public_hash(hash, leaf, strlen(leaf)) ?: 1;
}

/* A deleted file that has no directory may never have had a path, as a memfd has not. */
static int find_path(struct name *name, const struct statx *file)
{
	struct path_hash hash;
	char path[PATH_MAX], *suffix;

	proc_fd_target(name->file->held.number, path);
	suffix = name->odd_leaf ? NULL : deleted_suffix(path);
	if (*path != '/' || (suffix && !name->id.place))
		return 0;
	if (suffix)
		*suffix = 0;
	if (mount_view_of(&name->mount, name->opener, file->stx_mnt_id, path))
		return -ESRCH;
	hash = hash_path(&name->mount, path);
	name->id.path = hash.public;
	name->sites[OPENED_AT].key = hash.secret;
	return 0;
}

int name_inspect(struct name *name)
{
	int fd = name->file->held.number, flags = fcntl(fd, F_GETFL);
	int mode = flags & O_PATH ? O_ACCMODE : flags & O_ACCMODE;
	char link[32];
	struct statx st;
	int err = stat_file(fd, &st);

	if (err)
		return err;
	sprintf(link, "/proc/self/fd/%d", fd);
	name->audience = audience_of(&st, link);
	name->granted =
		(mode == O_RDONLY || mode == O_RDWR ? TE_RIGHT_RECV : 0) |
		(mode == O_WRONLY || mode == O_RDWR ? TE_RIGHT_SEND : 0);
	name->id = (struct file_id){ .dev = device_of(&st), .ino = st.stx_ino };
	if (st.stx_mask & STATX_BTIME)
		name->id.born = st.stx_btime.tv_sec * 1000000000ULL +
				st.stx_btime.tv_nsec;
	if (name->directory)
		name->id.place = find_place(name, &st);
	name->is_directory = S_ISDIR(st.stx_mode);
	return name->kind == TE_KIND_POOL ? find_path(name, &st) : 0;
}

/* A directory in which a byte stands for a pool's name, in case its file is replaced. */
struct stand_in {
	struct file *directory;
	s64 start;
};

static int try_guard(const struct name *name, const struct stand_in *stand_ins,
		     int count)
{
	/* Not even for a moment may the module find a lock on one of its names. */
	int err = te_module_is_loaded() ?
			  -EADDRINUSE :
			  guard_file(name->file->held.number, name->kind);

	for (int i = 0; i < count && !err; i++)
		err = guard_place(stand_ins[i].directory->held.number,
				  stand_ins[i].start);
	/* After the lock, which a module that is loaded from now on will see. */
	if (!err && te_module_is_loaded())
		err = -EADDRINUSE;
	if (err)
		unguard(name->file->held.number);
	for (int i = 0; i < count && err; i++)
		unguard(stand_ins[i].directory->held.number);
	return err;
}

void name_guard(struct name *name, bool patient)
{
	const struct stand_in known[] = {
		{ name->id.place ? name->directory : NULL, name->place_start },
		{ name->id.path ? name->anchor : NULL,
		  te_place_start_of(name->id.path) },
	};
	struct stand_in stand_ins[ARRAY_SIZE(known)];
	int count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		if (name->kind == TE_KIND_POOL && known[i].directory &&
		    !(fcntl(known[i].directory->held.number, F_GETFL) & O_PATH))
			stand_ins[count++] = known[i];

	name->guard = try_guard(name, stand_ins, count);
	for (int i = 1;
	     patient && i < GUARD_TRIES && name->guard == -EADDRINUSE; i++) {
		usleep((1000 + te_port_now() % 1000) << i);
		name->guard = try_guard(name, stand_ins, count);
	}
	name->file->guarded = !name->guard;
	for (int i = 0; i < count; i++)
		stand_ins[i].directory->guarded = !name->guard;
}

bool name_path(const struct name *name, char *path)
{
	char *suffix;

	proc_fd_target(held_fd(&name->file->held), path);
	held_make_room();
	suffix = deleted_suffix(path);
	if (!suffix)
		return false;
	*suffix = 0;
	if (!name->odd_leaf || deleted_suffix(path))
		return true;
	*suffix = *DELETED;
	return false;
}

bool name_is_gone(const struct name *name)
{
	struct statx st;

	return name->file->type == FILE_PLAIN &&
	       !stat_file(held_fd(&name->file->held), &st) && !st.stx_nlink;
}

static bool permits(const struct audience *audience,
		    const struct credentials *who, mode_t wanted)
{
	bool member = who->gid == audience->gid;

	if (!who->uid)
		return true;
	if (who->uid == audience->uid)
		return !(wanted & ~(audience->mode >> 6));
	for (size_t i = 0; i < who->nr_groups; i++)
		member |= who->groups[i] == audience->gid;
	return !audience->acl_hash &&
	       !(wanted & ~(audience->mode >> (member ? 3 : 0)));
}

bool audience_admits(const struct audience *audience,
		     const struct credentials *who, u32 rights)
{
	return permits(audience, who,
		       (rights & TE_RIGHT_RECV ? S_IROTH : 0) |
			       (rights & TE_RIGHT_SEND ? S_IWOTH : 0));
}

/* Goes by what the kernel has cached, so that it asks no file system. */
static bool stat_cached(const char *path, struct statx *st)
{
	struct open_how how = {
		.flags = O_PATH | O_CLOEXEC,
		.resolve = RESOLVE_CACHED | RESOLVE_NO_SYMLINKS,
	};
	int fd = syscall(SYS_openat2, AT_FDCWD, path, &how, sizeof(how));
	bool found = fd >= 0 && !stat_file(fd, st);

	if (fd >= 0)
		close(fd);
	return found;
}

bool path_is_open_to(char *path, const struct file_id *id, u64 acl_hash,
		     const struct credentials *who)
{
	struct audience audience;
	struct statx st;

	if (*path != '/' || !stat_cached(path, &st) || st.stx_ino != id->ino ||
	    device_of(&st) != id->dev)
		return false;
	audience = audience_of(&st, NULL);
	audience.acl_hash = acl_hash;
	if (!permits(&audience, who, S_IROTH) &&
	    !permits(&audience, who, S_IWOTH))
		return false;

	for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
		bool found;

		*slash = 0;
		found = stat_cached(path, &st);
		*slash = '/';
		audience = audience_of(&st, NULL);
		if (!found || !permits(&audience, who, S_IXOTH))
			return false;
	}
	return true;
}

bool name_is_open_to(const struct name *name, const struct credentials *who)
{
	char path[PATH_MAX];

	return !name_path(name, path) &&
	       path_is_open_to(path, &name->id, name->audience.acl_hash, who);
}
