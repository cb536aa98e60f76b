// SPDX-License-Identifier: GPL-2.0
/* The trees in which the registry finds a name by its file, by its place and by its path. */
#include <linux/dcache.h>

#include "names/lookup.h"

/* Of the files of other owners that were at one place, a lookup passes so many. */
#define MAX_OWNERS 16
/* Of the files that were at one path, it looks at the latest so many. */
#define MAX_SITES 16

DEFINE_SPINLOCK(te_registry_lock);
static struct rb_root by_file = RB_ROOT;
static struct rb_root by_place = RB_ROOT;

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
	lockdep_assert_held(&te_registry_lock);
	if (!RB_EMPTY_NODE(node))
		rb_erase(node, tree);
	RB_CLEAR_NODE(node);
}

void te_unregister(struct te_name *name)
{
	leave(&name->by_file, &by_file);
	leave(&name->by_place, &by_place);
	if (name->kind == TE_KIND_POOL)
		te_sites_remove(name);
}

struct te_name *te_same_file(const struct te_name *name)
{
	lockdep_assert_held(&te_registry_lock);
	return rb_entry_safe(rb_find(name, &by_file, compare_files),
			     struct te_name, by_file);
}

/* The owners are those of the inodes, which are the same through every mount. */
struct te_name *te_same_place(const struct te_name *name)
{
	struct rb_node *node;
	int count = 0;

	lockdep_assert_held(&te_registry_lock);
	rb_for_each(node, name, &by_place, compare_places)
	{
		struct te_name *other =
			rb_entry(node, struct te_name, by_place);

		if (name->kind == TE_KIND_POOL ||
		    uid_eq(te_name_inode(other)->i_uid,
			   te_name_inode(name)->i_uid))
			return other;
		if (++count == MAX_OWNERS)
			break;
	}
	return NULL;
}

/* The pools' files that have been where @name is. @names has room for MAX_SITES + 1. */
static int earlier_files(const struct te_name *name, struct te_name **names)
{
	names[0] = te_same_place(name);
	return !!names[0] +
	       te_names_at(name->opened_at.key, names + !!names[0], MAX_SITES);
}

/*
 * A name of a pool in use at the path of @name, other than the one that its file names; or
 * NULL. One that is held comes first. *@contested says whether a second has a claim too.
 */
struct te_name *te_find_tenant(const struct te_name *name, bool *contested)
{
	struct te_name *own = te_same_file(name), *names[MAX_SITES + 1];
	int count = earlier_files(name, names);
	struct te_name *found = NULL;

	*contested = own && refcount_read(&own->resource->object.refs);
	for (int i = 0; i < count; i++) {
		const struct te_resource *pool = names[i]->resource;

		if (!refcount_read(&pool->object.refs) ||
		    (own && pool == own->resource) ||
		    (found && (pool == found->resource || !te_is_held(pool))))
			continue;
		if (found && te_is_held(found->resource))
			*contested = true;
		found = names[i];
	}
	return found;
}

/* A name of the object that @name reaches, whose file admits @audience; or NULL. */
struct te_name *te_find_name(const struct te_name *name,
			     const struct te_audience *audience)
{
	struct te_name *known = te_same_file(name);
	bool contested;

	if (known)
		return known;
	if (name->kind == TE_KIND_POOL)
		return te_find_tenant(name, &contested);
	known = te_same_place(name);
	/* A deleted file was opened just before, or is still there as a bind mount. */
	if (!known || te_name_is_deleted(name))
		return known;
	if (!te_name_is_deleted(known))
		return NULL;
	if (!te_audience_includes(audience, &known->resource->audience))
		return NULL;
	return known;
}

/* Whether @name, which reaches @resource, is its main file or may become that. */
bool te_is_main(const struct te_name *name, const struct te_resource *resource)
{
	if (te_name_inode(name) == te_name_inode(resource->name))
		return true;
	return (name->kind == TE_KIND_POOL ||
		te_name_is_deleted(resource->name)) &&
	       !te_name_is_deleted(name) && !te_same_file(name);
}

void te_add_name(struct te_resource *resource, struct te_name *name,
		 bool at_its_place)
{
	lockdep_assert_held(&te_registry_lock);
	name->resource = resource;
	list_add(&te_name_get(name)->in_resource, &resource->names);
	rb_add(&name->by_file, &by_file, file_is_before);
	if (at_its_place)
		rb_add(&name->by_place, &by_place, place_is_before);
	if (at_its_place && name->kind == TE_KIND_POOL)
		te_sites_add(name);
}

/* The name of @resource that was opened at the path of @name and says no more than it; or NULL. */
struct te_name *te_outdated_by(const struct te_name *name,
			       const struct te_resource *resource)
{
	struct te_name *names[MAX_SITES], *found = NULL;
	int count = te_names_at(name->opened_at.key, names, MAX_SITES);

	for (int i = 0; i < count; i++) {
		if (names[i]->resource != resource ||
		    names[i]->opened_at.key != name->opened_at.key)
			continue;
		if (te_name_inode(names[i]) == te_name_inode(name))
			return names[i];
		if (!te_name_inode(names[i])->i_nlink)
			found = names[i];
	}
	return found;
}

/* Another file has been opened where @name was. */
void te_leave_place(struct te_name *name)
{
	leave(&name->by_place, &by_place);
}

/* The path of @name leads to @pool no more. Returns whether any other path still does. */
bool te_leave_path(struct te_resource *pool, const struct te_name *name)
{
	struct te_name *names[MAX_SITES + 1], *own = te_same_place(name);
	int count = earlier_files(name, names);

	for (int i = 0; i < count; i++) {
		if (names[i]->resource == pool)
			te_sites_forget(names[i], name->opened_at.key);
	}
	if (own && own->resource == pool)
		te_leave_place(own);
	list_for_each_entry(own, &pool->names, in_resource) {
		if (!RB_EMPTY_NODE(&own->opened_at.node))
			return true;
	}
	return false;
}
