// SPDX-License-Identifier: GPL-2.0
#include "objects/succession.h"
#include "base/port.h"
#include "engine/protocol/protocol.h"

/* Each look is a system call, which a new name must not make for every pool there is. */
#define MAX_LOOKS 256

static LIST_HEAD(, site) table[NR_BUCKETS];
static struct list_head standing = { &standing, &standing };

#define for_each_site_at(site, wanted)                                   \
	for ((site) = LIST_FIRST(&table[(wanted) % NR_BUCKETS]); (site); \
	     (site) = LIST_NEXT(site, link))                             \
		if ((site)->key == (wanted))

static void enlist(struct name *name, enum site_kind kind)
{
	struct site *site = &name->sites[kind];

	site->name = name;
	site->listed = site->key;
	if (site->listed)
		LIST_INSERT_HEAD(&table[site->key % NR_BUCKETS], site, link);
}

static void delist(struct site *site)
{
	if (site->listed)
		LIST_REMOVE(site, link);
	site->listed = false;
}

void sites_add(struct name *name)
{
	enlist(name, IN_DIRECTORY);
	enlist(name, OPENED_AT);
	INIT_LIST_HEAD(&name->in_standing);
	if (name->sites[OPENED_AT].key)
		list_add_tail(&name->in_standing, &standing);
}

void sites_remove(struct name *name)
{
	for (int kind = 0; kind < NR_SITES; kind++)
		delist(&name->sites[kind]);
	list_del(&name->in_standing);
}

/* Nothing tells of a file that is moved and then deleted, but /proc keeps its last path. */
static void catch_up(u64 device)
{
	struct list_head *at = standing.next;

	for (int looks = 0; at != &standing && looks < MAX_LOOKS;) {
		struct name *name = container_of(at, struct name, in_standing);
		char path[PATH_MAX];

		at = at->next;
		if (name->id.dev != device || !is_held(name->resource))
			continue;
		looks++;
		if (!name_path(name, path))
			continue;
		list_del_init(&name->in_standing);
		name->sites[DELETED_AT].key =
			hash_path(&name->mount, path).secret;
		enlist(name, DELETED_AT);
	}
}

struct name *find_tenant(const struct name *name, const struct resource *own,
			 bool *contested)
{
	struct name *found = NULL;
	const struct site *site;

	if (!own)
		catch_up(name->id.dev);
	*contested = own;
	for (int kind = IN_DIRECTORY; kind <= OPENED_AT; kind++) {
		for_each_site_at(site, name->sites[kind].key)
		{
			const struct resource *pool = site->name->resource;

			if (pool == own || (found && (pool == found->resource ||
						      !is_held(pool))))
				continue;
			*contested |= found && is_held(found->resource);
			found = site->name;
		}
	}
	return found;
}

struct name *outdated_by(const struct name *name)
{
	const struct site *site;

	for_each_site_at(site, name->sites[OPENED_AT].key)
	{
		struct name *old = site->name;

		if (old != name && site == &old->sites[OPENED_AT] &&
		    old->resource == name->resource && name_is_gone(old))
			return old;
	}
	return NULL;
}

bool gate_admits(const struct gate *gate, const struct user *user)
{
	return !gate->shut &&
	       (user->uid == gate->opener || user->uid == gate->audience.uid ||
		audience_admits(&gate->audience, &user->credentials,
				TE_RIGHT_RECV));
}

static bool admits_sync(const struct te_sync *sync, void *gate)
{
	return gate_admits(gate, process_of_holder(sync->holder)->user);
}

static void set_gate(struct resource *pool, const struct gate *gate)
{
	pool->gate = *gate;
	pool->era++;
	te_pool_turn_away(&pool->pool, admits_sync, &pool->gate);
}

static bool is_held_by_stranger(const struct resource *pool,
				const struct gate *gate)
{
	const struct te_lease *lease;

	list_for_each_entry(lease, &pool->pool.leases, in_pool) {
		if (!gate_admits(gate, process_of_holder(lease->holder)->user))
			return true;
	}
	return false;
}

/* A pool that has no file and no other path left would otherwise be a second lock for the same jobs. */
static int evict(const struct claim *claim)
{
	struct resource *pool = claim->main->resource;
	const struct site *lost = claim->name->sites;
	char path[PATH_MAX];
	bool has_path = false;
	struct name *name;

	/* A file that has left the path meanwhile takes it from nobody. */
	name_path(claim->name, path);
	if (is_held(pool) ||
	    hash_path(&claim->name->mount, path).secret != lost[OPENED_AT].key)
		return -EBUSY;
	list_for_each_entry(name, &pool->names, in_resource) {
		for (int kind = 0; kind < NR_SITES; kind++)
			if (name->sites[kind].key == lost[IN_DIRECTORY].key ||
			    name->sites[kind].key == lost[OPENED_AT].key)
				delist(&name->sites[kind]);
		has_path |= name->sites[OPENED_AT].listed;
	}
	if (!has_path && name_is_gone(claim->main))
		set_gate(pool, &(struct gate){ .shut = true });
	return 0;
}

int settle_claim(const struct claim *claim)
{
	struct gate gate = { claim->name->audience, claim->credentials->uid,
			     false };
	const struct name *main = claim->main;
	struct resource *pool = main->resource;
	char path[PATH_MAX];

	/* A file that was only moved is still there to say who may have its pool. */
	if (claim->contested ||
	    (!name_path(main, path) &&
	     !audience_admits(&main->audience, claim->credentials,
			      claim->rights)))
		return evict(claim);
	if (claim->narrower && is_held_by_stranger(pool, &gate))
		return -EBUSY;
	/* Merely by keeping it open, a stranger would impose a size. */
	if (claim->narrower && main->audience.uid != gate.audience.uid &&
	    !is_held(pool) && claim->slots && claim->slots != pool->pool.size)
		return evict(claim);
	if (claim->narrower || pool->era)
		set_gate(pool, &gate);
	return 1;
}
