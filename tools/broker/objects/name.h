/* SPDX-License-Identifier: GPL-2.0 */
/* A file that a client has opened to name an object, and what can be learnt of it. */
#ifndef BROKER_NAME_H
#define BROKER_NAME_H

#include <limits.h>

#include "objects/file.h"
#include "objects/ledger.h"
#include "objects/resource.h"

/**
 * struct name - a file, as one user has come by it in one place
 * @file: with a reference
 * @directory: where it was then, likewise; or NULL if that is not known
 * @kind: of the object that it names
 * @id: the file, and that place
 * @directory_ino: with the next, tells two places apart whose public hashes are equal
 * @leaf_hash: of its name there
 * @place_start: the bytes of the directory that stand for that name
 * @audience: whom it admitted then
 * @granted: the TE_RIGHT_* bits that the open file grants
 * @odd_leaf: its name there ended in " (deleted)", while it was not
 * @guard: 0 once it is guarded, or why it is not
 * @resource: what it names, once it is in the registry, and with it what follows
 * @in_resource: in that one's list
 * @by_inode: in that table
 * @by_place: in that one, if it has a place
 */
struct name {
	struct file *file;
	struct file *directory;
	enum te_kind kind;
	struct file_id id;
	u64 directory_ino;
	u64 leaf_hash;
	s64 place_start;
	struct audience audience;
	u32 granted;
	bool odd_leaf;
	int guard;
	struct resource *resource;
	struct list_head in_resource;
	LIST_ENTRY(name) by_inode;
	LIST_ENTRY(name) by_place;
};

/* Takes new references to the files. Returns an error pointer if it fails. */
struct name *name_new(struct file *file, struct file *directory,
		      enum te_kind kind);
void name_free(struct name *name);

/* For chores, while the files are fixed. The first returns 0 or a negative errno. */
int name_inspect(struct name *name);
/* If @patient, it sleeps and tries again a few times while another engine has the name. */
void name_guard(struct name *name, bool patient);

/* Its path now, in PATH_MAX bytes. Returns whether it has been deleted from there. */
bool name_path(const struct name *name, char *path);

/* Whether it has been deleted from everywhere. */
bool name_is_gone(const struct name *name);

/* Whether the mode bits surely give @who all of the TE_RIGHT_* bits @rights. */
bool audience_admits(const struct audience *audience,
		     const struct credentials *who, u32 rights);

/* Whether @who could open the file by its path, as far as can be told without waiting. */
bool name_is_open_to(const struct name *name, const struct credentials *who);

#endif /* BROKER_NAME_H */
