// SPDX-License-Identifier: GPL-2.0
/* The file operations of /dev/te. */
#include <linux/magic.h>
#include <linux/module.h>
#include <linux/net.h>
#include <linux/seq_file.h>
#include <linux/slab.h>
#include <linux/socket.h>

#include "device/device.h"
#include "engine/protocol/describe.h"
#include "files/file.h"
#include "observe/observe.h"

static int ioctl_info(struct te_info __user *user_info)
{
	struct te_info info;
	int err = te_copy_args(&info, sizeof(info), user_info);
	u32 size;

	if (err)
		return err;
	size = info.size;
	info = te_describe_limits();
	info.size = size;
	info.features |= TE_FEATURE_KEEP;
	if (IS_ENABLED(CONFIG_BPF_SYSCALL) && IS_ENABLED(CONFIG_NET))
		info.features |= TE_FEATURE_BPF;
	if (IS_ENABLED(CONFIG_IO_URING))
		info.features |= TE_FEATURE_URING;
	return copy_to_user(user_info, &info, sizeof(info)) ? -EFAULT : 0;
}

static long context_ioctl(struct file *file, unsigned int command,
			  unsigned long arg)
{
	void __user *args = (void __user *)arg;

	switch (command) {
	case TE_IOC_SYNC:
		return te_ioctl_sync(file->private_data, args, 0);
	case TE_IOC_BATCH:
		return te_ioctl_batch(file->private_data, args);
	case TE_IOC_OPEN:
		return te_ioctl_open(args);
	case TE_IOC_INFO:
		return ioctl_info(args);
	case TE_IOC_QUERY:
		return te_ioctl_query(args);
	case TE_IOC_QUERY_FILE:
		return te_ioctl_query_file(args);
	case TE_IOC_PROXY:
		return te_ioctl_proxy(args);
	case TE_IOC_RESIZE:
		return te_ioctl_resize(args);
	case TE_IOC_TETHER:
		return arg ? -EINVAL : te_ioctl_tether(file->private_data);
	case TE_IOC_UNTETHER:
		return arg ? -EINVAL : te_ioctl_untether(file->private_data);
	default:
		return -ENOTTY;
	}
}

/* Commands complete before this returns, so that a ring never has one of ours to cancel. */
static int context_uring_cmd(struct io_uring_cmd *cmd, unsigned int issue_flags)
{
	void __user *args = u64_to_user_ptr(te_uring_payload(cmd));
	struct te_context *context = cmd->file->private_data;

	/* The ring would wait for ever for us to complete it. */
	if (cmd->flags & IORING_URING_CMD_MULTISHOT)
		return -EINVAL;
	switch (cmd->cmd_op) {
	case TE_IOC_SYNC:
		return te_ioctl_sync(context, args, TE_SYNC_ASYNC);
	case TE_IOC_BATCH:
		return te_ioctl_batch(context, args);
	default:
		return -ENOTTY;
	}
}

static void context_show(struct seq_file *out, struct file *file)
{
	struct te_context *context = file->private_data;
	unsigned int syncs = 0, waiting = 0;

	spin_lock(&context->lock);
	for (struct rb_node *node = rb_first(&context->waiters); node;
	     node = rb_next(node)) {
		syncs++;
		waiting +=
			te_sync_is_waiting(&te_waiter_in_context(node)->sync);
	}
	spin_unlock(&context->lock);
	seq_printf(out, "te-kind:\tcontext\nte-syncs:\t%u\nte-waiting:\t%u\n",
		   syncs, waiting);
}

static int context_open(struct inode *inode, struct file *file)
{
	struct te_context *context =
		kzalloc(sizeof(*context), GFP_KERNEL_ACCOUNT);

	if (!context)
		return -ENOMEM;
	refcount_set(&context->refs, 1);
	spin_lock_init(&context->lock);
	INIT_LIST_HEAD(&context->ready);
	init_waitqueue_head(&context->wait);
	file->private_data = context;
	file->f_mode |= FMODE_NOWAIT;
	return stream_open(inode, file);
}

static int context_release(struct inode *inode, struct file *file)
{
	struct te_context *context = file->private_data;

	te_context_replace_kept(context, NULL);
	for (;;) {
		struct rb_node *node;

		/* The exit of a process may be discarding them too. */
		spin_lock(&context->lock);
		node = rb_first(&context->waiters);
		if (node)
			te_sync_get(&te_waiter_in_context(node)->sync);
		spin_unlock(&context->lock);
		if (!node)
			break;
		te_context_discard(te_waiter_in_context(node));
		te_waiter_put(te_waiter_in_context(node));
		cond_resched();
	}
	if (context->first)
		te_actor_put(context->first);
	if (context->other)
		te_actor_put(context->other);
	te_context_put(context);
	return 0;
}

const struct file_operations te_context_fops = {
	.owner = THIS_MODULE,
	.open = context_open,
	.release = context_release,
	.read_iter = te_context_read,
	.poll = te_context_poll,
	.unlocked_ioctl = context_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.uring_cmd = context_uring_cmd,
	.show_fdinfo = context_show,
};

/* A file that can itself hold files could come to hold the context that holds it. */
bool te_port_may_pass(struct file *file)
{
	const struct dentry *dentry = file->f_path.dentry;

	if (file->f_op == &te_context_fops)
		return false;
	if (IS_ENABLED(CONFIG_NET) && sock_from_file(file))
		return sock_from_file(file)->ops->family != PF_UNIX;
	/* Modules have no better test for a ring. The names of anonymous files never change. */
	return dentry->d_sb->s_magic != ANON_INODE_FS_MAGIC ||
	       strcmp(dentry->d_name.name, "[io_uring]");
}
