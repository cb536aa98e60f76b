/* SPDX-License-Identifier: GPL-2.0 */
/* The files that name channels and pools, and whom those files admit. */
#ifndef TE_NAME_H
#define TE_NAME_H

#include <linux/fs.h>
#include <linux/rbtree.h>

#include "process/process.h"

/* Identifies a file without pinning it. */
struct te_file_id {
	u64 ino;
	dev_t dev;
	u32 generation;
};

/**
 * struct te_site - a path, within its file system, at which a pool's file has been
 * @key: its hash
 * @name: the file
 * @node: among all sites, under their lock
 */
struct te_site {
	u64 key;
	struct te_name *name;
	struct rb_node node;
};

/**
 * struct te_standing - a pool's file that had not been deleted at the last look
 * @name: the file; NULL for the bookmark of somebody who is looking
 * @renames: the kernel's count of them when it was opened
 * @link: among all such, the latest opened last, under the sites' lock
 */
struct te_standing {
	struct te_name *name;
	unsigned int renames;
	struct list_head link;
};

/**
 * struct te_name - a file that names an object, and the place where it was opened
 * @refs: held by the object, and by whoever looks at it outside the registry's lock
 * @user: who opened it, and pays for it
 * @kind: that of the object
 * @path: the file
 * @id: the same, as stat() would say
 * @parent: the place: the directory that the file was in
 * @leaf: and what it was called there
 * @release: for letting go of them in @user's time
 * @resource: the object. This and what follows are under the registry's lock.
 * @in_resource: among its names
 * @by_file: in the registry
 * @by_place: likewise, until another file is opened there; for a channel, of the same owner
 * @opened_at: for a pool, the path that it had then. This and what follows are site.c's.
 * @deleted_at: the last path that it had, if that is another
 * @standing: until it has been deleted
 */
struct te_name {
	refcount_t refs;
	struct te_user *user;
	enum te_kind kind;
	struct path path;
	struct te_file_id id;
	struct dentry *parent;
	struct name_snapshot leaf;
	struct te_chore release;
	struct te_resource *resource;
	struct list_head in_resource;
	struct rb_node by_file;
	struct rb_node by_place;
	struct te_site opened_at;
	struct te_site deleted_at;
	struct te_standing standing;
};

/**
 * struct te_audience - whom a file admits; or, of a channel, whom its files have admitted
 * @uid: the owner
 * @gid: the group
 * @acl: the access control list, with a reference; or NULL
 * @mode: the bits for reading and writing
 * @anyone: MAY_READ and MAY_WRITE, if somebody has them whom the above do not describe
 */
struct te_audience {
	kuid_t uid;
	kgid_t gid;
	struct posix_acl *acl;
	umode_t mode;
	umode_t anyone;
};

/**
 * struct te_spellings - the last few paths by which an object was opened, as text
 * @lock: guards @list
 * @list: the latest first
 */
struct te_spellings {
	spinlock_t lock;
	struct list_head list;
};

static inline struct inode *te_name_inode(const struct te_name *name)
{
	return d_inode(name->path.dentry);
}

static inline bool te_name_is_deleted(const struct te_name *name)
{
	return d_unlinked(name->path.dentry);
}

static inline struct te_name *te_name_get(struct te_name *name)
{
	refcount_inc(&name->refs);
	return name;
}

/* name.c */
int te_name_init(struct te_name *name, const struct path *path,
		 enum te_kind kind);
void te_name_destroy(struct te_name *name);
struct te_name *te_name_new(struct te_user *user, const struct path *path,
			    enum te_kind kind);
void te_name_put(struct te_name *name);
int te_name_admits(const struct te_name *name, const struct te_name *other,
		   int mask);
bool te_name_is_brokers(const struct te_name *name);
int te_successor_admits(const struct te_name *name, int mask);

/* audience.c */
int te_audience_read(struct te_audience *audience, struct inode *inode);
void te_audience_clear(struct te_audience *audience);
bool te_audience_includes(const struct te_audience *whole,
			  const struct te_audience *part);
void te_audience_add(struct te_audience *whole, struct te_audience *part);
bool te_audience_lets_read(const struct te_audience *audience,
			   const struct cred *cred);

/* site.c */
void te_sites_init(struct te_name *name);
bool te_name_has_moved(const struct te_name *name);
void te_sites_add(struct te_name *name);
void te_sites_remove(struct te_name *name);
void te_sites_forget(struct te_name *name, u64 key);
void te_sites_catch_up(void);
int te_names_at(u64 key, struct te_name **names, int most);

/* spelling.c */
char *te_spell(const struct path *path, char *buffer);
void te_spellings_init(struct te_spellings *spellings);
void te_spellings_add(struct te_spellings *spellings, struct te_user *user,
		      const struct path *path);
bool te_spellings_copy(struct te_spellings *spellings, int index, char *buffer);
void te_spellings_free(struct te_spellings *spellings);

#endif /* TE_NAME_H */
