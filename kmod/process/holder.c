// SPDX-License-Identifier: GPL-2.0
/* Holders other than the calling process: another process, or an open file. */
#include <linux/capability.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "process/process.h"

/* Its leases guard its work, so this is the test for a debugger rather than for a signal. */
static bool is_same_user(struct task_struct *task)
{
	kuid_t uid = current_euid();
	const struct cred *cred;
	bool same;

	rcu_read_lock();
	cred = __task_cred(task);
	same = same_thread_group(task, current) ||
	       (uid_eq(uid, cred->uid) && uid_eq(uid, cred->euid) &&
		uid_eq(uid, cred->suid)) ||
	       ns_capable(cred->user_ns, CAP_SYS_PTRACE);
	rcu_read_unlock();
	return same;
}

/* With a reference, or an error pointer. */
static struct te_process *process_with(struct pid *pid)
{
	struct task_struct *task = get_pid_task(pid, PIDTYPE_TGID);
	struct te_user *user = te_current_user();
	struct te_process *process = NULL;

	if (!task)
		return ERR_PTR(-ESRCH);
	if ((task->flags & PF_KTHREAD) || !is_same_user(task))
		process = ERR_PTR(-EPERM);
	else if (user)
		process = te_task_process(pid, task, user, te_fate_attach);
	put_task_struct(task);
	if (IS_ERR_OR_NULL(process))
		return process ?: ERR_PTR(-ENOMEM);

	te_fate_catch_up(process);
	if (READ_ONCE(process->fate) < TE_EXITING)
		return process;
	te_process_put(process);
	return ERR_PTR(-ESRCH);
}

static struct te_process *process_behind(int pidfd)
{
	struct file *file = fget(pidfd);
	struct te_process *process;
	struct pid *pid;

	if (!file)
		return ERR_PTR(-EBADF);
	pid = te_pid_of_file(file);
	process = pid ? process_with(pid) : ERR_PTR(-EBADFD);
	fput(file);
	return process;
}

/**
 * te_holder_for() - find or make the holder of a descriptor from TE_IOC_PROXY
 * @pidfd: as in struct te_proxy_args
 * @file: whether it has TE_PROXY_FILE
 *
 * Return: the holder, for te_holder_release(); or an error pointer.
 */
struct te_holder *te_holder_for(int pidfd, bool file)
{
	static atomic64_t last_id;
	struct te_process *process = file && pidfd == -1 ?
					     process_with(task_tgid(current)) :
					     process_behind(pidfd);
	struct te_file_holder *holder;

	if (IS_ERR(process))
		return ERR_CAST(process);
	if (!file)
		return &process->holder;
	holder = kzalloc(sizeof(*holder), GFP_KERNEL_ACCOUNT);
	if (!holder) {
		te_process_put(process);
		return ERR_PTR(-ENOMEM);
	}
	te_holder_init(&holder->holder);
	holder->holder.is_file = true;
	refcount_set(&holder->refs, 1);
	holder->id = atomic64_inc_return(&last_id);
	holder->process = process;
	holder->hands_down = pidfd != -1;
	return &holder->holder;
}

/* A job has been cut short if the process that began it was, or the last that had the file. */
static enum te_ending ending_at_close(const struct te_process *opener)
{
	enum te_ending ending = TE_ENDED_GIVEN;

	if (current->flags & PF_EXITING)
		ending = current->signal->group_exit_code & 0x7f ?
				 TE_ENDED_KILLED :
				 TE_ENDED_EXITED;
	if (READ_ONCE(opener->task->signal->flags) & SIGNAL_GROUP_EXIT)
		ending = te_worse_ending(ending, te_ending_of(opener));
	return ending;
}

/* The descriptor that had @holder is closed for the last time. */
void te_holder_release(struct te_holder *holder)
{
	struct te_process *process = te_process_of(holder);

	if (holder->is_file)
		te_holder_close(holder,
				te_file_holder_of(holder)->hands_down ?
					&process->holder :
					NULL,
				ending_at_close(process));
	te_port_put_holder(holder);
}
