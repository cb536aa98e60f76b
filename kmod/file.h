/* SPDX-License-Identifier: GPL-2.0 */
/* Channels and pools as files, and the names that they go by. */
#ifndef TE_FILE_H
#define TE_FILE_H

#include <linux/fs.h>
#include <linux/poll.h>

#include "engine/objects/channel.h"
#include "name.h"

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

#endif /* TE_FILE_H */
