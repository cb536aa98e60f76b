// SPDX-License-Identifier: GPL-2.0
/* TE_IOC_SYNC: carry out one command, and wait for one report. TE_IOC_BATCH repeats it. */
#include <linux/sched/signal.h>
#include <linux/uaccess.h>

#include "device/device.h"
#include "engine/protocol/shortcut.h"

#define SYNC_FLAGS                                                             \
	(TE_SYNC_ASYNC | TE_SYNC_NOWAIT | TE_SYNC_DROP_FDS | TE_SYNC_AT_ONCE | \
	 TE_SYNC_DROP_BYTES | TE_SYNC_KEEP)

static bool may_report_now(const struct te_sync_args *args)
{
	return !(args->flags & TE_SYNC_ASYNC) ||
	       (args->flags & TE_SYNC_AT_ONCE);
}

/* A partner's earlier message may be waiting for read(), and this one must not overtake it. */
static bool is_next_report(const struct te_context *context,
			   const struct te_sync_args *args)
{
	return !(args->flags & TE_SYNC_ASYNC) ||
	       list_empty_careful(&context->ready);
}

static __always_inline bool add_step(struct te_shortcut *shortcut,
				     const struct te_node *node, struct fd fd)
{
	struct te_object *object;
	u32 rights = 0;

	if (!fd_file(fd) || (node->op == TE_OP_TAKE && te_exits_pending()))
		return false;
	object = te_port_file_object(fd_file(fd), &rights);
	te_settle_queue(object);
	if (object && te_port_file_holder(fd_file(fd)))
		return false;
	return te_shortcut_add(shortcut, node, object, rights);
}

/* Commit a straight event on the spot, if it can. See struct te_shortcut. */
static noinline_for_stack bool take_shortcut(struct te_context *context,
					     struct te_actor *actor,
					     const struct te_sync_args *args)
{
	const struct te_node *steps[TE_STRAIGHT_STEPS] __uninitialized;
	struct te_node nodes[TE_STRAIGHT_NODES] __uninitialized;
	struct fd fds[TE_STRAIGHT_STEPS] __uninitialized;
	struct te_shortcut shortcut __uninitialized;
	u32 count, held;
	bool done;

	if (args->nr_nodes > TE_STRAIGHT_NODES || !may_report_now(args) ||
	    te_copy_in(nodes, u64_to_user_ptr(args->nodes),
		       args->nr_nodes * sizeof(*nodes)))
		return false;
	count = te_straight_steps(nodes, args->nr_nodes, steps);
	te_shortcut_init(&shortcut, &actor->user->account,
			 &actor->process->holder, &actor->identity);
	for (held = 0, done = count; done && held < count; held++) {
		fds[held] = fdget(steps[held]->fd);
		done = add_step(&shortcut, steps[held], fds[held]);
	}
	done = done && is_next_report(context, args) &&
	       !te_context_has_id(context, args->id) &&
	       te_deliver_bytes(args, shortcut.data, shortcut.len,
				shortcut.aux) &&
	       !fatal_signal_pending(current) &&
	       !te_process_is_doomed(actor->process) &&
	       te_shortcut_commit(&shortcut);
	te_shortcut_release(&shortcut);
	while (held)
		fdput(fds[--held]);
	return done;
}

static inline struct te_waiter *start(struct te_context *context,
				      const struct te_sync_args *args)
{
	struct te_actor *actor = te_context_actor(context);
	bool keep = args->flags & TE_SYNC_KEEP;
	struct te_waiter *waiter;
	int err;

	if (IS_ERR(actor))
		return ERR_CAST(actor);
	if (take_shortcut(context, actor, args)) {
		te_actor_put(actor);
		return NULL;
	}
	waiter = keep ? te_context_restart(context, actor, args) : NULL;
	if (waiter) {
		te_actor_put(actor);
		return waiter;
	}
	waiter = te_waiter_new(actor, args->deadline);
	if (IS_ERR(waiter))
		return waiter;
	err = te_sync_load(&waiter->sync, args->nodes, args->nr_nodes) ?:
		      te_context_add(context, waiter, args->id);
	if (err) {
		te_waiter_put(waiter);
		return ERR_PTR(err);
	}
	if (keep)
		te_waiter_start_kept(waiter);
	else
		te_waiter_start(waiter);
	return waiter;
}

/* Returns the sync, attended; NULL if it has been reported; or an error if nothing was done. */
static struct te_waiter *carry_out(struct te_context *context,
				   const struct te_sync_args *args)
{
	struct te_waiter *waiter;
	int err = 0;

	if (args->command == TE_SYNC_START)
		return start(context, args);
	waiter = te_context_attend(context, args->id);
	if (IS_ERR(waiter))
		return waiter;

	if (args->command == TE_SYNC_ANSWER) {
		te_watches_refresh(waiter);
		err = te_sync_resume(&waiter->sync, args->nodes,
				     args->nr_nodes);
	} else if (args->command == TE_SYNC_CANCEL) {
		te_sync_abort(&waiter->sync, -ECANCELED);
	}
	if (!err)
		return waiter;
	te_context_leave(waiter, TE_OWNER_BUSY);
	return ERR_PTR(err);
}

/* Whether the pending signals will do no more than hold up the call, and then restart it. */
static bool will_restart(void)
{
	struct sighand_struct *sighand = unrcu_pointer(current->sighand);
	bool restart = !fatal_signal_pending(current);
	sigset_t pending;

	spin_lock_irq(&sighand->siglock);
	sigorsets(&pending, &current->pending.signal,
		  &current->signal->shared_pending.signal);
	sigandnsets(&pending, &pending, &current->blocked);
	for (int signal = 1; signal <= _NSIG && restart; signal++) {
		const struct sigaction *action =
			&sighand->action[signal - 1].sa;

		if (!sigismember(&pending, signal) ||
		    action->sa_handler == SIG_IGN)
			continue;
		if (action->sa_handler == SIG_DFL)
			restart = !sig_kernel_coredump(signal) ||
				  current->ptrace;
		else
			restart = action->sa_flags & SA_RESTART;
	}
	spin_unlock_irq(&sighand->siglock);
	return restart;
}

/* Most results are a few bytes, and need none of te_deliver()'s generality. */
static int deliver(struct te_waiter *waiter, struct te_delivery *delivery,
		   const struct te_sync_args *args)
{
	const struct te_result *result = &waiter->sync.result;
	const struct te_entry *last = &result->last;

	if (te_sync_is_waiting(&waiter->sync) &&
	    !te_graph_has(waiter->sync.graph, TE_OP_CALL))
		return -EAGAIN;
	if (te_sync_state(&waiter->sync) != TE_COMMITTED || result->nr_marks ||
	    result->failed || last->has_sender ||
	    te_value_nr_fds(last->value) ||
	    !te_deliver_bytes(args, te_value_data(last->value),
			      te_value_len(last->value), last->aux))
		return te_deliver(waiter, delivery);
	delivery->finished = true;
	return 0;
}

static int await_report(struct te_waiter *waiter, struct te_delivery *delivery,
			const struct te_sync_args *args,
			struct te_sync_args __user *user_args)
{
	for (;;) {
		int err;

		if (te_sync_is_waiting(&waiter->sync))
			te_waiter_work(waiter);
		err = deliver(waiter, delivery, args);
		if (err != -EAGAIN || delivery->finished ||
		    (args->flags & TE_SYNC_NOWAIT))
			return err;
		if (!te_waiter_sleep(waiter))
			continue;

		if (will_restart() &&
		    !put_user(TE_SYNC_WAIT, &user_args->command))
			return -ERESTARTSYS;
		/* If it has committed after all, the next turn reports that. */
		te_sync_abort(&waiter->sync, -EINTR);
	}
}

/* @flags are added to the caller's. */
int te_ioctl_sync(struct te_context *context,
		  struct te_sync_args __user *user_args, u16 flags)
{
	struct te_delivery delivery = {};
	struct te_sync_args args __uninitialized;
	struct iov_iter to __uninitialized;
	struct te_waiter *waiter;
	int err;

	err = te_copy_args(&args, sizeof(args), user_args);
	if (err)
		return err;
	args.flags |= flags;
	if (args.command > TE_SYNC_CANCEL || (args.flags & ~SYNC_FLAGS))
		return -EINVAL;

	waiter = carry_out(context, &args);
	if (!waiter)
		return args.flags & TE_SYNC_ASYNC ? TE_SYNC_DONE : 0;
	if (IS_ERR(waiter))
		return PTR_ERR(waiter);
	if (args.flags & TE_SYNC_ASYNC) {
		set_bit(TE_BIT_ASYNC, &waiter->flags);
		te_context_leave(waiter, TE_OWNER_BUSY);
		return 0;
	}

	iov_iter_ubuf(&to, ITER_DEST, u64_to_user_ptr(args.buf), args.buf_len);
	delivery.to = &to;
	delivery.drop_fds = args.flags & TE_SYNC_DROP_FDS;
	delivery.drop_bytes = args.flags & TE_SYNC_DROP_BYTES;
	err = await_report(waiter, &delivery, &args, user_args);
	if (delivery.finished)
		te_context_finish(waiter);
	else
		te_context_leave(waiter, err == -ERESTARTSYS ? TE_OWNER_AWAY :
							       TE_OWNER_BUSY);
	if (!err || delivery.finished || err == -ERESTARTSYS)
		return err;

	if (put_user(TE_SYNC_WAIT, &user_args->command) ||
	    (err == -ENOBUFS && put_user(min_t(u64, delivery.needed, U32_MAX),
					 &user_args->buf_len)))
		return -EFAULT;
	return err;
}

int te_ioctl_batch(struct te_context *context,
		   const struct te_batch_args __user *user_args)
{
	struct te_batch_entry __user *entry;
	struct te_batch_args args;
	int err = te_copy_args(&args, sizeof(args), user_args);

	if (err)
		return err;
	if (args.nr_entries > TE_BATCH_MAX)
		return -E2BIG;
	entry = u64_to_user_ptr(args.entries);
	for (u32 i = 0; i < args.nr_entries; i++, entry++) {
		u64 address;
		s64 result;

		if (te_copy_in(&address, &entry->args, sizeof(address)))
			return -EFAULT;
		result = te_ioctl_sync(context, u64_to_user_ptr(address),
				       TE_SYNC_ASYNC);
		if (te_copy_out(&entry->result, &result, sizeof(result)))
			return -EFAULT;
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return 0;
}
