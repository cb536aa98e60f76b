// SPDX-License-Identifier: GPL-2.0
/*
 * All channels and pools, and which file names which.
 *
 * An object is found by the inode of any file that it was opened by. So that deleting
 * a lock file cannot split its users into two camps, it is also found by a place where
 * such a file was deleted, if the new file there has the same owner. The latest such
 * successor is the object's main file. Two rules keep that from giving away a right:
 *
 *  - Whoever comes by another file must be admitted by the main file too.
 *  - A channel passes only to a file that admits all who may have it open.
 */
#include <linux/dcache.h>
#include <linux/sched/signal.h>

#include "names/resource.h"

/* Of the files of other owners that were at one place, a lookup passes so many. */
#define MAX_OWNERS 16

/*
 * Guards what follows, and is never taken for a sync. All users share it, so it is
 * held for a few steps in the trees: nothing under it allocates or calls a file system.
 */
static DEFINE_SPINLOCK(registry_lock);
static struct rb_root by_file = RB_ROOT;
static struct rb_root by_place = RB_ROOT;
static LIST_HEAD(resources);
static u64 last_id;

/**
 * struct opening - the state of te_resource_open() with a file
 * @name: the caller's file
 * @mask: the permissions that the caller needs
 * @audience: whom the file admits
 * @admitter: a main file that has admitted the caller, or NULL
 * @admitted: whom that one admits
 * @fresh: a new object, in case the file names none; or NULL
 * @replaced: a name that has left the registry, to be put; or NULL
 */
struct opening {
	struct te_name *name;
	int mask;
	struct te_audience audience;
	struct te_name *admitter;
	struct te_audience admitted;
	struct te_resource *fresh;
	struct te_name *replaced;
};

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static int compare_files(const void *key, const struct rb_node *node)
{
	const struct te_name *a = key;
	const struct te_name *b = rb_entry(node, struct te_name, by_file);

	return COMPARE(te_name_inode(a), te_name_inode(b)) ?:
		       COMPARE(a->kind, b->kind);
}

static int compare_places(const void *key, const struct rb_node *node)
{
	const struct te_name *a = key;
	const struct te_name *b = rb_entry(node, struct te_name, by_place);

	return COMPARE(d_inode(a->parent), d_inode(b->parent)) ?:
		       COMPARE(a->kind, b->kind)	       ?:
		       strcmp(a->leaf.name.name, b->leaf.name.name);
}

/* Among equals, the newest comes first. */
static bool file_is_before(struct rb_node *a, const struct rb_node *b)
{
	return compare_files(rb_entry(a, struct te_name, by_file), b) <= 0;
}

static bool place_is_before(struct rb_node *a, const struct rb_node *b)
{
	return compare_places(rb_entry(a, struct te_name, by_place), b) <= 0;
}

static void leave(struct rb_node *node, struct rb_root *tree)
{
	lockdep_assert_held(&registry_lock);
	if (!RB_EMPTY_NODE(node))
		rb_erase(node, tree);
	RB_CLEAR_NODE(node);
}

static void unregister(struct te_name *name)
{
	leave(&name->by_file, &by_file);
	leave(&name->by_place, &by_place);
}

static struct te_name *same_file(const struct te_name *name)
{
	lockdep_assert_held(&registry_lock);
	return rb_entry_safe(rb_find(name, &by_file, compare_files),
			     struct te_name, by_file);
}

/* The owners are those of the inodes, which are the same through every mount. */
static struct te_name *same_place(const struct te_name *name)
{
	struct rb_node *node;
	int count = 0;

	lockdep_assert_held(&registry_lock);
	rb_for_each(node, name, &by_place, compare_places)
	{
		struct te_name *other =
			rb_entry(node, struct te_name, by_place);

		if (uid_eq(te_name_inode(other)->i_uid,
			   te_name_inode(name)->i_uid))
			return other;
		if (++count == MAX_OWNERS)
			break;
	}
	return NULL;
}

/* A name of the object that @name reaches, whose file admits @audience; or NULL. */
static struct te_name *find(const struct te_name *name,
			    const struct te_audience *audience)
{
	struct te_name *known = same_file(name);

	if (known)
		return known;
	known = same_place(name);
	/* A deleted file was opened just before, or is still there as a bind mount. */
	if (!known || te_name_is_deleted(name))
		return known;
	if (!te_name_is_deleted(known))
		return NULL;
	if (name->kind == TE_KIND_CHANNEL &&
	    !te_audience_includes(audience, &known->resource->audience))
		return NULL;
	return known;
}

/* Whether @name, which reaches @resource, is its main file or may become that. */
static bool is_main(const struct te_name *name,
		    const struct te_resource *resource)
{
	if (te_name_inode(name) == te_name_inode(resource->name))
		return true;
	return te_name_is_deleted(resource->name) &&
	       !te_name_is_deleted(name) && !same_file(name);
}

static void add_name(struct te_resource *resource, struct te_name *name,
		     bool at_its_place)
{
	lockdep_assert_held(&registry_lock);
	name->resource = resource;
	list_add(&te_name_get(name)->in_resource, &resource->names);
	rb_add(&name->by_file, &by_file, file_is_before);
	if (at_its_place)
		rb_add(&name->by_place, &by_place, place_is_before);
}

/* Remember the file and the place by which @resource is opened, if either is news. */
static void record(struct opening *opening, struct te_resource *resource)
{
	struct te_name *name = opening->name, *old = same_place(name);
	bool same = old && old->resource == resource &&
		    te_name_inode(old) == te_name_inode(name);

	if (te_name_is_deleted(name) && old) {
		/* The place is a later file's, but a hard link may lead to this one. */
		if (!same_file(name) &&
		    (te_name_inode(name)->i_nlink || resource->name == name))
			add_name(resource, name, false);
		return;
	}
	if (same && !te_name_is_deleted(old))
		return;
	if (!te_name_is_deleted(name) && is_main(name, resource))
		resource->name = name;
	add_name(resource, name, true);
	if (!old)
		return;

	leave(&old->by_place, &by_place);
	if (old->resource == resource && old != resource->name &&
	    (same || !te_name_inode(old)->i_nlink)) {
		unregister(old);
		list_del(&old->in_resource);
		opening->replaced = old;
	}
}

static size_t size_with(u32 slots)
{
	return sizeof(struct te_resource) + slots;
}

static struct te_resource *new_resource(struct te_user *user, enum te_kind kind,
					u32 slots, bool named)
{
	struct te_resource *resource =
		te_alloc(&user->account, size_with(slots));

	if (IS_ERR(resource))
		return resource;
	memset(resource, 0, sizeof(*resource));
	if (kind == TE_KIND_POOL)
		te_pool_init(&resource->pool, named, resource->slots, slots);
	else
		te_channel_init(&resource->channel, named);
	resource->user = user;
	resource->maker = current_euid();
	init_waitqueue_head(&resource->wait);
	te_spellings_init(&resource->spellings);
	INIT_LIST_HEAD(&resource->names);
	return resource;
}

static void free_resource(struct te_resource *resource)
{
	bool is_pool = resource->object.kind == TE_KIND_POOL;

	if (!is_pool)
		te_queue_clear(&resource->channel.queue);
	te_audience_clear(&resource->audience);
	te_spellings_free(&resource->spellings);
	te_free(&resource->user->account, resource,
		size_with(is_pool ? resource->pool.size : 0));
}

static void publish(struct te_resource *resource)
{
	lockdep_assert_held(&registry_lock);
	resource->id = ++last_id;
	list_add_tail(&resource->in_list, &resources);
}

/* The last reference is gone, and either its owner or the next to use a name gets here first. */
static void retire(struct te_resource *resource)
{
	lockdep_assert_held(&registry_lock);
	if (resource->name && resource->object.kind == TE_KIND_POOL)
		te_endings_save(&resource->name->id, &resource->pool);
	resource->name = NULL;
}

static struct te_resource *create(struct opening *opening)
{
	struct te_resource *resource = opening->fresh;

	opening->fresh = NULL;
	resource->name = opening->name;
	resource->id_at_birth = opening->name->id;
	swap(resource->audience, opening->audience);
	record(opening, resource);
	if (resource->object.kind == TE_KIND_POOL)
		te_endings_restore(&resource->id_at_birth, &resource->pool);
	publish(resource);
	return resource;
}

/*
 * Returns the object with a reference. Otherwise the caller tries again, after doing what
 * cannot be done under the lock: on -ENOENT it supplies a fresh object, and on -EAGAIN it
 * asks the main file in *@to_ask, if there is one, and puts it.
 */
static struct te_resource *try_open(struct opening *opening,
				    struct te_name **to_ask)
{
	struct te_name *known = find(opening->name, &opening->audience);
	struct te_resource *resource;

	if (!known)
		return opening->fresh ? create(opening) : ERR_PTR(-ENOENT);
	resource = known->resource;
	if (refcount_read(&resource->object.refs) &&
	    resource->name != opening->admitter &&
	    !is_main(opening->name, resource)) {
		*to_ask = te_name_get(resource->name);
		return ERR_PTR(-EAGAIN);
	}
	if (!refcount_inc_not_zero(&resource->object.refs)) {
		retire(resource);
		unregister(known);
		return ERR_PTR(-EAGAIN);
	}
	te_audience_add(&resource->audience,
			resource->name == opening->admitter ?
				&opening->admitted :
				&opening->audience);
	record(opening, resource);
	return resource;
}

static struct te_resource *open_named(struct opening *opening, u32 slots)
{
	struct te_name *name = opening->name;

	while (!fatal_signal_pending(current)) {
		struct te_resource *resource;
		struct te_name *to_ask = NULL;
		int err = 0;

		spin_lock(&registry_lock);
		resource = try_open(opening, &to_ask);
		spin_unlock(&registry_lock);
		if (!IS_ERR(resource))
			return resource;

		if (PTR_ERR(resource) == -ENOENT) {
			resource = new_resource(name->user, name->kind, slots,
						true);
			if (IS_ERR(resource))
				return resource;
			opening->fresh = resource;
		} else if (to_ask) {
			te_name_put(opening->admitter);
			opening->admitter = to_ask;
			err = te_name_admits(name, to_ask, opening->mask) ?:
				      te_audience_read(&opening->admitted,
						       te_name_inode(to_ask));
		}
		if (err)
			return ERR_PTR(err);
		cond_resched();
	}
	return ERR_PTR(-EINTR);
}

/**
 * te_resource_open() - find or make the channel or the pool that a file names
 * @file: the file, which is open for what @mask asks
 * @kind: which of the two
 * @slots: the size of a new pool; 0 for a channel
 * @mask: MAY_READ, MAY_WRITE or both
 *
 * Return: the object with a reference, or an error pointer.
 */
struct te_resource *te_resource_open(struct file *file, enum te_kind kind,
				     u32 slots, int mask)
{
	struct te_user *user = te_current_user();
	struct opening opening = { .mask = mask };
	struct te_resource *resource;
	int err;

	if (!user)
		return ERR_PTR(-ENOMEM);
	opening.name = te_name_new(user, &file->f_path, kind);
	if (IS_ERR(opening.name))
		return ERR_CAST(opening.name);
	err = te_name_is_brokers(opening.name) ? -EADDRINUSE : 0;
	err = err					      ?:
		      te_successor_admits(opening.name, mask) ?:
		      te_audience_read(&opening.audience, file_inode(file));
	/* The descriptor is older than a chmod, or was handed on. */
	if (!err && kind == TE_KIND_CHANNEL && file_permission(file, mask))
		opening.audience.anyone = mask;

	resource = err ? ERR_PTR(err) : open_named(&opening, slots);
	if (!IS_ERR(resource))
		te_spellings_add(&resource->spellings, user, &file->f_path);
	if (opening.fresh)
		free_resource(opening.fresh);
	te_audience_clear(&opening.audience);
	te_audience_clear(&opening.admitted);
	te_name_put(opening.replaced);
	te_name_put(opening.admitter);
	te_name_put(opening.name);
	return resource;
}

/* A new anonymous object with a reference, or an error pointer. */
struct te_resource *te_resource_new(enum te_kind kind, u32 slots)
{
	struct te_user *user = te_current_user();
	struct te_resource *resource;

	if (!user)
		return ERR_PTR(-ENOMEM);
	resource = new_resource(user, kind, slots, false);
	if (IS_ERR(resource))
		return resource;
	spin_lock(&registry_lock);
	publish(resource);
	spin_unlock(&registry_lock);
	return resource;
}

/*
 * Set *@found to the object that opening the file at @path would reach, if there is one,
 * with a reference. This changes nothing, checks no permission and takes no quota.
 */
int te_resource_find(const struct path *path, enum te_kind kind,
		     struct te_resource **found)
{
	struct te_audience audience = {};
	struct te_name name, *known;
	int err;

	err = te_audience_read(&audience, d_inode(path->dentry)) ?:
		      te_name_init(&name, path, kind);
	if (!err) {
		spin_lock(&registry_lock);
		known = find(&name, &audience);
		if (known &&
		    refcount_inc_not_zero(&known->resource->object.refs))
			*found = known->resource;
		spin_unlock(&registry_lock);
		te_name_destroy(&name);
	}
	te_audience_clear(&audience);
	return err;
}

void te_port_free_object(struct te_object *object)
{
	struct te_resource *resource = te_resource_of(object);
	struct te_name *name, *next;

	spin_lock(&registry_lock);
	retire(resource);
	list_del(&resource->in_list);
	spin_unlock(&registry_lock);

	list_for_each_entry_safe(name, next, &resource->names, in_resource) {
		spin_lock(&registry_lock);
		unregister(name);
		spin_unlock(&registry_lock);
		te_name_put(name);
		cond_resched();
	}
	free_resource(resource);
}

/* Walk all objects: this takes a reference to the next, and puts that to @previous. */
struct te_resource *te_next_resource(struct te_resource *previous)
{
	struct te_resource *resource =
		list_prepare_entry(previous, &resources, in_list);
	struct te_resource *found = NULL;

	spin_lock(&registry_lock);
	list_for_each_entry_continue(resource, &resources, in_list) {
		if (refcount_inc_not_zero(&resource->object.refs)) {
			found = resource;
			break;
		}
	}
	spin_unlock(&registry_lock);
	if (previous)
		te_object_put(&previous->object);
	return found;
}

/* The main file of a named object, for te_name_put(). */
struct te_name *te_resource_name(struct te_resource *resource)
{
	struct te_name *name;

	spin_lock(&registry_lock);
	name = te_name_get(resource->name);
	spin_unlock(&registry_lock);
	return name;
}

/* Whether @resource has been opened by the file at @path. */
bool te_resource_has_file(struct te_resource *resource, const struct path *path)
{
	const struct te_name key = { .kind = resource->object.kind,
				     .path = *path };
	const struct te_name *known;
	bool has;

	spin_lock(&registry_lock);
	known = same_file(&key);
	has = known && known->resource == resource;
	spin_unlock(&registry_lock);
	return has;
}
