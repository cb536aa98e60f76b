// SPDX-License-Identifier: GPL-2.0
/*
 * The ioctls of a pool. An uncontended lock is so little work that copying a sync's
 * arguments in and its report out would be most of it. These have nothing to copy.
 */
#include <linux/sched/signal.h>

#include "engine/protocol/shortcut.h"
#include "files/file.h"

static __always_inline int try_step(struct te_pool *pool, u32 rights,
				    const struct te_node *node)
{
	struct te_shortcut shortcut __uninitialized;
	struct te_process *process;
	struct te_user *user;
	bool done;

	if (fatal_signal_pending(current))
		return -EAGAIN;
	if (node->op == TE_OP_TAKE)
		te_settle_pool(pool);
	process = te_known_process(&user);
	if (!process)
		return -EAGAIN;
	te_shortcut_init(&shortcut, &user->account, &process->holder, NULL);
	done = !te_process_is_doomed(process) &&
	       te_shortcut_add(&shortcut, node, &pool->object, rights) &&
	       te_shortcut_commit(&shortcut);
	te_shortcut_release(&shortcut);
	te_process_put(process);
	if (!done)
		return -EAGAIN;
	return shortcut.len ?
		       shortcut.slots[0] << TE_TAKEN_SHIFT | shortcut.aux :
		       shortcut.aux;
}

long te_pool_ioctl(struct file *file, unsigned int command, unsigned long arg)
{
	struct te_file *open = file->private_data;
	struct te_node node = { .op = TE_OP_GIVE, .arg = arg };

	switch (command) {
	case TE_IOC_TRY_TAKE:
		if (arg > 1)
			return -EINVAL;
		node.op = TE_OP_TAKE;
		node.flags = arg ? 0 : TE_NODE_SHARED;
		fallthrough;
	case TE_IOC_TRY_GIVE:
		if (open->holder)
			return -EAGAIN;
		return try_step(&open->resource->pool, te_pool_rights(file),
				&node);
	default:
		return -ENOTTY;
	}
}
