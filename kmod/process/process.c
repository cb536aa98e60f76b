// SPDX-License-Identifier: GPL-2.0
/* The table of the processes that use te. */
#include <linux/cred.h>
#include <linux/hashtable.h>
#include <linux/module.h>
#include <linux/pid.h>
#include <linux/rculist.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "process/process.h"

/*
 * Guards @processes, and changes to @table, which is read under RCU. It is taken when
 * a process first needs its structure, and when it no longer does.
 */
static DEFINE_SPINLOCK(table_lock);
static DEFINE_HASHTABLE(table, 10);
static LIST_HEAD(processes);

/* The last reference is gone. Until it has left the table, lookups pass it by. */
void te_process_free(struct te_process *process)
{
	spin_lock(&table_lock);
	hash_del_rcu(&process->in_table);
	list_del(&process->in_list);
	spin_unlock(&table_lock);

	remove_wait_queue(&process->pid->wait_pidfd, &process->exit_hook);
	put_pid(process->pid);
	put_task_struct(process->task);
	kfree_rcu(process, rcu);
	/* The caller is in a file operation, or in work that unloading waits for. */
	module_put(THIS_MODULE);
}

void te_port_get_holder(struct te_holder *holder)
{
	if (unlikely(holder->is_file))
		refcount_inc(&te_file_holder_of(holder)->refs);
	else
		refcount_inc(&te_process_of(holder)->refs);
}

void te_port_put_holder(struct te_holder *holder)
{
	struct te_process *process = te_process_of(holder);

	if (unlikely(holder->is_file)) {
		if (!refcount_dec_and_test(&te_file_holder_of(holder)->refs))
			return;
		kfree(te_file_holder_of(holder));
	}
	te_process_put(process);
}

/* The caller is in an RCU reader, and gets no reference. */
struct te_process *te_lookup_process(const struct pid *pid)
{
	struct te_process *process;

	hash_for_each_possible_rcu(table, process, in_table,
				   (unsigned long)pid) {
		if (process->pid == pid && refcount_read(&process->refs))
			break;
	}
	return process;
}

static inline struct te_process *find_process(const struct pid *pid)
{
	struct te_process *process;

	rcu_read_lock();
	do {
		process = te_lookup_process(pid);
	} while (process && !refcount_inc_not_zero(&process->refs));
	rcu_read_unlock();
	return process;
}

/* The current process, with a reference, and its @user; or NULL, if that takes any work. */
struct te_process *te_known_process(struct te_user **user)
{
	struct te_process *process = find_process(task_tgid(current));

	if (!process)
		return NULL;
	*user = process->first_user;
	if (uid_eq((*user)->uid, te_paying_uid()))
		return process;
	te_process_put(process);
	return NULL;
}

static void add_process(struct te_process *process, struct pid *pid,
			struct task_struct *task,
			void (*watch)(struct te_process *process))
{
	lockdep_assert_held(&table_lock);
	te_holder_init(&process->holder);
	refcount_set(&process->refs, 1);
	process->pid = get_pid(pid);
	process->task = get_task_struct(task);
	spin_lock_init(&process->lock);
	INIT_LIST_HEAD(&process->waiters);
	watch(process);
	__module_get(THIS_MODULE);
	hash_add_rcu(table, &process->in_table, (unsigned long)pid);
	list_add_tail(&process->in_list, &processes);
}

/*
 * The process with @pid, of which @task is a thread, with a reference; or NULL. If it is new,
 * @watch sets its exit hook.
 */
struct te_process *te_task_process(struct pid *pid, struct task_struct *task,
				   struct te_user *user,
				   void (*watch)(struct te_process *process))
{
	struct te_process *process = find_process(pid), *fresh;

	if (process)
		return process;

	fresh = kzalloc(sizeof(*fresh), GFP_KERNEL_ACCOUNT);
	if (!fresh)
		return NULL;
	fresh->first_user = user;
	spin_lock(&table_lock);
	process = find_process(pid);
	if (!process)
		add_process(fresh, pid, task, watch);
	spin_unlock(&table_lock);
	if (!process)
		return fresh;
	kfree(fresh);
	return process;
}

/* Walk all processes: this takes a reference to the next, and puts that to @previous. */
struct te_process *te_next_process(struct te_process *previous)
{
	struct te_process *process =
		list_prepare_entry(previous, &processes, in_list);
	struct te_process *found = NULL;

	spin_lock(&table_lock);
	list_for_each_entry_continue(process, &processes, in_list) {
		if (refcount_inc_not_zero(&process->refs)) {
			found = process;
			break;
		}
	}
	spin_unlock(&table_lock);
	if (previous)
		te_process_put(previous);
	return found;
}
