// SPDX-License-Identifier: GPL-2.0
/*
 * All channels and pools, and which file names which.
 *
 * An object is found by the inode of any file that it was opened by. So that replacing a
 * file cannot split its users into two camps, a channel is also found by a place where such
 * a file was deleted, if the new file there has the same owner. A pool is found by any place
 * or path where such a file has been, whoever has put another there. The latest such
 * successor is the object's main file. Three rules keep that from giving away a right:
 *
 *  - Whoever comes by another file must be admitted by the main file too.
 *  - A channel passes only to a file that admits all who may have it open.
 *  - A pool passes only as succession.c allows, and shuts out whom the new file denies.
 */
#include <linux/dcache.h>
#include <linux/delay.h>
#include <linux/posix_acl.h>
#include <linux/sched/signal.h>

#include "names/lookup.h"
#include "names/shelf.h"

/* Both are under the registry's lock. */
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
 * @tenant: a pool at the file's path that the file does not name, with a reference; or NULL
 * @claim: the file's claim to that path
 * @judged_by: the tenant's main file when that was judged, with a reference; or NULL
 * @verdict: on that claim
 * @gated: the tenant has got the claim's gate
 */
struct opening {
	struct te_name *name;
	int mask;
	struct te_audience audience;
	struct te_name *admitter;
	struct te_audience admitted;
	struct te_resource *fresh;
	struct te_name *replaced;
	struct te_resource *tenant;
	struct te_claim claim;
	struct te_name *judged_by;
	enum te_verdict verdict;
	bool gated;
};

/* Remember the file and the place by which @resource is opened, if either is news. */
static void record(struct opening *opening, struct te_resource *resource)
{
	struct te_name *name = opening->name, *there = te_same_place(name);
	struct te_name *old = name->kind == TE_KIND_POOL ?
				      te_outdated_by(name, resource) :
				      there;
	bool same = old && old->resource == resource &&
		    te_name_inode(old) == te_name_inode(name);

	if (te_name_is_deleted(name) &&
	    (there || (name->kind == TE_KIND_POOL && resource->name != name))) {
		/* The place is a later file's, but a hard link may lead to this one. */
		if (!te_same_file(name) &&
		    (te_name_inode(name)->i_nlink || resource->name == name))
			te_add_name(resource, name, false);
		return;
	}
	if (same && !te_name_is_deleted(old))
		return;
	if (!te_name_is_deleted(name) && te_is_main(name, resource))
		resource->name = name;
	te_add_name(resource, name, true);
	if (there)
		te_leave_place(there);
	if (old && old->resource == resource && old != resource->name &&
	    (same || !te_name_inode(old)->i_nlink)) {
		te_unregister(old);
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

	if (is_pool)
		te_pool_destroy(&resource->pool);
	else
		te_queue_clear(&resource->channel.queue);
	te_audience_clear(&resource->gate.audience);
	te_audience_clear(&resource->audience);
	te_spellings_free(&resource->spellings);
	te_free(&resource->user->account, resource,
		size_with(is_pool ? resource->pool.first_size : 0));
}

static void publish(struct te_resource *resource)
{
	lockdep_assert_held(&te_registry_lock);
	resource->id = ++last_id;
	list_add_tail(&resource->in_list, &resources);
}

/* The last reference is gone, and either its owner or the next to use a name gets here first. */
static void retire(struct te_resource *resource)
{
	lockdep_assert_held(&te_registry_lock);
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

static void set_gate(struct opening *opening, bool shut)
{
	struct te_resource *pool = opening->tenant;

	lockdep_assert_held(&te_registry_lock);
	opening->claim.gate.shut = shut;
	te_audience_clear(&pool->gate.audience);
	pool->gate = opening->claim.gate;
	posix_acl_dup(pool->gate.audience.acl);
	WRITE_ONCE(pool->era, pool->era + 1);
	opening->gated = true;
}

/* A pool that has no file and no other path left would be a second lock for the same jobs. */
static void evict_tenant(struct opening *opening)
{
	if (!te_leave_path(opening->tenant, opening->name) &&
	    !te_name_inode(opening->tenant->name)->i_nlink)
		set_gate(opening, true);
}

/*
 * Deal with another pool at the path of a pool's file. Returns 0 if the file can be opened,
 * -EBUSY or -EAGAIN. If that comes with a pool in *@to_judge, the caller has the claim to it judged.
 */
static int settle_claim(struct opening *opening, struct te_resource **to_judge)
{
	struct te_resource *pool;
	struct te_name *known;
	bool contested;

	if (opening->name->kind != TE_KIND_POOL ||
	    te_name_is_deleted(opening->name))
		return 0;
	known = te_find_tenant(opening->name, &contested);
	if (!known)
		return 0;
	pool = known->resource;
	if (pool->name != opening->judged_by ||
	    contested != opening->claim.contested) {
		opening->claim.contested = contested;
		opening->claim.narrower = !te_audience_includes(
			&opening->audience, &pool->audience);
		if (refcount_inc_not_zero(&pool->object.refs))
			*to_judge = pool;
		return -EAGAIN;
	}
	if (opening->verdict == TE_POOL_YIELDS) {
		/* A file that has left the path meanwhile takes it from nobody. */
		if (te_name_has_moved(opening->name))
			return -EBUSY;
		evict_tenant(opening);
		return -EAGAIN;
	}
	if (opening->claim.narrower || pool->era)
		set_gate(opening, false);
	return 0;
}

static void drop_tenant(struct opening *opening)
{
	if (opening->gated)
		te_turn_strangers_away(opening->tenant, &opening->claim.gate);
	if (opening->tenant)
		te_object_put(&opening->tenant->object);
	te_name_put(opening->judged_by);
}

/* Takes over the reference to @pool. */
static int judge(struct opening *opening, struct te_resource *pool)
{
	drop_tenant(opening);
	opening->tenant = pool;
	opening->claim.gate.shut = false;
	opening->gated = false;
	opening->judged_by = te_resource_name(pool);
	opening->verdict =
		te_judge_claim(&opening->claim, pool, opening->judged_by);
	return opening->verdict == TE_POOL_BARS ? -EBUSY : 0;
}

/*
 * Returns the object with a reference. Otherwise the caller tries again, after doing what
 * cannot be done under the lock: on -ENOENT it supplies a fresh object, and on -EAGAIN it
 * asks the main file in *@to_ask, if there is one, and puts it. On -EINPROGRESS it waits.
 */
static struct te_resource *try_open(struct opening *opening,
				    struct te_name **to_ask)
{
	struct te_name *known = te_find_name(opening->name, &opening->audience);
	struct te_resource *resource;

	if (!known)
		return opening->fresh ? create(opening) : ERR_PTR(-ENOENT);
	resource = known->resource;
	if (refcount_read(&resource->object.refs) &&
	    resource->name != opening->admitter &&
	    !te_is_main(opening->name, resource)) {
		*to_ask = te_name_get(resource->name);
		return ERR_PTR(-EAGAIN);
	}
	if (!refcount_inc_not_zero(&resource->object.refs)) {
		if (te_is_being_shelved(resource))
			return ERR_PTR(-EINPROGRESS);
		retire(resource);
		te_unregister(known);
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
		struct te_resource *resource, *to_judge = NULL;
		struct te_name *to_ask = NULL;
		int err = 0;

		spin_lock(&te_registry_lock);
		resource = ERR_PTR(settle_claim(opening, &to_judge)) ?:
				   try_open(opening, &to_ask);
		spin_unlock(&te_registry_lock);
		if (!IS_ERR(resource) || PTR_ERR(resource) == -EBUSY)
			return resource;

		if (to_judge) {
			err = judge(opening, to_judge);
		} else if (PTR_ERR(resource) == -ENOENT) {
			if (name->kind == TE_KIND_POOL && !slots)
				return ERR_PTR(-ESRCH);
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
		if (resource == ERR_PTR(-EINPROGRESS))
			usleep_range(50, 100);
		cond_resched();
	}
	return ERR_PTR(-EINTR);
}

/**
 * te_resource_open() - find or make the channel or the pool that a file names
 * @file: the file, which is open for what @mask asks
 * @kind: which of the two
 * @slots: the size of a new pool, or 0 to make none (ESRCH); 0 for a channel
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
	if (!err && kind == TE_KIND_POOL) {
		opening.claim = (struct te_claim){
			.name = opening.name,
			.mask = mask,
			.slots = slots,
			.gate = { opening.audience, current_fsuid() },
		};
		posix_acl_dup(opening.audience.acl);
		te_sites_catch_up();
	}

	resource = err ? ERR_PTR(err) : open_named(&opening, slots);
	drop_tenant(&opening);
	te_audience_clear(&opening.claim.gate.audience);
	if (!IS_ERR(resource))
		te_spellings_add(&resource->spellings, user, &file->f_path);
	if (!IS_ERR(resource) && kind == TE_KIND_CHANNEL)
		te_unshelve(resource, file_inode(file));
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
	spin_lock(&te_registry_lock);
	publish(resource);
	spin_unlock(&te_registry_lock);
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
		bool contested;

		te_sites_catch_up();
		spin_lock(&te_registry_lock);
		known = kind == TE_KIND_POOL && !te_name_is_deleted(&name) ?
				te_find_tenant(&name, &contested) :
				NULL;
		/* One that is held is what keeps the opener from the file's own. */
		if (!known || !te_is_held(known->resource))
			known = te_find_name(&name, &audience);
		if (known &&
		    refcount_inc_not_zero(&known->resource->object.refs))
			*found = known->resource;
		spin_unlock(&te_registry_lock);
		te_name_destroy(&name);
	}
	te_audience_clear(&audience);
	return err;
}

void te_port_free_object(struct te_object *object)
{
	struct te_resource *resource = te_resource_of(object);
	struct te_name *name, *next;

	te_shelve(resource);
	spin_lock(&te_registry_lock);
	retire(resource);
	list_del(&resource->in_list);
	spin_unlock(&te_registry_lock);

	list_for_each_entry_safe(name, next, &resource->names, in_resource) {
		spin_lock(&te_registry_lock);
		te_unregister(name);
		spin_unlock(&te_registry_lock);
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

	spin_lock(&te_registry_lock);
	list_for_each_entry_continue(resource, &resources, in_list) {
		if (refcount_inc_not_zero(&resource->object.refs)) {
			found = resource;
			break;
		}
	}
	spin_unlock(&te_registry_lock);
	if (previous)
		te_object_put(&previous->object);
	return found;
}

/* The main file of a named object, for te_name_put(). */
struct te_name *te_resource_name(struct te_resource *resource)
{
	struct te_name *name;

	spin_lock(&te_registry_lock);
	name = te_name_get(resource->name);
	spin_unlock(&te_registry_lock);
	return name;
}

/* Whether @resource has been opened by the file at @path. */
bool te_resource_has_file(struct te_resource *resource, const struct path *path)
{
	const struct te_name key = { .kind = resource->object.kind,
				     .path = *path };
	const struct te_name *known;
	bool has;

	spin_lock(&te_registry_lock);
	known = te_same_file(&key);
	has = known && known->resource == resource;
	spin_unlock(&te_registry_lock);
	return has;
}

/* Whether a descriptor that was opened with @cred in an earlier era is still good for takes. */
bool te_pool_still_admits(struct te_resource *resource, const struct cred *cred)
{
	bool admits;

	spin_lock(&te_registry_lock);
	admits = te_gate_admits(&resource->gate, cred);
	spin_unlock(&te_registry_lock);
	return admits;
}
