// SPDX-License-Identifier: GPL-2.0
/*
 * Whether the caller of a query could open a named object, and by which path.
 *
 * The object may be a stranger's, on a file system that never answers. So this goes by
 * what the kernel has cached, and never waits: it follows paths in the dentry cache, where
 * the object pins its own, and checks permissions as an RCU path walk does.
 */
#include <linux/dcache.h>
#include <linux/fs_struct.h>
#include <linux/mount.h>
#include <linux/namei.h>

#include "observe/sight.h"

static bool may(struct vfsmount *mnt, struct dentry *dentry, int mask)
{
	struct inode *inode = d_inode(dentry);
	int err;

	mask |= MAY_NOT_BLOCK;
	rcu_read_lock();
	err = inode_permission(mnt_idmap(mnt), inode, mask);
	/* The file system would have to ask its server. Go by the last answer. */
	if (err == -ECHILD)
		err = generic_permission(mnt_idmap(mnt), inode, mask);
	rcu_read_unlock();
	return !err;
}

static bool may_open(struct vfsmount *mnt, struct dentry *dentry)
{
	return may(mnt, dentry, MAY_READ) || may(mnt, dentry, MAY_WRITE);
}

/* Move @path to its entry @text of @len bytes, and past any mount on that. */
static bool step(struct path *path, const char *text, size_t len)
{
	struct qstr entry = QSTR_INIT(text, len);
	struct dentry *dir = path->dentry, *child;

	entry.hash = full_name_hash(dir, text, len);
	if ((dir->d_flags & DCACHE_OP_HASH) && dir->d_op->d_hash(dir, &entry))
		return false;
	child = d_lookup(dir, &entry);
	if (!child || d_really_is_negative(child)) {
		dput(child);
		return false;
	}
	path->dentry = child;
	dput(dir);
	while (follow_down_one(path))
		;
	return true;
}

/* Move @path to the directory of the file at *@text, and leave the file's own name there. */
static int walk(struct path *path, const char **text)
{
	for (;;) {
		const char *end = strchr(++*text, '/');

		if (!d_can_lookup(path->dentry))
			return -ENOENT;
		if (!may(path->mnt, path->dentry, MAY_EXEC))
			return -EACCES;
		if (!end)
			return 0;
		if (!step(path, *text, end - *text))
			return -ENOENT;
		*text = end;
	}
}

/* Judge the entry @leaf of the directory at @path, which may move. */
static int arrive(struct te_sight *sight, struct path *path, const char *leaf)
{
	const struct te_name *name = sight->name;
	bool was_here = te_name_is_deleted(name) &&
			d_inode(path->dentry) == d_inode(name->parent) &&
			!strcmp(leaf, name->leaf.name.name);

	if (!was_here) {
		/* Only the root directory has no name. */
		if ((*leaf && !step(path, leaf, strlen(leaf))) ||
		    !te_resource_has_file(sight->resource, path))
			return -ENOENT;
		if (!may_open(path->mnt, path->dentry))
			return -EACCES;
	}
	if (!may_open(path->mnt, name->path.dentry))
		return -EACCES;
	sight->flags =
		was_here || d_unlinked(path->dentry) ? TE_OBJECT_DELETED : 0;
	return 0;
}

/* Returns 0 if the caller could open the object by @text, or -EACCES or -ENOENT. */
static int try_path(struct te_sight *sight, const char *text)
{
	struct path path;
	int err;

	if (*text != '/')
		return -ENOENT;
	sight->path = text;
	get_fs_root(current->fs, &path);
	err = walk(&path, &text) ?: arrive(sight, &path, text);
	path_put(&path);
	return err;
}

/**
 * te_see() - find the caller's path to a named object
 * @sight: its resource and its main file. This fills in the rest.
 * @buffer: room for PATH_MAX bytes
 *
 * Return: whether the caller may see the object without being the administrator.
 */
bool te_see(struct te_sight *sight, char *buffer)
{
	const struct te_name *name = sight->name;
	struct te_resource *resource = sight->resource;
	int err = try_path(sight, te_spell(&name->path, buffer));
	bool deleted = te_name_is_deleted(name), denied = err == -EACCES;

	for (int i = 0;
	     err && te_spellings_copy(&resource->spellings, i, buffer); i++) {
		err = try_path(sight, buffer);
		denied |= err == -EACCES;
	}
	if (!err)
		return true;

	/* The file has no path here, but those who are known to have had it may see it. */
	sight->path = te_spell(&name->path, buffer);
	sight->flags = deleted ? TE_OBJECT_DELETED : TE_OBJECT_UNREACHABLE;
	return !denied && may_open(name->path.mnt, name->path.dentry) &&
	       (uid_eq(resource->maker, current_euid()) ||
		(deleted &&
		 uid_eq(te_name_inode(name)->i_uid, current_fsuid())));
}

/* As te_see(), for an object that the caller's own @path reaches. */
bool te_see_at(struct te_sight *sight, const struct path *path, char *buffer)
{
	bool inherits = !te_resource_has_file(sight->resource, path);
	bool deleted = d_unlinked(path->dentry) ||
		       (inherits && te_name_is_deleted(sight->name));

	sight->path = te_spell(path, buffer);
	sight->flags = deleted ? TE_OBJECT_DELETED : 0;
	return may_open(path->mnt, path->dentry) &&
	       (inherits || may_open(path->mnt, sight->name->path.dentry));
}

/* As te_see(), for a queue that nobody has open, and whose file was last opened by @text. */
bool te_see_shelf(const struct te_shelf_label *label, const char *text,
		  u32 *flags)
{
	struct path path;
	int err;

	get_fs_root(current->fs, &path);
	err = *text == '/' ? walk(&path, &text) : -ENOENT;
	if (!err && (!step(&path, text, strlen(text)) ||
		     d_inode(path.dentry) != label->inode))
		err = -ENOENT;
	if (!err && !te_may_open(&path))
		err = -EACCES;
	path_put(&path);

	*flags = err ? TE_OBJECT_UNREACHABLE : 0;
	return !err ||
	       (err != -EACCES && (uid_eq(label->maker, current_euid()) ||
				   uid_eq(label->owner, current_fsuid())));
}

bool te_may_open(const struct path *path)
{
	return may_open(path->mnt, path->dentry);
}
