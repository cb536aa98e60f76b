/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TE_SIGHT_H
#define TE_SIGHT_H

#include "names/shelf.h"

/**
 * struct te_sight - a named object, as the caller of a query sees it
 * @resource: the object
 * @name: its main file
 * @path: the caller's path to it, or else the best there is
 * @flags: TE_OBJECT_DELETED or TE_OBJECT_UNREACHABLE, if either is true of @path
 */
struct te_sight {
	struct te_resource *resource;
	struct te_name *name;
	const char *path;
	u32 flags;
};

bool te_see(struct te_sight *sight, char *buffer);
bool te_see_at(struct te_sight *sight, const struct path *path, char *buffer);
bool te_see_shelf(const struct te_shelf_label *label, const char *text,
		  u32 *flags);
bool te_may_open(const struct path *path);

#endif /* TE_SIGHT_H */
