// SPDX-License-Identifier: GPL-2.0
/*
 * Whether a process cannot run until somebody else lets it. These take no lock, so a halt that
 * begins at this very moment may be missed, which is as if it had begun a moment later.
 */
#include <linux/freezer.h>

#include "process/process.h"

/* The last of these stays set for as long as a cgroup of version 2 is frozen. */
#define HALTING                                                 \
	(JOBCTL_STOPPED | JOBCTL_TRACED | JOBCTL_PENDING_MASK | \
	 JOBCTL_TRAP_FREEZE)

/* Whether a signal that has been sent will stop @task as soon as it runs. */
static bool has_stop_signal(struct task_struct *task)
{
	unsigned long pending =
		(READ_ONCE(task->pending.signal.sig[0]) |
		 READ_ONCE(task->signal->shared_pending.signal.sig[0])) &
		~READ_ONCE(task->blocked.sig[0]) & SIG_KERNEL_STOP_MASK;
	struct sighand_struct *sighand;
	bool stops = false;
	unsigned int bit;

	if (likely(!pending))
		return false;
	rcu_read_lock();
	sighand = rcu_dereference(task->sighand);
	for_each_set_bit(bit, &pending, BITS_PER_LONG)
		stops |= sighand &&
			 READ_ONCE(sighand->action[bit].sa.sa_handler) ==
				 SIG_DFL;
	rcu_read_unlock();
	return stops;
}

/* A thread that asks for itself is running, whatever is about to happen to it. */
bool te_thread_is_halted(struct task_struct *task)
{
	return task != current && ((READ_ONCE(task->jobctl) & HALTING) ||
				   freezing(task) || has_stop_signal(task));
}

/* Whether it has a thread left, and all of them are halted. */
bool te_process_is_halted(const struct te_process *process)
{
	struct task_struct *thread;
	bool halted = false;

	rcu_read_lock();
	__for_each_thread(process->task->signal, thread)
	{
		if (READ_ONCE(thread->flags) & PF_EXITING)
			continue;
		halted = te_thread_is_halted(thread);
		if (!halted)
			break;
	}
	rcu_read_unlock();
	return halted;
}
