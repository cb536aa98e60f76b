/* SPDX-License-Identifier: GPL-2.0 */
/* Who is calling: the user who pays, the process that holds leases, the thread that waits. */
#ifndef TE_PROCESS_H
#define TE_PROCESS_H

#include <linux/cred.h>
#include <linux/mutex.h>
#include <linux/user_namespace.h>
#include <linux/wait.h>

#include "engine/pool.h"

/**
 * struct te_user - an account. It stays until the module goes, so debts cannot be shed.
 * @account: see there
 * @uid: whose it is
 * @query_lock: allows one query at a time, since those are not charged
 */
struct te_user {
	struct te_account account;
	kuid_t uid;
	struct mutex query_lock;
};

/**
 * struct te_process - a process that has syncs or leases, or may soon
 * @holder: its leases
 * @refs: held by actors and leases. The process pins the module.
 * @pid: its thread group
 * @task: one of its threads, which keeps their signal_struct
 * @first_user: who paid for its first sync, and most often pays for all
 * @in_table: changed under the table's lock, and read under RCU
 * @in_list: under the table's lock
 * @rcu: for freeing it
 * @exit_hook: on the wait queue of its pidfds
 * @exit_work: ends its syncs and leases
 * @exited: bit 0 says that the work has been queued
 * @lock: guards @waiters
 * @waiters: all of its syncs, with no reference
 */
struct te_process {
	struct te_holder holder;
	refcount_t refs;
	struct pid *pid;
	struct task_struct *task;
	struct te_user *first_user;
	struct hlist_node in_table;
	struct list_head in_list;
	struct rcu_head rcu;
	struct wait_queue_entry exit_hook;
	struct work_struct exit_work;
	unsigned long exited;
	spinlock_t lock;
	struct list_head waiters;
};

/**
 * struct te_actor - a thread with one set of credentials, so that a sync takes one reference
 * @refs: held by syncs, and by a context as a cache
 * @task: the thread
 * @cred: its credentials then
 * @process: its process
 * @user: who pays
 * @memcg: who pays for what a stand-in allocates
 * @identity: what receivers learn
 * @spare: the memory of an earlier sync, for the next; or NULL. It changes by exchange.
 * @spin_misses: how many spins in a row have ended in a sleep after all
 * @spins_to_skip: how many waits to go before the next
 */
struct te_actor {
	refcount_t refs;
	struct task_struct *task;
	const struct cred *cred;
	struct te_process *process;
	struct te_user *user;
	struct mem_cgroup *memcg;
	struct te_identity identity;
	struct te_waiter *spare;
	u8 spin_misses;
	u8 spins_to_skip;
};

/* Whoever makes a user namespace pays for all the users in it, unless that is root. */
static inline kuid_t te_paying_uid(void)
{
	kuid_t uid = current_uid();

	for (const struct user_namespace *ns = current_user_ns(); ns->parent;
	     ns = ns->parent) {
		if (!uid_eq(ns->owner, GLOBAL_ROOT_UID))
			uid = ns->owner;
	}
	return uid;
}

struct te_user *te_current_user(void);
struct te_user *te_next_user(unsigned long *index);
void te_users_exit(void);

struct te_actor *te_actor_new(void);
void te_actor_free(struct te_actor *actor);

static inline void te_actor_put(struct te_actor *actor)
{
	if (refcount_dec_and_test(&actor->refs))
		te_actor_free(actor);
}

static inline bool te_actor_is_current(const struct te_actor *actor)
{
	return actor->task == current && actor->cred == current_cred() &&
	       !(current->flags & PF_EXITING);
}

extern atomic_t te_pending_exits;

/* Whether some process has died whose leases have yet to end. */
static inline bool te_exits_pending(void)
{
	return atomic_read_acquire(&te_pending_exits);
}

struct te_process *te_known_process(struct te_user **user);
void te_process_free(struct te_process *process);

static inline void te_process_put(struct te_process *process)
{
	if (refcount_dec_and_test(&process->refs))
		te_process_free(process);
}

struct te_process *te_next_process(struct te_process *previous);
void te_settle_pool(struct te_pool *pool);
void te_settle_exits(void);
int te_processes_init(void);
void te_processes_exit(void);

#endif /* TE_PROCESS_H */
