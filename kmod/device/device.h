/* SPDX-License-Identifier: GPL-2.0 */
/* The calls on an open /dev/te. */
#ifndef TE_DEVICE_H
#define TE_DEVICE_H

#include <linux/fs.h>
#include <linux/poll.h>

#include "wait/context.h"

/**
 * struct te_delivery - one attempt to hand a report to the owner
 * @to: where it goes. It is advanced only by a whole report.
 * @drop_fds: see TE_SYNC_DROP_FDS
 * @drop_bytes: see TE_SYNC_DROP_BYTES
 * @needed: set to the size of the report
 * @finished: set if that was the sync's last report
 */
struct te_delivery {
	struct iov_iter *to;
	bool drop_fds;
	bool drop_bytes;
	u64 needed;
	bool finished;
};

/* report.c */
int te_deliver(struct te_waiter *waiter, struct te_delivery *delivery);
bool te_deliver_bytes(const struct te_sync_args *args, const void *data,
		      u32 len, u32 aux);

/* command.c */
int te_ioctl_sync(struct te_context *context,
		  struct te_sync_args __user *user_args, u16 flags);
int te_ioctl_batch(struct te_context *context,
		   const struct te_batch_args __user *user_args);

/* read.c */
ssize_t te_context_read(struct kiocb *iocb, struct iov_iter *to);
__poll_t te_context_poll(struct file *file, poll_table *table);

/* tether.c */
int te_ioctl_tether(struct te_context *context);
int te_ioctl_untether(struct te_context *context);

/* device.c */
extern const struct file_operations te_context_fops;

#endif /* TE_DEVICE_H */
