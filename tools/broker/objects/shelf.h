/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A named channel goes with its last user, but its messages last as long as its file. They
 * wait on a shelf, which the next channel of that file takes them from. Each refers to the
 * process that has posted it, so the broker does not count as idle meanwhile.
 */
#ifndef BROKER_SHELF_H
#define BROKER_SHELF_H

#include "objects/name.h"

/**
 * struct shelf - the messages of one file
 * @queue: the messages
 * @id: the number that their channel had
 * @user: who had brought the file, and pays for the shelf
 * @file_id: the file
 * @audience: whom it admitted then
 * @path: where it was then; or NULL, for lack of memory
 * @file: the same file, if it is still open; or NULL
 * @watch: the inotify watch on it, or -1
 * @in_list: in the list of all
 * @by_inode: in that table
 * @by_watch: in that one, if it has a watch
 */
struct shelf {
	struct te_queue queue;
	u64 id;
	struct user *user;
	struct file_id file_id;
	struct audience audience;
	char *path;
	struct file *file;
	int watch;
	struct list_head in_list;
	LIST_ENTRY(shelf) by_inode;
	LIST_ENTRY(shelf) by_watch;
};

extern struct list_head shelves;

/* For a channel that has lost its last reference, with its main @name. */
void shelve(struct resource *channel, const struct name *name);

/* For a channel that is being opened by the file @id. */
void unshelve(struct resource *channel, const struct file_id *id);

/* NULL if that file has none. */
struct shelf *shelf_find(const struct file_id *id);

#endif /* BROKER_SHELF_H */
