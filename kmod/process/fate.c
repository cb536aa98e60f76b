// SPDX-License-Identifier: GPL-2.0
/*
 * When a process counts as dead. Its pidfds report an exit only once nothing holds
 * that up, and a tracer, a core dump, a pid namespace or a slow file can for ever.
 * So tracepoints tell of the first signs of a death, and from then on a work item
 * looks at the process from time to time. Most often the pidfds come before it does.
 */
#include <linux/pid_namespace.h>
#include <linux/sched/signal.h>

#include "engine/objects/channel.h"
#include "process/process.h"

#define FIRST_LOOK (HZ / 100)
/* The next holder should find the files of the last one closed, but not wait for ever. */
#define CLOSING_TIME HZ

/* Leases are ended in batches, with a look at the caller's deadline between them. */
#define BATCH 1024

static struct workqueue_struct *examiners;
static const struct te_fate_ops *ops;
atomic_t te_pending_exits;

/* Move @process on to @fate, unless it is that far already. From any context. */
static void advance(struct te_process *process, enum te_fate fate)
{
	unsigned long flags;
	enum te_fate old;

	raw_spin_lock_irqsave(&process->fate_lock, flags);
	old = process->fate;
	if (old >= fate ||
	    (old == TE_ALIVE && !refcount_inc_not_zero(&process->refs)))
		goto unlock;
	if (old < TE_EXITING)
		process->fate_since = jiffies;
	if (old < TE_EXITING && fate >= TE_EXITING)
		atomic_inc(&te_pending_exits);
	WRITE_ONCE(process->fate, fate);

	/* An examiner that is running takes this lock before it decides what is next. */
	if (old == TE_ALIVE || cancel_delayed_work(&process->examiner))
		queue_delayed_work(examiners, &process->examiner,
				   fate == TE_DEAD ? 0 : FIRST_LOOK);
unlock:
	raw_spin_unlock_irqrestore(&process->fate_lock, flags);
}

static bool is_exiting(const struct te_process *process)
{
	return READ_ONCE(process->task->signal->flags) & SIGNAL_GROUP_EXIT;
}

static bool kills(struct sighand_struct *sighand, int sig)
{
	lockdep_assert_held(&sighand->siglock);
	return !sig_kernel_ignore(sig) && !sig_kernel_stop(sig) &&
	       sighand->action[sig - 1].sa.sa_handler == SIG_DFL;
}

/* Whether a signal that has been sent will kill the process as soon as it runs. */
static bool has_fatal_signal(struct te_process *process,
			     struct sighand_struct *sighand)
{
	struct signal_struct *signal = process->task->signal;
	sigset_t deadly = {}, open = {}, swallowed = {}, set;
	struct task_struct *thread;

	lockdep_assert_held(&sighand->siglock);
	if (signal->flags & SIGNAL_UNKILLABLE)
		return false;
	__for_each_thread(signal, thread)
	{
		if (thread->flags & PF_EXITING)
			continue;
		if (thread == READ_ONCE(process->struck))
			return true;
		sigandnsets(&set, &signal->shared_pending.signal,
			    &thread->blocked);
		/* A tracer decides on what its thread takes, and sigwait() accepts it. */
		if (thread->ptrace || !sigisemptyset(&thread->real_blocked)) {
			sigorsets(&swallowed, &swallowed, &set);
			continue;
		}
		sigorsets(&open, &open, &set);
		sigandnsets(&set, &thread->pending.signal, &thread->blocked);
		sigorsets(&deadly, &deadly, &set);
	}
	sigandnsets(&open, &open, &swallowed);
	sigorsets(&deadly, &deadly, &open);
	/* Short of a group exit, this one is from exec(), and spares the process. */
	sigdelset(&deadly, SIGKILL);

	for (int sig = 1; sig <= _NSIG; sig++) {
		if (sigismember(&deadly, sig) && kills(sighand, sig))
			return true;
	}
	return false;
}

/* lock_task_sighand() is not exported. Any thread will do that has not been released. */
static bool is_threat_real(struct te_process *process)
{
	struct task_struct *thread;
	bool real = true, locked = false;

	rcu_read_lock();
	__for_each_thread(process->task->signal, thread)
	{
		struct sighand_struct *sighand =
			rcu_dereference(thread->sighand);
		unsigned long flags;

		if (!sighand)
			continue;
		spin_lock_irqsave(&sighand->siglock, flags);
		locked = sighand == rcu_access_pointer(thread->sighand);
		if (locked)
			real = is_exiting(process) ||
			       has_fatal_signal(process, sighand);
		spin_unlock_irqrestore(&sighand->siglock, flags);
		if (locked)
			break;
	}
	rcu_read_unlock();
	return real;
}

/* te_process_is_doomed(), for one that is not TE_ALIVE. */
bool te_process_check_doom(struct te_process *process)
{
	unsigned long flags;

	if (READ_ONCE(process->fate) >= TE_EXITING)
		return true;
	if (!is_threat_real(process))
		return false;
	raw_spin_lock_irqsave(&process->fate_lock, flags);
	process->passed_over = true;
	raw_spin_unlock_irqrestore(&process->fate_lock, flags);
	/* The examiner may have stopped meanwhile, and has to see whether it survives. */
	advance(process, TE_THREATENED);
	return true;
}

/* Whether @thread has ended, or is in its exit and waits there for somebody else. */
static bool has_finished(struct task_struct *thread, bool overdue)
{
	struct pid_namespace *ns;

	if (READ_ONCE(thread->exit_state))
		return true;
	if (!(READ_ONCE(thread->flags) & (PF_POSTCOREDUMP | PF_DUMPCORE)) ||
	    task_is_running(thread))
		return false;
	if (overdue || task_is_traced(thread) ||
	    READ_ONCE(thread->signal->core_state))
		return true;
	ns = task_active_pid_ns(thread);
	return ns && READ_ONCE(ns->child_reaper) == thread &&
	       !(READ_ONCE(ns->pid_allocated) & PIDNS_ADDING);
}

/* Bring the fate of a process up to date. Returns whether it is dead. */
static bool look_at(struct te_process *process)
{
	struct task_struct *thread;
	bool finished = true, overdue;

	if (!is_exiting(process))
		return false;
	advance(process, TE_EXITING);
	overdue = time_after_eq(jiffies,
				READ_ONCE(process->fate_since) + CLOSING_TIME);
	rcu_read_lock();
	__for_each_thread(process->task->signal, thread)
	{
		finished = has_finished(thread, overdue);
		if (!finished)
			break;
	}
	rcu_read_unlock();
	if (finished)
		advance(process, TE_DEAD);
	return READ_ONCE(process->fate) == TE_DEAD;
}

/* For a process that is exiting. */
enum te_ending te_ending_of(const struct te_process *process)
{
	return process->task->signal->group_exit_code & 0x7f ? TE_ENDED_KILLED :
							       TE_ENDED_EXITED;
}

static void leave_queues(struct te_process *process)
{
	te_holder_leave_queues(&process->holder,
			       !process->task->signal->group_exit_code);
}

/* This has a reference to the process, which it puts unless it is to run again. */
static void examine(struct work_struct *work)
{
	struct te_process *process = container_of(to_delayed_work(work),
						  struct te_process, examiner);
	bool spared = !look_at(process) && !is_threat_real(process);
	bool passed_over = false;
	enum te_fate fate;

	raw_spin_lock_irq(&process->fate_lock);
	if (spared && process->fate == TE_THREATENED) {
		WRITE_ONCE(process->fate, TE_ALIVE);
		swap(passed_over, process->passed_over);
	}
	fate = process->fate;
	if (fate == TE_THREATENED || fate == TE_EXITING)
		queue_delayed_work(examiners, &process->examiner,
				   clamp_t(unsigned long,
					   jiffies - process->fate_since,
					   FIRST_LOOK, CLOSING_TIME / 2));
	raw_spin_unlock_irq(&process->fate_lock);

	if (fate == TE_ALIVE) {
		/* A signal that came since the last look has found it threatened already. */
		if (is_threat_real(process))
			advance(process, TE_THREATENED);
		else
			WRITE_ONCE(process->struck, NULL);
		if (passed_over)
			ops->survived(process);
		te_process_put(process);
	} else if (fate == TE_DEAD) {
		ops->died(process);
		leave_queues(process);
		te_holder_exit(&process->holder, te_ending_of(process));
		te_process_put(process);
		atomic_dec_return_release(&te_pending_exits);
	}
}

/* Runs with interrupts off, and before the parent can learn of the exit. */
static int on_pidfd(struct wait_queue_entry *entry, unsigned int mode,
		    int flags, void *key)
{
	struct te_process *process =
		container_of(entry, struct te_process, exit_hook);

	if (!atomic_read(&process->task->signal->live))
		advance(process, TE_DEAD);
	return 0;
}

void te_fate_attach(struct te_process *process)
{
	raw_spin_lock_init(&process->fate_lock);
	INIT_DELAYED_WORK(&process->examiner, examine);
	init_waitqueue_func_entry(&process->exit_hook, on_pidfd);
	add_wait_queue(&process->pid->wait_pidfd, &process->exit_hook);
}

/* For a process that another has brought to our notice, perhaps after the signs of its end. */
void te_fate_catch_up(struct te_process *process)
{
	/* Either the hooks see the process, or this sees what they have missed. */
	smp_mb();
	if (!atomic_read(&process->task->signal->live))
		advance(process, TE_DEAD);
	else if (is_exiting(process))
		advance(process, TE_EXITING);
	else if (is_threat_real(process))
		advance(process, TE_THREATENED);
}

/* @task may be about to die. It has taken a fatal signal if it is @struck. */
static void suspect(struct task_struct *task, bool struck)
{
	bool exiting = READ_ONCE(task->signal->flags) & SIGNAL_GROUP_EXIT;
	struct te_process *process;

	rcu_read_lock();
	process = te_lookup_process(task_tgid(task));
	if (process && struck)
		WRITE_ONCE(process->struck, task);
	if (process)
		advance(process, exiting ? TE_EXITING : TE_THREATENED);
	rcu_read_unlock();
}

static void on_signal_sent(void *data, int sig, struct kernel_siginfo *info,
			   struct task_struct *task, int group, int result)
{
	if (kills(unrcu_pointer(task->sighand), sig))
		suspect(task, false);
}

/* A signal that has been taken is no longer pending, and the exit has yet to begin. */
static void on_signal_taken(void *data, int sig, struct kernel_siginfo *info,
			    struct k_sigaction *action)
{
	if (kills(unrcu_pointer(current->sighand), sig))
		suspect(current, sig != SIGKILL);
}

static void on_thread_exit(void *data, TE_PROCESS_EXIT_ARGS)
{
	if (READ_ONCE(current->signal->flags) & SIGNAL_GROUP_EXIT)
		suspect(current, false);
}

static struct te_process *dead_holder_of(struct te_pool *pool)
{
	struct te_process *dead = NULL, *last = NULL;
	struct te_lease *lease;

	spin_lock(&pool->object.lock);
	list_for_each_entry(lease, &pool->leases, in_pool) {
		struct te_process *process = te_process_of(lease->holder);

		if (lease->holder->is_file)
			continue;
		if (process != last && READ_ONCE(process->fate) != TE_ALIVE &&
		    look_at(process)) {
			refcount_inc(&process->refs);
			dead = process;
			break;
		}
		last = process;
	}
	spin_unlock(&pool->object.lock);
	return dead;
}

/*
 * Whoever has waited for a holder must then find its lease ended. The examiner may have
 * much else to do first, so the caller ends those on @pool itself, until @deadline.
 */
void te_settle_pool_until(struct te_pool *pool, u64 deadline)
{
	struct te_process *dead;
	u32 ended = 0;

	while (te_exits_pending() && (dead = dead_holder_of(pool))) {
		leave_queues(dead);
		ended += te_holder_leave_pool(&dead->holder, pool,
					      te_ending_of(dead), BATCH);
		te_process_put(dead);
		if (fatal_signal_pending(current) ||
		    (ended >= BATCH && ktime_get_ns() >= deadline))
			break;
		cond_resched();
	}
}

static struct te_process *dead_borrower_of(struct te_object *channel)
{
	struct te_process *dead = NULL, *last = NULL;
	struct te_loan *loan;

	spin_lock(&channel->lock);
	list_for_each_entry(loan, &te_queue_of(channel)->loans, in_queue) {
		struct te_process *process =
			container_of(loan->holder, struct te_process, holder);

		if (process != last && READ_ONCE(process->fate) != TE_ALIVE &&
		    look_at(process)) {
			refcount_inc(&process->refs);
			dead = process;
			break;
		}
		last = process;
	}
	spin_unlock(&channel->lock);
	return dead;
}

/* The same for the messages of @channel that the dead have on lease. */
void te_end_dead_loans(struct te_object *channel)
{
	struct te_process *dead;

	while (READ_ONCE(te_queue_of(channel)->nr_loans) &&
	       !fatal_signal_pending(current) &&
	       (dead = dead_borrower_of(channel))) {
		leave_queues(dead);
		te_process_put(dead);
	}
}

/* Modules can reach these by name only. */
static struct hook {
	const char *name;
	void *probe;
	struct tracepoint *tracepoint;
} hooks[] = {
	{ "signal_generate", on_signal_sent },
	{ "signal_deliver", on_signal_taken },
	{ "sched_process_exit", on_thread_exit },
};

static void attach_hook(struct tracepoint *tracepoint, void *first_error)
{
	int *err = first_error;

	for (int i = 0; i < ARRAY_SIZE(hooks) && !*err; i++) {
		if (strcmp(tracepoint->name, hooks[i].name))
			continue;
		*err = tracepoint_probe_register(tracepoint, hooks[i].probe,
						 NULL);
		if (!*err)
			hooks[i].tracepoint = tracepoint;
	}
}

int te_fates_init(const struct te_fate_ops *fate_ops)
{
	int err = 0;

	ops = fate_ops;
	examiners = alloc_workqueue("te_exit", WQ_UNBOUND, 0);
	if (!examiners)
		return -ENOMEM;
	if (IS_ENABLED(CONFIG_TRACEPOINTS))
		for_each_kernel_tracepoint(attach_hook, &err);
	if (err)
		te_fates_exit();
	return err;
}

void te_fates_exit(void)
{
	for (int i = 0; i < ARRAY_SIZE(hooks); i++) {
		if (IS_ENABLED(CONFIG_TRACEPOINTS) && hooks[i].tracepoint)
			tracepoint_probe_unregister(hooks[i].tracepoint,
						    hooks[i].probe, NULL);
	}
	tracepoint_synchronize_unregister();
	destroy_workqueue(examiners);
}
