// SPDX-License-Identifier: GPL-2.0
/*
 * Processes, and what happens when they die. Neither a lease nor a sync is tied
 * to a descriptor alone, so both end here. That also breaks any cycle that a
 * waiting sync has formed, such as by watching a socket that carries its context.
 */
#include <linux/cred.h>
#include <linux/hashtable.h>
#include <linux/memcontrol.h>
#include <linux/module.h>
#include <linux/pid.h>
#include <linux/rculist.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "context.h"

/* Taken when a process first needs its structure, and when it no longer does. */
static DEFINE_SPINLOCK(table_lock);
static DEFINE_HASHTABLE(table, 10);
static LIST_HEAD(processes);

static struct workqueue_struct *exit_queue;
atomic_t te_pending_exits;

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
	refcount_inc(&container_of(holder, struct te_process, holder)->refs);
}

void te_port_put_holder(struct te_holder *holder)
{
	te_process_put(container_of(holder, struct te_process, holder));
}

static void clean_up_after(struct work_struct *work)
{
	struct te_process *process =
		container_of(work, struct te_process, exit_work);
	bool killed = process->task->signal->group_exit_code & 0x7f;
	struct te_waiter *waiter = NULL;

	/* Aborting a sync waits for a commit in progress, so no lease begins after this. */
	while ((waiter = te_next_waiter(process, waiter)))
		te_context_discard(waiter);
	te_holder_end_leases(&process->holder,
			     killed ? TE_ENDED_KILLED : TE_ENDED_EXITED);
	te_process_put(process);
	atomic_dec_return_release(&te_pending_exits);
}

/* Runs with interrupts off, and before the parent can learn of the exit. */
static int on_exit(struct wait_queue_entry *entry, unsigned int mode, int flags,
		   void *key)
{
	struct te_process *process =
		container_of(entry, struct te_process, exit_hook);

	if (!atomic_read(&process->task->signal->live) &&
	    !test_and_set_bit(0, &process->exited) &&
	    refcount_inc_not_zero(&process->refs)) {
		atomic_inc(&te_pending_exits);
		queue_work(exit_queue, &process->exit_work);
	}
	return 0;
}

static struct te_process *dead_holder_of(struct te_pool *pool)
{
	struct te_process *dead = NULL;
	struct te_lease *lease;

	spin_lock(&pool->object.lock);
	list_for_each_entry(lease, &pool->leases, in_pool) {
		struct te_process *process =
			container_of(lease->holder, struct te_process, holder);

		if (test_bit(0, &process->exited)) {
			refcount_inc(&process->refs);
			dead = process;
			break;
		}
	}
	spin_unlock(&pool->object.lock);
	return dead;
}

/*
 * Whoever has waited for a holder must then find its lease ended. This waits for the
 * holders of @pool alone, so that strangers' exits hold up nobody.
 */
void te_settle_pool(struct te_pool *pool)
{
	struct te_process *dead;

	while (te_exits_pending() && (dead = dead_holder_of(pool))) {
		flush_work(&dead->exit_work);
		te_process_put(dead);
		cond_resched();
	}
}

/* Wait until all the dead have let go of everything. */
void te_settle_exits(void)
{
	if (te_exits_pending())
		flush_workqueue(exit_queue);
}

static inline struct te_process *find_process(struct pid *pid)
{
	struct te_process *process;

	rcu_read_lock();
	hash_for_each_possible_rcu(table, process, in_table,
				   (unsigned long)pid) {
		if (process->pid == pid &&
		    refcount_inc_not_zero(&process->refs))
			break;
	}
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

static void add_process(struct te_process *process, struct pid *pid)
{
	te_holder_init(&process->holder);
	refcount_set(&process->refs, 1);
	process->pid = get_pid(pid);
	process->task = get_task_struct(current);
	spin_lock_init(&process->lock);
	INIT_LIST_HEAD(&process->waiters);
	INIT_WORK(&process->exit_work, clean_up_after);
	init_waitqueue_func_entry(&process->exit_hook, on_exit);
	add_wait_queue(&pid->wait_pidfd, &process->exit_hook);
	__module_get(THIS_MODULE);
	hash_add_rcu(table, &process->in_table, (unsigned long)pid);
	list_add_tail(&process->in_list, &processes);
}

static struct te_process *get_current_process(struct te_user *user)
{
	struct pid *pid = task_tgid(current);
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
		add_process(fresh, pid);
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

/* The current thread, or an error pointer. */
struct te_actor *te_actor_new(void)
{
	struct te_actor *actor;

	/* Nothing would end the syncs of a kernel thread, or of a process past its exit. */
	if (current->flags & (PF_KTHREAD | PF_EXITING))
		return ERR_PTR(-ESRCH);
	actor = kmalloc(sizeof(*actor), GFP_KERNEL_ACCOUNT);
	if (!actor)
		return ERR_PTR(-ENOMEM);
	actor->user = te_current_user();
	actor->process = actor->user ? get_current_process(actor->user) : NULL;
	if (!actor->process) {
		kfree(actor);
		return ERR_PTR(-ENOMEM);
	}
	refcount_set(&actor->refs, 1);
	actor->task = get_task_struct(current);
	actor->cred = get_current_cred();
	actor->memcg = get_mem_cgroup_from_mm(current->mm);
	actor->spare = NULL;
	actor->spin_misses = 0;
	/* A thread that waits once or twice is not in a conversation. */
	actor->spins_to_skip = 2;
	actor->identity = (struct te_identity){ actor->process->pid,
						current_uid(), current_gid() };
	return actor;
}

void te_actor_free(struct te_actor *actor)
{
	if (actor->spare)
		te_waiter_free_memory(actor->spare);
	mem_cgroup_put(actor->memcg);
	put_cred(actor->cred);
	put_task_struct(actor->task);
	te_process_put(actor->process);
	kfree(actor);
}

int te_processes_init(void)
{
	exit_queue = alloc_workqueue("te_exit", WQ_UNBOUND, 0);
	return exit_queue ? 0 : -ENOMEM;
}

void te_processes_exit(void)
{
	destroy_workqueue(exit_queue);
}
