/* SPDX-License-Identifier: GPL-2.0 */
/* A file that a client has opened to name an object, and what can be learnt of it. */
#ifndef BROKER_NAME_H
#define BROKER_NAME_H

#include <limits.h>

#include "base/mount.h"
#include "objects/file.h"
#include "objects/ledger.h"
#include "objects/resource.h"

/* The ways in which a pool's file is known by where it has been. */
enum site_kind {
	/* Its directory and its name there, when it was opened. */
	IN_DIRECTORY,
	/* Its path then. */
	OPENED_AT,
	/* The last path that it had, if it has been deleted from another. */
	DELETED_AT,
	NR_SITES,
};

/* @key is a hash that no client can foresee, or 0 if that is not known. */
struct site {
	u64 key;
	struct name *name;
	bool listed;
	LIST_ENTRY(site) link;
};

/**
 * struct name - a file, as one user has come by it in one place
 * @file: with a reference
 * @directory: where it was then, likewise; or NULL if that is not known
 * @anchor: for a pool, the topmost directory of its mount, likewise; or NULL
 * @opener: the process that has sent them
 * @kind: of the object that it names
 * @id: the file, and that place
 * @directory_ino: with the next, tells two places apart whose public hashes are equal
 * @leaf_hash: of its name there
 * @place_start: the bytes of the directory that stand for that name
 * @audience: whom it admitted then
 * @granted: the TE_RIGHT_* bits that the open file grants
 * @odd_leaf: its name there ended in " (deleted)", while it was not
 * @is_directory: it is one
 * @mount: for a pool, what turns its path into one within its file system
 * @sites: for a pool
 * @guard: 0 once it is guarded, or why it is not
 * @resource: what it names, once it is in the registry, and with it what follows
 * @in_resource: in that one's list
 * @by_inode: in that table
 * @by_place: in that one, if it has a place
 * @in_standing: among the pools' files that have not been seen deleted
 */
struct name {
	struct file *file;
	struct file *directory;
	struct file *anchor;
	pid_t opener;
	enum te_kind kind;
	struct file_id id;
	u64 directory_ino;
	u64 leaf_hash;
	s64 place_start;
	struct audience audience;
	u32 granted;
	bool odd_leaf;
	bool is_directory;
	struct mount_view mount;
	struct site sites[NR_SITES];
	int guard;
	struct resource *resource;
	struct list_head in_resource;
	LIST_ENTRY(name) by_inode;
	LIST_ENTRY(name) by_place;
	struct list_head in_standing;
};

/* Takes new references to the files. Returns an error pointer if it fails. */
struct name *name_new(struct file *file, struct file *directory,
		      struct file *anchor, enum te_kind kind, pid_t opener);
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
/* The same for the file @id, which was at @path and had that access control list. */
bool path_is_open_to(char *path, const struct file_id *id, u64 acl_hash,
		     const struct credentials *who);

/* Where the kernel has added " (deleted)" to @path, or NULL. */
char *deleted_suffix(char *path);

#endif /* BROKER_NAME_H */
