/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which file names which object.
 *
 * An object is found by the inode of any file that it was opened by. So that replacing a
 * file cannot split its users into two camps, a channel is also found by a place where such
 * a file was deleted, if the new file there has the same owner. A pool is found by any place
 * or path where such a file has been, whoever has put another there. The latest such
 * successor is the object's main name. Three rules keep that from giving away a right:
 *
 *  - Whoever comes by another file must be admitted by the main one too.
 *  - A channel passes only to a file that admits all who may have it open.
 *  - A pool passes only as succession.h allows, and shuts out whom the new file denies.
 */
#ifndef BROKER_REGISTRY_H
#define BROKER_REGISTRY_H

#include "objects/name.h"

/**
 * struct opening - who wants an object, and how
 * @process: who asks
 * @credentials: and as whom
 * @rights: the TE_RIGHT_* bits that are wanted
 * @slots: the size of the pool if it is new, or 0 to make none (ESRCH)
 */
struct opening {
	const struct process *process;
	const struct credentials *credentials;
	u32 rights;
	u32 slots;
};

/*
 * Finds or makes the object that an inspected name leads to. If it keeps *@opened it sets
 * that to NULL. Returns the object with a reference, or an error pointer, of which
 * -EINPROGRESS asks for name_guard() and another call.
 */
struct resource *registry_open(struct name **opened,
			       const struct opening *opening);

/* What the name would lead @who to, with no new reference; NULL if that is not in use. */
struct resource *registry_find(const struct name *name,
			       const struct credentials *who);

static inline struct name *main_name(const struct resource *resource)
{
	return list_first_entry(&resource->names, struct name, in_resource);
}

/* The latest name of @resource that @user has brought, or NULL. */
struct name *name_from(const struct resource *resource,
		       const struct user *user);

#endif /* BROKER_REGISTRY_H */
