/* SPDX-License-Identifier: GPL-2.0 */
/* Channels and pools as open files. */
#ifndef TE_FILE_H
#define TE_FILE_H

#include <linux/fs.h>
#include <linux/poll.h>

#include "names/resource.h"

/**
 * struct te_file - an open channel or pool
 * @resource: with a reference
 * @rights: TE_RIGHT_* bits; for a pool, see te_pool_rights()
 * @era: that of the pool when @rights were last right
 * @holder: whom it takes leases for, until te_holder_release(); NULL for whoever uses it
 * @unsent: a message that a continuation is to judge, held; or NULL. It changes by exchange.
 * @ring_writer: the thread whose write through io_uring has just failed; only ever compared
 * @read_lock: admits one read() at a time, and guards what follows
 * @rest: the message that a short read has begun, held
 * @offset: how much of it has been read
 */
struct te_file {
	struct te_resource *resource;
	u32 rights;
	u32 era;
	struct te_holder *holder;
	struct te_value *unsent;
	const struct task_struct *ring_writer;
	struct mutex read_lock;
	struct te_value *rest;
	u32 offset;
};

static inline bool te_must_not_wait(const struct kiocb *iocb)
{
	return (iocb->ki_flags & IOCB_NOWAIT) ||
	       (iocb->ki_filp->f_flags & O_NONBLOCK);
}

/* The rights of an open pool, with TE_AS_LOCK and TE_SHUT_OUT. */
static inline u32 te_pool_rights(struct file *file)
{
	struct te_file *open = file->private_data;
	u32 era = READ_ONCE(open->resource->era), rights;

	/* Pairs with the release below. */
	if (likely(smp_load_acquire(&open->era) == era))
		return READ_ONCE(open->rights);
	rights = READ_ONCE(open->rights) & ~TE_SHUT_OUT;
	if (!te_pool_still_admits(open->resource, file->f_cred))
		rights |= TE_SHUT_OUT;
	WRITE_ONCE(open->rights, rights);
	/* Whoever sees the era sees the rights. */
	smp_store_release(&open->era, era);
	return rights;
}

/* file.c */
int te_file_install(struct te_resource *resource, u32 rights, u32 flags,
		    struct te_holder *holder);
int te_ioctl_open(struct te_open_args __user *user_args);

/* proxy.c */
int te_ioctl_proxy(const struct te_proxy_args __user *user_args);
int te_ioctl_resize(const struct te_resize_args __user *user_args);

/* stream.c */
ssize_t te_channel_read(struct kiocb *iocb, struct iov_iter *to);
ssize_t te_channel_write(struct kiocb *iocb, struct iov_iter *from);
__poll_t te_channel_poll(struct file *file, poll_table *table);

/* lock.c */
long te_pool_ioctl(struct file *file, unsigned int command, unsigned long arg);

#endif /* TE_FILE_H */
