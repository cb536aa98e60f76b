/* SPDX-License-Identifier: GPL-2.0 */
/* Every channel and pool, and the names that it goes by. */
#ifndef TE_RESOURCE_H
#define TE_RESOURCE_H

#include "engine/objects/channel.h"
#include "names/name.h"

/**
 * struct te_gate - whose descriptors are still good, of a pool that has passed to another file
 * @audience: whom that file admits
 * @opener: somebody else whom it does, perhaps by a mount that maps ids
 * @shut: nobody's are, for the pool has lost its path
 */
struct te_gate {
	struct te_audience audience;
	kuid_t opener;
	bool shut;
};

/**
 * struct te_resource - the host's side of a channel or a pool
 * @object: the engine's side
 * @channel: the same, for a channel
 * @pool: the same, for a pool
 * @era: counts the changes of @gate; may be read at any time
 * @id: its number
 * @user: who made it, and pays for it
 * @maker: the effective uid that made it
 * @wait: for poll() on a channel
 * @files: how many open files it has
 * @closes: how many have been closed
 * @id_at_birth: the file that first named it, for traces
 * @spellings: the paths that it was opened by
 * @name: its main file, or NULL. This and what follows are under the registry's lock.
 * @names: all of its files, each with a reference
 * @audience: who may have it open
 * @gate: unless @era is 0
 * @in_list: in the list of all
 * @slots: the states of a pool's slots
 */
struct te_resource {
	union {
		struct te_object object;
		struct te_channel channel;
		struct te_pool pool;
	};
	u32 era;
	u64 id;
	struct te_user *user;
	kuid_t maker;
	wait_queue_head_t wait;
	atomic_t files;
	atomic_long_t closes;
	struct te_file_id id_at_birth;
	struct te_spellings spellings;
	struct te_name *name;
	struct list_head names;
	struct te_audience audience;
	struct te_gate gate;
	struct list_head in_list;
	u8 slots[];
};

static inline struct te_resource *te_resource_of(struct te_object *object)
{
	return container_of(object, struct te_resource, object);
}

/* registry.c */
struct te_resource *te_resource_new(enum te_kind kind, u32 slots);
struct te_resource *te_resource_open(struct file *file, enum te_kind kind,
				     u32 slots, int mask);
int te_resource_find(const struct path *path, enum te_kind kind,
		     struct te_resource **found);
struct te_resource *te_next_resource(struct te_resource *previous);
struct te_name *te_resource_name(struct te_resource *resource);
bool te_resource_has_file(struct te_resource *resource,
			  const struct path *path);
bool te_pool_still_admits(struct te_resource *resource,
			  const struct cred *cred);

/* What becomes of a pool when another file is opened at its path. */
enum te_verdict {
	/* The file names it too. */
	TE_POOL_PASSES,
	/* The path leads to it no more. */
	TE_POOL_YIELDS,
	/* Neither, for as long as it is held. */
	TE_POOL_BARS,
};

/**
 * struct te_claim - a file at the path of a pool that it does not name
 * @name: the file
 * @mask: what its opener asks for
 * @slots: the size that the opener would give a new pool, or 0
 * @gate: whom it admits
 * @contested: it names another pool, or another is held at this path
 * @narrower: it may deny somebody who has the pool open
 */
struct te_claim {
	const struct te_name *name;
	int mask;
	u32 slots;
	struct te_gate gate;
	bool contested;
	bool narrower;
};

/* succession.c */
bool te_gate_admits(const struct te_gate *gate, const struct cred *cred);
enum te_verdict te_judge_claim(struct te_claim *claim,
			       struct te_resource *resource,
			       const struct te_name *main_file);
void te_turn_strangers_away(struct te_resource *resource, struct te_gate *gate);

static inline bool te_is_held(const struct te_resource *resource)
{
	return !list_empty(&resource->pool.leases);
}

/* ending.c */
void te_endings_save(const struct te_file_id *id, const struct te_pool *pool);
void te_endings_restore(const struct te_file_id *id, struct te_pool *pool);

#endif /* TE_RESOURCE_H */
