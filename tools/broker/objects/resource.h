/* SPDX-License-Identifier: GPL-2.0 */
/* The broker's side of a channel or a pool. */
#ifndef BROKER_RESOURCE_H
#define BROKER_RESOURCE_H

#include "base/process.h"
#include "engine/objects/channel.h"

/* Whom a file admits. Nothing here knows who is in a group, or what an access list says. */
struct audience {
	uid_t uid;
	gid_t gid;
	mode_t mode;
	u64 acl_hash;
};

/**
 * struct gate - whose handles are still good, of a pool that has passed to another file
 * @audience: whom that file admits
 * @opener: somebody else whom it does, perhaps by an access control list
 * @shut: nobody's are, for the pool has lost its path
 */
struct gate {
	struct audience audience;
	uid_t opener;
	bool shut;
};

/**
 * struct resource - a channel or a pool
 * @object: the engine's side
 * @channel: the same, for a channel
 * @pool: and for a pool
 * @kind: which of them
 * @id: its number in queries
 * @user: who made it, and pays for it
 * @on_free: called first when the last reference has gone, unless NULL
 * @names: the files that name it, the main one first
 * @audience: all whom they have admitted
 * @era: counts the changes of @gate
 * @gate: unless @era is 0
 * @watches: the syncs that wait for one of its handles to be ready
 * @in_list: in the list of all
 * @shown_in: scratch: the latest query that has shown it
 * @slots: the states of a pool's slots
 */
struct resource {
	union {
		struct te_object object;
		struct te_channel channel;
		struct te_pool pool;
	};
	enum te_kind kind;
	u64 id;
	struct user *user;
	void (*on_free)(struct resource *resource);
	struct list_head names;
	struct audience audience;
	u32 era;
	struct gate gate;
	struct list_head watches;
	struct list_head in_list;
	u64 shown_in;
	u8 slots[];
};

/* Oldest first. */
extern struct list_head resources;

static inline struct resource *resource_of(struct te_object *object)
{
	return container_of(object, struct resource, object);
}

/* With a reference, or an error pointer. @slots is 0 for a channel. */
struct resource *resource_new(struct user *user, enum te_kind kind, u32 slots,
			      bool named);

/* Never 0, and unlike the id not that of an object of an earlier broker. */
u64 resource_key(const struct resource *resource);

#endif /* BROKER_RESOURCE_H */
