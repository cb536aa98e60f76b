// SPDX-License-Identifier: GPL-2.0
/*
 * A name's dealings with its file system. Any of them can take as long as that file
 * system likes, so they happen under no lock, and in the time of a user who has
 * opened a file there.
 */
#include <linux/dcache.h>
#include <linux/stat.h>

#include "names/name.h"

/* Describe the file at @path in a name that belongs to no object, until te_name_destroy(). */
int te_name_init(struct te_name *name, const struct path *path,
		 enum te_kind kind)
{
	struct kstat stat;
	int err = vfs_getattr(path, &stat, STATX_INO, AT_STATX_DONT_SYNC);

	if (err)
		return err;
	*name = (struct te_name){
		.refs = REFCOUNT_INIT(1),
		.kind = kind,
		.path = *path,
		.id = { stat.ino, stat.dev,
			d_inode(path->dentry)->i_generation },
		.parent = dget_parent(path->dentry),
	};
	path_get(path);
	take_dentry_name_snapshot(&name->leaf, path->dentry);
	RB_CLEAR_NODE(&name->by_file);
	RB_CLEAR_NODE(&name->by_place);
	return 0;
}

void te_name_destroy(struct te_name *name)
{
	release_dentry_name_snapshot(&name->leaf);
	dput(name->parent);
	path_put(&name->path);
}

struct te_name *te_name_new(struct te_user *user, const struct path *path,
			    enum te_kind kind)
{
	struct te_name *name = te_alloc(&user->account, sizeof(*name));
	int err;

	if (IS_ERR(name))
		return name;
	err = te_name_init(name, path, kind);
	if (err) {
		te_free(&user->account, name, sizeof(*name));
		return ERR_PTR(err);
	}
	name->user = user;
	return name;
}

static void release(struct te_chore *chore)
{
	struct te_name *name = container_of(chore, struct te_name, release);

	te_name_destroy(name);
	te_free(&name->user->account, name, sizeof(*name));
}

/* Letting go of a file can delete it, or unmount its file system. */
void te_name_put(struct te_name *name)
{
	if (name && refcount_dec_and_test(&name->refs))
		te_user_run(name->user, &name->release, release);
}

/* The caller's mount decides how it sees the file's owner and group. */
static int admits(const struct te_name *name, struct dentry *file, int mask)
{
	const struct path path = { .mnt = name->path.mnt, .dentry = file };

	return path_permission(&path, mask);
}

/* Whether the caller, who has opened @name, may also open @other of the same object. */
int te_name_admits(const struct te_name *name, const struct te_name *other,
		   int mask)
{
	return admits(name, other->path.dentry, mask);
}

/*
 * If the file of @name is deleted and its owner has made another in its place, whether
 * the caller may open that one. The caller may have no right to look it up, so this
 * asks the cache.
 */
int te_successor_admits(const struct te_name *name, int mask)
{
	struct dentry *next;
	int err = 0;

	if (!te_name_is_deleted(name))
		return 0;
	next = d_lookup(name->parent, &name->leaf.name);
	if (next && d_really_is_positive(next) &&
	    uid_eq(d_inode(next)->i_uid, te_name_inode(name)->i_uid))
		err = admits(name, next, mask);
	dput(next);
	return err;
}

/*
 * Whether te-broker has the object of this @kind that @inode names. vfs_test_lock() would
 * not do: it finds only the first lock in the way, which may be anybody's on the whole file.
 */
bool te_is_brokers(struct inode *inode, enum te_kind kind)
{
	bool found = false;
#ifdef CONFIG_FILE_LOCKING
	/* Pairs with the cmpxchg() that gives an inode its first lock. */
	struct file_lock_context *locks = smp_load_acquire(&inode->i_flctx);
	loff_t start = TE_GUARD_START + kind * TE_GUARD_SPAN;
	struct file_lock *lock;

	if (!locks)
		return false;
	spin_lock(&locks->flc_lock);
	list_for_each_entry(lock, &locks->flc_posix, te_lock_link)
		found |= lock->fl_start >= start &&
			 lock->fl_end < start + TE_GUARD_SPAN;
	spin_unlock(&locks->flc_lock);
#endif
	return found;
}
