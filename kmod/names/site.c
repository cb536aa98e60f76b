// SPDX-License-Identifier: GPL-2.0
/*
 * The paths at which pools' files have been. A directory can be replaced just as a file can,
 * so a path is known by its text. That is the text from the root of the file system, which is
 * the same through every mount and in every container.
 *
 * A file has one site where it was opened. If it is moved and then deleted, it has another
 * where that happened. Nothing tells of either, but its dentry goes along and keeps its last
 * place. So whoever is about to make a new pool first looks at the files that may have moved.
 */
#include <linux/dcache.h>

#include "names/name.h"

/* No path has more parts. A deeper file is known from its directory at that height. */
#define MAX_DEPTH (PATH_MAX / 2)

/* Guards what follows. It nests inside the registry's lock, and outside those of dentries. */
static DEFINE_SPINLOCK(site_lock);
static struct rb_root sites = RB_ROOT;
static LIST_HEAD(standing);

/* The address of the root stands for the file system, which every name keeps mounted. */
static u64 key_of(struct dentry *dentry)
{
	u64 parts[2] = {};

	rcu_read_lock();
	for (int depth = 0; depth < MAX_DEPTH && !IS_ROOT(dentry); depth++) {
		struct dentry *parent;

		spin_lock(&dentry->d_lock);
		parts[1] =
			te_port_hash(dentry->d_name.name, dentry->d_name.len);
		parent = dentry->d_parent;
		spin_unlock(&dentry->d_lock);
		parts[0] = te_port_hash(parts, sizeof(parts));
		dentry = parent;
	}
	rcu_read_unlock();
	parts[1] = (unsigned long)dentry;
	return te_port_hash(parts, sizeof(parts));
}

static int compare_sites(const void *key, const struct rb_node *node)
{
	u64 a = *(const u64 *)key;
	u64 b = rb_entry(node, struct te_site, node)->key;

	return (a > b) - (a < b);
}

/* Among equals, the newest comes first. */
static bool site_is_before(struct rb_node *a, const struct rb_node *b)
{
	return compare_sites(&rb_entry(a, struct te_site, node)->key, b) <= 0;
}

static void leave(struct te_site *site)
{
	lockdep_assert_held(&site_lock);
	if (!RB_EMPTY_NODE(&site->node))
		rb_erase(&site->node, &sites);
	RB_CLEAR_NODE(&site->node);
}

/* For a name that is in no list yet. Only that of a pool has sites. */
void te_sites_init(struct te_name *name)
{
	name->opened_at.name = name;
	name->deleted_at.name = name;
	name->standing.name = name;
	RB_CLEAR_NODE(&name->opened_at.node);
	RB_CLEAR_NODE(&name->deleted_at.node);
	INIT_LIST_HEAD(&name->standing.link);
	if (name->kind != TE_KIND_POOL)
		return;
	name->standing.renames = read_seqbegin(&rename_lock);
	name->opened_at.key = key_of(name->path.dentry);
}

bool te_name_has_moved(const struct te_name *name)
{
	return key_of(name->path.dentry) != name->opened_at.key;
}

void te_sites_add(struct te_name *name)
{
	struct list_head *after;

	spin_lock(&site_lock);
	rb_add(&name->opened_at.node, &sites, site_is_before);
	/* Others may have been opened later, and yet have got here first. */
	list_for_each_prev(after, &standing)
	{
		const struct te_standing *other =
			list_entry(after, struct te_standing, link);

		if (other->name &&
		    (int)(name->standing.renames - other->renames) >= 0)
			break;
	}
	list_add(&name->standing.link, after);
	spin_unlock(&site_lock);
}

void te_sites_remove(struct te_name *name)
{
	spin_lock(&site_lock);
	leave(&name->opened_at);
	leave(&name->deleted_at);
	list_del_init(&name->standing.link);
	spin_unlock(&site_lock);
}

/* The path with @key no longer leads to the pool of @name. */
void te_sites_forget(struct te_name *name, u64 key)
{
	spin_lock(&site_lock);
	if (name->opened_at.key == key)
		leave(&name->opened_at);
	if (name->deleted_at.key == key)
		leave(&name->deleted_at);
	spin_unlock(&site_lock);
}

static void note_deletion(struct te_name *name)
{
	lockdep_assert_held(&site_lock);
	list_del_init(&name->standing.link);
	name->deleted_at.key = key_of(name->path.dentry);
	if (name->deleted_at.key != name->opened_at.key)
		rb_add(&name->deleted_at.node, &sites, site_is_before);
}

/* Give a site to each file that has been moved and deleted. This may sleep. */
void te_sites_catch_up(void)
{
	unsigned int renames = read_seqbegin(&rename_lock), looks = 0;
	struct te_standing mark = {};

	spin_lock(&site_lock);
	list_add(&mark.link, &standing);
	while (!list_is_last(&mark.link, &standing)) {
		struct te_standing *next = list_next_entry(&mark, link);
		bool deleted = next->name && te_name_is_deleted(next->name);

		/* Nothing at all has been renamed since this and the rest were opened. */
		if (next->name && next->renames == renames)
			break;
		list_move(&mark.link, &next->link);
		if (deleted)
			note_deletion(next->name);
		if (deleted || !(++looks % 64)) {
			spin_unlock(&site_lock);
			cond_resched();
			spin_lock(&site_lock);
		}
	}
	list_del(&mark.link);
	spin_unlock(&site_lock);
}

/* Store @most of the names with a site at @key. They last while the registry is locked. */
int te_names_at(u64 key, struct te_name **names, int most)
{
	struct rb_node *node;
	int count = 0;

	spin_lock(&site_lock);
	rb_for_each(node, &key, &sites, compare_sites)
	{
		names[count++] = rb_entry(node, struct te_site, node)->name;
		if (count == most)
			break;
	}
	spin_unlock(&site_lock);
	return count;
}
