// SPDX-License-Identifier: GPL-2.0
/* The table of the processes that use te, and the threads that act for them. */
#include <linux/cred.h>
#include <linux/hashtable.h>
#include <linux/memcontrol.h>
#include <linux/module.h>
#include <linux/pid.h>
#include <linux/rculist.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "waiter.h"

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

	te_fate_detach(process);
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

static void add_process(struct te_process *process, struct pid *pid)
{
	lockdep_assert_held(&table_lock);
	te_holder_init(&process->holder);
	refcount_set(&process->refs, 1);
	process->pid = get_pid(pid);
	process->task = get_task_struct(current);
	spin_lock_init(&process->lock);
	INIT_LIST_HEAD(&process->waiters);
	te_fate_attach(process);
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
	if ((current->flags & PF_KTHREAD) || te_current_is_exiting())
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
