/* SPDX-License-Identifier: GPL-2.0 */
/* Every channel and pool, and the names that it goes by. */
#ifndef TE_RESOURCE_H
#define TE_RESOURCE_H

#include "engine/objects/channel.h"
#include "names/name.h"

/**
 * struct te_resource - the host's side of a channel or a pool
 * @object: the engine's side
 * @channel: the same, for a channel
 * @pool: the same, for a pool
 * @id: its number
 * @user: who made it, and pays for it
 * @maker: the effective uid that made it
 * @wait: for poll() on a channel
 * @files: how many open files it has
 * @id_at_birth: the file that first named it, for traces
 * @spellings: the paths that it was opened by
 * @name: its main file, or NULL. This and what follows are under the registry's lock.
 * @names: all of its files, each with a reference
 * @audience: who may have it open
 * @in_list: in the list of all
 * @slots: the states of a pool's slots
 */
struct te_resource {
	union {
		struct te_object object;
		struct te_channel channel;
		struct te_pool pool;
	};
	u64 id;
	struct te_user *user;
	kuid_t maker;
	wait_queue_head_t wait;
	atomic_t files;
	struct te_file_id id_at_birth;
	struct te_spellings spellings;
	struct te_name *name;
	struct list_head names;
	struct te_audience audience;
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

/* ending.c */
void te_endings_save(const struct te_file_id *id, const struct te_pool *pool);
void te_endings_restore(const struct te_file_id *id, struct te_pool *pool);

#endif /* TE_RESOURCE_H */
