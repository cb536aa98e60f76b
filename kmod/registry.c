// SPDX-License-Identifier: GPL-2.0
/*
 * All channels and pools, and which file names which. An object is found by its
 * file's inode; or, so that deleting a lock file cannot split its users into two
 * camps, by the directory, name and owner that a deleted file had.
 */
#include <linux/dcache.h>
#include <linux/hashtable.h>
#include <linux/slab.h>
#include <linux/stat.h>

#include "file.h"

/* Taken to make, find or free an object, never for a sync. Nothing in it waits for I/O. */
static DEFINE_MUTEX(registry_lock);
static DEFINE_HASHTABLE(by_inode, 10);
static DEFINE_HASHTABLE(by_leaf, 10);
static LIST_HEAD(resources);
static u64 last_id;

static size_t size_with(u32 slots)
{
	return sizeof(struct te_resource) + slots;
}

static void free_name(struct te_user *user, struct te_name *name)
{
	if (!name)
		return;
	release_dentry_name_snapshot(&name->leaf);
	dput(name->parent);
	path_put(&name->path);
	te_free(&user->account, name, sizeof(*name));
}

static struct te_name *new_name(struct te_user *user, struct file *file)
{
	struct te_name *name;
	struct kstat stat;
	int err;

	err = vfs_getattr(&file->f_path, &stat, STATX_INO | STATX_UID,
			  AT_STATX_DONT_SYNC);
	if (err)
		return ERR_PTR(err);
	name = te_alloc(&user->account, sizeof(*name));
	if (IS_ERR(name))
		return name;
	name->path = file->f_path;
	path_get(&name->path);
	name->id = (struct te_file_id){ stat.ino, stat.dev,
					file_inode(file)->i_generation };
	name->owner = stat.uid;
	name->parent = dget_parent(name->path.dentry);
	take_dentry_name_snapshot(&name->leaf, name->path.dentry);
	return name;
}

static struct inode *inode_of(const struct te_name *name)
{
	return d_inode(name->path.dentry);
}

static unsigned long leaf_key(const struct te_name *name)
{
	return full_name_hash(d_inode(name->parent), name->leaf.name.name,
			      name->leaf.name.len);
}

static bool is_deleted(const struct te_name *name)
{
	return d_unlinked(name->path.dentry);
}

/* The name may also be the deleted one: it was opened just before, or is a bind mount. */
static bool succeeds(const struct te_name *a, const struct te_name *b)
{
	return d_inode(a->parent) == d_inode(b->parent) &&
	       uid_eq(a->owner, b->owner) &&
	       a->leaf.name.len == b->leaf.name.len &&
	       !memcmp(a->leaf.name.name, b->leaf.name.name,
		       a->leaf.name.len) &&
	       (is_deleted(a) || is_deleted(b));
}

static struct te_resource *find(const struct te_name *name, enum te_kind kind)
{
	struct te_resource *resource;

	lockdep_assert_held(&registry_lock);
	hash_for_each_possible(by_inode, resource, by_inode,
			       (unsigned long)inode_of(name)) {
		if (resource->object.kind == kind &&
		    inode_of(resource->name) == inode_of(name))
			return resource;
	}
	hash_for_each_possible(by_leaf, resource, by_leaf, leaf_key(name)) {
		if (resource->object.kind == kind &&
		    succeeds(name, resource->name))
			return resource;
	}
	return NULL;
}

static void bind(struct te_resource *resource)
{
	hash_add(by_inode, &resource->by_inode,
		 (unsigned long)inode_of(resource->name));
	hash_add(by_leaf, &resource->by_leaf, leaf_key(resource->name));
}

static void unbind(struct te_resource *resource)
{
	hash_del(&resource->by_inode);
	hash_del(&resource->by_leaf);
}

/* The last reference is gone, and either its owner or the next to use the name gets here first. */
static void retire_name(struct te_resource *resource)
{
	if (!hash_hashed(&resource->by_inode))
		return;
	unbind(resource);
	if (resource->object.kind == TE_KIND_POOL)
		te_endings_save(&resource->name->id, &resource->pool);
}

static struct te_resource *create(struct te_user *user, struct te_name *name,
				  enum te_kind kind, u32 slots)
{
	struct te_resource *resource =
		te_alloc(&user->account, size_with(slots));

	if (IS_ERR(resource))
		return resource;
	memset(resource, 0, sizeof(*resource));
	if (kind == TE_KIND_POOL)
		te_pool_init(&resource->pool, name, resource->slots, slots);
	else
		te_object_init(&resource->object, kind, name);
	resource->id = ++last_id;
	resource->user = user;
	init_waitqueue_head(&resource->wait);
	list_add_tail(&resource->in_list, &resources);

	if (name) {
		resource->name = name;
		resource->id_at_birth = name->id;
		bind(resource);
		if (kind == TE_KIND_POOL)
			te_endings_restore(&name->id, &resource->pool);
	}
	return resource;
}

/* Returns the object with a reference, or NULL. *@name is then the name to free. */
static struct te_resource *join(struct te_name **name, enum te_kind kind)
{
	struct te_resource *resource = find(*name, kind);

	if (!resource)
		return NULL;
	if (!refcount_inc_not_zero(&resource->object.refs)) {
		retire_name(resource);
		return NULL;
	}
	/* Follow the file to its successor. Names are all of a size, so each user's charge stands. */
	if (is_deleted(resource->name) && !is_deleted(*name)) {
		unbind(resource);
		swap(resource->name, *name);
		bind(resource);
	}
	return resource;
}

/**
 * te_resource_open() - find or make a channel or a pool
 * @file: the file that names it, or NULL for a new anonymous one
 * @kind: which of the two
 * @slots: the size of a new pool; 0 for a channel
 *
 * Return: the object with a reference, or an error pointer.
 */
struct te_resource *te_resource_open(struct file *file, enum te_kind kind,
				     u32 slots)
{
	struct te_user *user = te_current_user();
	struct te_resource *resource = NULL;
	struct te_name *name = NULL;

	if (!user)
		return ERR_PTR(-ENOMEM);
	if (file) {
		name = new_name(user, file);
		if (IS_ERR(name))
			return ERR_CAST(name);
	}

	mutex_lock(&registry_lock);
	if (name)
		resource = join(&name, kind);
	if (!resource) {
		resource = create(user, name, kind, slots);
		if (!IS_ERR(resource))
			name = NULL;
	}
	mutex_unlock(&registry_lock);
	free_name(user, name);
	return resource;
}

void te_port_free_object(struct te_object *object)
{
	struct te_resource *resource = te_resource_of(object);
	u32 slots = object->kind == TE_KIND_POOL ? resource->pool.size : 0;

	mutex_lock(&registry_lock);
	retire_name(resource);
	list_del(&resource->in_list);
	mutex_unlock(&registry_lock);
	free_name(resource->user, resource->name);
	te_free(&resource->user->account, resource, size_with(slots));
}

/* Walk all objects: this takes a reference to the next, and puts that to @previous. */
struct te_resource *te_next_resource(struct te_resource *previous)
{
	struct te_resource *resource =
		list_prepare_entry(previous, &resources, in_list);
	struct te_resource *found = NULL;

	mutex_lock(&registry_lock);
	list_for_each_entry_continue(resource, &resources, in_list) {
		if (refcount_inc_not_zero(&resource->object.refs)) {
			found = resource;
			break;
		}
	}
	mutex_unlock(&registry_lock);
	if (previous)
		te_object_put(&previous->object);
	return found;
}

/* Get the object's file, for path_put(), unless it is anonymous. */
bool te_resource_path(struct te_resource *resource, struct path *path,
		      struct te_file_id *id)
{
	if (!resource->object.named)
		return false;
	mutex_lock(&registry_lock);
	*path = resource->name->path;
	*id = resource->name->id;
	path_get(path);
	mutex_unlock(&registry_lock);
	return true;
}
