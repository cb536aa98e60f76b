/* SPDX-License-Identifier: GPL-2.0 */
/* Channels and pools as files, and the names that they go by. */
#ifndef TE_FILE_H
#define TE_FILE_H

#include <linux/fs.h>
#include <linux/poll.h>

#include "process.h"

/* Identifies a file without pinning it. */
struct te_file_id {
	u64 ino;
	dev_t dev;
	u32 generation;
};

/**
 * struct te_name - the file that names an object
 * @path: the file
 * @id: the same, as stat() would say
 * @owner: its owner, when it was opened
 * @parent: the directory that it was in then
 * @leaf: and its name there
 */
struct te_name {
	struct path path;
	struct te_file_id id;
	kuid_t owner;
	struct dentry *parent;
	struct name_snapshot leaf;
};

/**
 * struct te_resource - the host's side of a channel or a pool
 * @object: the engine's side
 * @pool: the same, for a pool
 * @id: its number
 * @user: who made it, and pays for it
 * @wait: for poll() on a channel
 * @files: how many open files it has
 * @name: this and what follows are under the registry's lock; NULL if it is anonymous
 * @id_at_birth: the file that first named it, for traces; fixed
 * @by_inode: in the table of names
 * @by_leaf: likewise
 * @in_list: in the list of all
 * @slots: the states of a pool's slots
 */
struct te_resource {
	union {
		struct te_object object;
		struct te_pool pool;
	};
	u64 id;
	struct te_user *user;
	wait_queue_head_t wait;
	atomic_t files;
	struct te_name *name;
	struct te_file_id id_at_birth;
	struct hlist_node by_inode;
	struct hlist_node by_leaf;
	struct list_head in_list;
	u8 slots[];
};

/**
 * struct te_file - an open channel or pool
 * @resource: with a reference
 * @rights: TE_RIGHT_* bits
 * @unsent: a message that a continuation is to judge, held; or NULL. It changes by exchange.
 * @ring_writer: the thread whose write through io_uring has just failed; only ever compared
 * @read_lock: admits one read() at a time, and guards what follows
 * @rest: the message that a short read has begun, held
 * @offset: how much of it has been read
 */
struct te_file {
	struct te_resource *resource;
	u32 rights;
	struct te_value *unsent;
	const struct task_struct *ring_writer;
	struct mutex read_lock;
	struct te_value *rest;
	u32 offset;
};

static inline struct te_resource *te_resource_of(struct te_object *object)
{
	return container_of(object, struct te_resource, object);
}

static inline bool te_must_not_wait(const struct kiocb *iocb)
{
	return (iocb->ki_flags & IOCB_NOWAIT) ||
	       (iocb->ki_filp->f_flags & O_NONBLOCK);
}

/* file.c */
int te_ioctl_open(struct te_open_args __user *user_args);

/* stream.c */
ssize_t te_channel_read(struct kiocb *iocb, struct iov_iter *to);
ssize_t te_channel_write(struct kiocb *iocb, struct iov_iter *from);
__poll_t te_channel_poll(struct file *file, poll_table *table);

/* lock.c */
long te_pool_ioctl(struct file *file, unsigned int command, unsigned long arg);

/* registry.c */
struct te_resource *te_resource_open(struct file *file, enum te_kind kind,
				     u32 slots);
struct te_resource *te_next_resource(struct te_resource *previous);
bool te_resource_path(struct te_resource *resource, struct path *path,
		      struct te_file_id *id);

/* ending.c */
void te_endings_save(const struct te_file_id *id, const struct te_pool *pool);
void te_endings_restore(const struct te_file_id *id, struct te_pool *pool);

#endif /* TE_FILE_H */
