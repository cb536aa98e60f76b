/* SPDX-License-Identifier: GPL-2.0 */
/* Which names the registry knows. For registry.c alone, which holds the lock for each call. */
#ifndef TE_LOOKUP_H
#define TE_LOOKUP_H

#include "names/resource.h"

/*
 * The registry's lock is never taken for a sync, but once for a descriptor whose pool has
 * passed to another file. All users share it, so it is held for a few steps in the trees:
 * nothing under it allocates or calls a file system.
 */
extern spinlock_t te_registry_lock;

void te_unregister(struct te_name *name);
struct te_name *te_same_file(const struct te_name *name);
struct te_name *te_same_place(const struct te_name *name);
struct te_name *te_find_tenant(const struct te_name *name, bool *contested);
struct te_name *te_find_name(const struct te_name *name,
			     const struct te_audience *audience);
bool te_is_main(const struct te_name *name, const struct te_resource *resource);
void te_add_name(struct te_resource *resource, struct te_name *name,
		 bool at_its_place);
struct te_name *te_outdated_by(const struct te_name *name,
			       const struct te_resource *resource);
void te_leave_place(struct te_name *name);
bool te_leave_path(struct te_resource *pool, const struct te_name *name);

#endif /* TE_LOOKUP_H */
