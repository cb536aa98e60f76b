// SPDX-License-Identifier: GPL-2.0
#include "base/port.h"
#include "objects/registry.h"
#include "objects/shelf.h"
#include "objects/succession.h"

static LIST_HEAD(bucket, name) by_inode[NR_BUCKETS], by_place[NR_BUCKETS];

static struct bucket *inode_bucket(const struct name *name)
{
	return &by_inode[bucket_of(name->id.dev, name->id.ino)];
}

static struct bucket *place_bucket(const struct name *name)
{
	return &by_place[bucket_of(name->id.place, 0)];
}

/* A name keeps its file open, so the number of its inode is not reused. */
static bool same_inode(const struct name *a, const struct name *b)
{
	return a->kind == b->kind && a->id.dev == b->id.dev &&
	       a->id.ino == b->id.ino;
}

static bool same_place(const struct name *a, const struct name *b)
{
	return a->kind == b->kind && a->id.place == b->id.place &&
	       a->id.dev == b->id.dev && a->directory_ino == b->directory_ino &&
	       a->leaf_hash == b->leaf_hash &&
	       (a->kind == TE_KIND_POOL || a->audience.uid == b->audience.uid);
}

static bool is_deleted(const struct name *name)
{
	char path[PATH_MAX];

	return name_path(name, path);
}

/* Whether @whole admits everybody whom @part does. Where that is not certain, it does not. */
static bool includes(const struct audience *whole, const struct audience *part)
{
	if (part->mode & ~whole->mode & 0666)
		return false;
	if (!whole->acl_hash && (whole->mode & 0666) == 0666)
		return true;
	return whole->uid == part->uid &&
	       (!(part->mode & 0066) ||
		(whole->gid == part->gid && whole->acl_hash == part->acl_hash));
}

/* A file whose owner, group or list has changed while in use may have admitted anybody. */
static void widen(struct audience *whole, const struct audience *part)
{
	mode_t mode = whole->mode | part->mode;

	if (whole->uid != part->uid ||
	    (whole->mode & 0066 &&
	     (whole->gid != part->gid || whole->acl_hash != part->acl_hash)))
		*whole = (struct audience){ .uid = -1, .mode = 0666 };
	else
		*whole = (struct audience){ part->uid, part->gid, mode,
					    part->acl_hash };
}

static bool succeeds(const struct name *name, const struct name *old)
{
	return same_place(name, old) && !is_deleted(name) && is_deleted(old) &&
	       includes(&name->audience, &old->resource->audience);
}

/* Whether @name says nothing that @known, of the same inode, does not. */
static bool repeats(const struct name *name, const struct name *known)
{
	return known->id.place == name->id.place &&
	       known->id.path == name->id.path &&
	       known->sites[OPENED_AT].listed == !!name->sites[OPENED_AT].key &&
	       known->file->user == name->file->user;
}

/* A known name of the same inode, and if there is one in the same place from the same user. */
static struct name *find_by_inode(const struct name *name)
{
	struct name *known, *found = NULL;

	LIST_FOREACH(known, inode_bucket(name), by_inode)
	{
		if (!same_inode(name, known))
			continue;
		found = known;
		if (repeats(name, known))
			break;
	}
	return found;
}

static struct name *find_predecessor(const struct name *name)
{
	struct name *old;
	bool contested;

	/* A pool's file that is still there goes through claim_path(). This one has just gone. */
	if (name->kind == TE_KIND_POOL)
		return find_tenant(name, NULL, &contested);
	LIST_FOREACH(old, place_bucket(name), by_place)
	{
		if (succeeds(name, old))
			return old;
	}
	return NULL;
}

static void forget(struct name *name)
{
	list_del(&name->in_resource);
	LIST_REMOVE(name, by_inode);
	if (name->id.place)
		LIST_REMOVE(name, by_place);
	if (name->kind == TE_KIND_POOL)
		sites_remove(name);
	name_free(name);
}

static void forget_all(struct resource *resource)
{
	if (resource->kind == TE_KIND_POOL)
		ledger_save_endings(&main_name(resource)->id, &resource->pool);
	else
		shelve(resource, main_name(resource));
	while (!list_empty(&resource->names))
		forget(main_name(resource));
}

/* A file that is made again and again must not leave a name behind each time. */
static void forget_predecessors(const struct name *name)
{
	struct name *old, *next;

	for (old = LIST_FIRST(place_bucket(name)); old; old = next) {
		next = LIST_NEXT(old, by_place);
		if (old != name && old->resource == name->resource &&
		    same_place(name, old) && old->id.path == name->id.path &&
		    name_is_gone(old))
			forget(old);
	}
	while (name->kind == TE_KIND_POOL && (old = outdated_by(name)))
		forget(old);
}

static void enter(struct name *name, struct resource *resource, bool as_main)
{
	name->resource = resource;
	if (as_main)
		list_add(&name->in_resource, &resource->names);
	else
		list_add_tail(&name->in_resource, &resource->names);
	LIST_INSERT_HEAD(inode_bucket(name), name, by_inode);
	if (name->id.place)
		LIST_INSERT_HEAD(place_bucket(name), name, by_place);
	if (name->kind == TE_KIND_POOL)
		sites_add(name);
}

static struct resource *create(struct name *name, const struct opening *opening)
{
	bool pool = name->kind == TE_KIND_POOL;
	struct resource *resource;

	if (pool && !opening->slots)
		return ERR_PTR(-ESRCH);
	if (pool && ledger_has_survivor(&name->id, opening->process->pid))
		return ERR_PTR(-EADDRINUSE);
	resource = resource_new(name->file->user, name->kind, opening->slots,
				true);
	if (IS_ERR(resource))
		return resource;
	resource->on_free = forget_all;
	resource->audience = name->audience;
	enter(name, resource, true);
	if (pool)
		ledger_restore_endings(&name->id, &resource->pool);
	return resource;
}

static struct resource *join(struct resource *resource, const struct name *name)
{
	widen(&resource->audience, &name->audience);
	return resource_of(te_object_get(&resource->object));
}

static bool main_name_admits(const struct resource *resource,
			     const struct name *name,
			     const struct opening *opening)
{
	struct name *main = main_name(resource);

	if (!same_inode(main, name))
		return audience_admits(&main->audience, opening->credentials,
				       opening->rights);
	main->audience = name->audience;
	return true;
}

/*
 * Deals with the pools at the path of @name, other than the one of its file, @own. Returns one
 * that passes to it, with a reference; NULL if none does; or an error pointer.
 */
static struct resource *claim_path(const struct name *name,
				   const struct resource *own,
				   const struct opening *opening)
{
	struct claim claim = { .name = name,
			       .credentials = opening->credentials,
			       .rights = opening->rights,
			       .slots = opening->slots };
	struct name *tenant;

	if (name->kind != TE_KIND_POOL)
		return NULL;
	while ((tenant = find_tenant(name, own, &claim.contested)) &&
	       !is_deleted(name)) {
		struct resource *pool = tenant->resource;
		int passes;

		if (name->guard && (name->guard == -EINPROGRESS || !own))
			return ERR_PTR(name->guard);
		claim.main = main_name(pool);
		claim.narrower = !includes(&name->audience, &pool->audience);
		te_object_get(&pool->object);
		passes = settle_claim(&claim);
		if (passes > 0)
			return pool;
		te_object_put(&pool->object);
		if (passes < 0)
			return ERR_PTR(passes);
	}
	return NULL;
}

/* @pool has a reference. */
static struct resource *inherit(struct name **name, struct resource *pool)
{
	widen(&pool->audience, &(*name)->audience);
	enter(*name, pool, true);
	forget_predecessors(*name);
	*name = NULL;
	return pool;
}

struct resource *registry_open(struct name **opened,
			       const struct opening *opening)
{
	struct name *name = *opened, *known = find_by_inode(name), *old;
	struct resource *resource =
		claim_path(name, known ? known->resource : NULL, opening);
	bool successor;

	if (resource)
		return IS_ERR(resource) ? resource : inherit(opened, resource);
	/* A waiter that was turned away may have been the last user of any pool. */
	known = find_by_inode(name);
	old = known ?: find_predecessor(name);
	successor = old && !known && !is_deleted(name);
	resource = old ? old->resource : NULL;

	if (old && !successor && !main_name_admits(resource, name, opening))
		return ERR_PTR(-EACCES);
	if (known && repeats(name, known))
		return join(resource, name);
	/* The inode is ours already, so whoever is in the way has come later. */
	if (name->guard && (name->guard == -EINPROGRESS || !known))
		return ERR_PTR(name->guard);

	if (resource) {
		enter(name, resource, successor);
		if (successor)
			forget_predecessors(name);
		resource = join(resource, name);
	} else {
		resource = create(name, opening);
	}
	if (!IS_ERR(resource))
		*opened = NULL;
	return resource;
}

static bool admits_at_all(const struct name *name,
			  const struct credentials *who)
{
	return audience_admits(&name->audience, who, TE_RIGHT_RECV) ||
	       audience_admits(&name->audience, who, TE_RIGHT_SEND);
}

struct resource *registry_find(const struct name *name,
			       const struct credentials *who)
{
	const struct name *old = find_by_inode(name), *tenant = NULL;
	bool contested;

	if (name->kind == TE_KIND_POOL && !is_deleted(name))
		tenant = find_tenant(name, old ? old->resource : NULL,
				     &contested);
	/* One that is held is what keeps the opener from the file's own. */
	if (tenant && (!old || is_held(tenant->resource)))
		return admits_at_all(name, who) ? tenant->resource : NULL;
	old = old ?: find_predecessor(name);
	if (!old || !admits_at_all(name, who) ||
	    (!same_inode(name, main_name(old->resource)) &&
	     !admits_at_all(main_name(old->resource), who)))
		return NULL;
	return old->resource;
}

struct name *name_from(const struct resource *resource, const struct user *user)
{
	struct name *name;

	list_for_each_entry(name, &resource->names, in_resource) {
		if (name->file->user == user)
			return name;
	}
	return NULL;
}
