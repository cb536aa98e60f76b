// SPDX-License-Identifier: GPL-2.0
/*
 * A name's dealings with its file system. Any of them can take as long as that file
 * system likes, so they happen under no lock, and in the time of a user who has
 * opened a file there.
 */
#include <linux/dcache.h>
#include <linux/stat.h>

#include "engine/objects/place.h"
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
	te_sites_init(name);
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

#ifdef CONFIG_FILE_LOCKING
/* Whoever may list a directory may lock it, and that must not shut others out of their files. */
static bool may_speak_for(const struct file *locker, const struct inode *inode)
{
	return inode->i_mode & 0044 ||
	       uid_eq(locker->f_cred->fsuid, inode->i_uid) ||
	       uid_eq(locker->f_cred->fsuid, GLOBAL_ROOT_UID);
}

/*
 * Whether @inode has a lock within the @span from @start that counts for the file @named.
 * vfs_test_lock() finds only the first lock in the way, which may be one on the whole file.
 */
static bool has_guard(struct inode *inode, loff_t start, loff_t span,
		      const struct inode *named)
{
	/* Pairs with the cmpxchg() that gives an inode its first lock. */
	struct file_lock_context *locks = smp_load_acquire(&inode->i_flctx);
	struct file_lock *lock;
	bool found = false;

	if (!locks)
		return false;
	spin_lock(&locks->flc_lock);
	list_for_each_entry(lock, &locks->flc_posix, te_lock_link) {
		if (lock->fl_start < start || lock->fl_end >= start + span ||
		    !lock->te_lock_file)
			continue;
		found |= inode == named ||
			 may_speak_for(lock->te_lock_file, named);
	}
	spin_unlock(&locks->flc_lock);
	return found;
}

/* Whether a te-broker has the object that @name would reach in it, or had it and left holders. */
bool te_name_is_brokers(const struct te_name *name)
{
	struct inode *inode = te_name_inode(name);

	if (has_guard(inode, TE_GUARD_START + name->kind * TE_GUARD_SPAN,
		      TE_GUARD_SPAN, inode))
		return true;
	return name->kind == TE_KIND_POOL &&
	       has_guard(d_inode(name->parent),
			 te_place_start(name->leaf.name.name),
			 TE_GUARD_PLACE_SPAN, inode);
}
#else
bool te_name_is_brokers(const struct te_name *name)
{
	return false;
}
#endif
