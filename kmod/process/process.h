/* SPDX-License-Identifier: GPL-2.0 */
/* Who is calling: the user who pays, the process that holds leases, the thread that waits. */
#ifndef TE_PROCESS_H
#define TE_PROCESS_H

#include <linux/cred.h>
#include <linux/llist.h>
#include <linux/mutex.h>
#include <linux/sched/signal.h>
#include <linux/user_namespace.h>
#include <linux/wait.h>

#include "engine/protocol/protocol.h"

struct te_process;

/**
 * struct te_user - an account. It stays until the module goes, so debts cannot be shed.
 * @account: see there
 * @uid: whose it is
 * @looks_booked: the jiffy up to which the turns for looks at its halted syncs are taken
 * @query_lock: allows one query at a time, since those are not charged
 * @chores: what others have left for it, see te_user_run()
 * @chore_work: does those, one at a time
 */
struct te_user {
	struct te_account account;
	kuid_t uid;
	atomic64_t looks_booked;
	struct mutex query_lock;
	struct llist_head chores;
	struct work_struct chore_work;
};

/* Something that may take long, and that only one user should wait for. */
struct te_chore {
	struct llist_node link;
	void (*run)(struct te_chore *chore);
};

/**
 * enum te_fate - how near a process is to its end. Only TE_THREATENED is ever undone.
 * @TE_ALIVE: nothing is known against it
 * @TE_THREATENED: it has been sent a signal that may kill it
 * @TE_EXITING: all its threads have been told to end
 * @TE_DEAD: none of them will do anything more, so its syncs and leases end
 */
enum te_fate {
	TE_ALIVE,
	TE_THREATENED,
	TE_EXITING,
	TE_DEAD,
};

/**
 * struct te_fate_ops - what becomes of the syncs of a process. Both may sleep.
 * @died: end them
 * @survived: they were passed over for a signal that has not killed it
 */
struct te_fate_ops {
	void (*died)(struct te_process *process);
	void (*survived)(struct te_process *process);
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
 * @struck: the thread that has taken a fatal signal, or NULL; only ever compared
 * @fate_lock: guards the next three, and the queueing of @examiner. From any context.
 * @fate: may be read at any time
 * @fate_since: the jiffy at which it became threatened, or began to exit
 * @passed_over: a search has taken it for doomed
 * @examiner: queued or running, with a reference, from when it leaves TE_ALIVE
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
	const struct task_struct *struck;
	raw_spinlock_t fate_lock;
	enum te_fate fate;
	unsigned long fate_since;
	bool passed_over;
	struct delayed_work examiner;
	spinlock_t lock;
	struct list_head waiters;
};

/**
 * struct te_file_holder - an open pool, as the holder of leases
 * @holder: its leases
 * @refs: held by the file, by leases and by steps
 * @id: its number in queries and in fdinfo
 * @process: the one for which it was opened, with a reference
 * @hands_down: that one gets the leases at the last close
 */
struct te_file_holder {
	struct te_holder holder;
	refcount_t refs;
	u64 id;
	struct te_process *process;
	bool hands_down;
};

static inline struct te_file_holder *
te_file_holder_of(const struct te_holder *holder)
{
	return container_of(holder, struct te_file_holder, holder);
}

/* The process that @holder is, or for which it was opened. */
static inline struct te_process *te_process_of(const struct te_holder *holder)
{
	return holder->is_file ?
		       te_file_holder_of(holder)->process :
		       container_of(holder, struct te_process, holder);
}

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
 * @wake_time: how long its wake-up took after the last spin that missed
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
	void *spare;
	u32 wake_time;
	u8 spin_misses;
	u8 spins_to_skip;
};

/* user.c */
kuid_t te_uid_paying_for_namespace(void);
bool te_user_is_current(const struct te_user *user);
struct te_user *te_current_user(void);
struct te_user *te_next_user(unsigned long *index);
void te_user_run(struct te_user *user, struct te_chore *chore,
		 void (*run)(struct te_chore *chore));
int te_users_init(void);
void te_users_exit(void);

static inline kuid_t te_paying_uid(void)
{
	return current_user_ns()->parent ? te_uid_paying_for_namespace() :
					   current_uid();
}

/* actor.c. The cache is where the memory of syncs comes from, and a spare goes back to. */
extern struct kmem_cache *te_sync_cache;

struct te_actor *te_actor_new(void);
void te_actor_free(struct te_actor *actor);

static inline void te_actor_put(struct te_actor *actor)
{
	if (refcount_dec_and_test(&actor->refs))
		te_actor_free(actor);
}

/* A thread still runs io_uring requests in its exit, when its process may count as dead. */
static inline bool te_current_is_exiting(void)
{
	return (current->flags & PF_EXITING) ||
	       (READ_ONCE(current->signal->flags) & SIGNAL_GROUP_EXIT);
}

static inline bool te_actor_is_current(const struct te_actor *actor)
{
	return actor->task == current && actor->cred == current_cred() &&
	       !te_current_is_exiting();
}

/* process.c */
struct te_process *te_task_process(struct pid *pid, struct task_struct *task,
				   struct te_user *user,
				   void (*watch)(struct te_process *process));
struct te_process *te_lookup_process(const struct pid *pid);
struct te_process *te_known_process(struct te_user **user);
void te_process_free(struct te_process *process);

static inline void te_process_put(struct te_process *process)
{
	if (refcount_dec_and_test(&process->refs))
		te_process_free(process);
}

struct te_process *te_next_process(struct te_process *previous);

/* halt.c */
bool te_thread_is_halted(struct task_struct *task);
bool te_process_is_halted(const struct te_process *process);

/* holder.c */
struct te_holder *te_holder_for(int pidfd, bool file);
void te_holder_release(struct te_holder *holder);

/* fate.c */
void te_fate_attach(struct te_process *process);
void te_fate_catch_up(struct te_process *process);
enum te_ending te_ending_of(const struct te_process *process);
bool te_process_check_doom(struct te_process *process);
void te_settle_pool_until(struct te_pool *pool, u64 deadline);
void te_end_dead_loans(struct te_object *channel);
int te_fates_init(const struct te_fate_ops *fate_ops);
void te_fates_exit(void);

extern atomic_t te_pending_exits;

/* Whether some process is exiting or dead, whose leases have yet to end. */
static inline bool te_exits_pending(void)
{
	return atomic_read_acquire(&te_pending_exits);
}

/* Whether the process will die before it runs any more of its program. Does not sleep. */
static inline bool te_process_is_doomed(struct te_process *process)
{
	return unlikely(READ_ONCE(process->fate) != TE_ALIVE) &&
	       te_process_check_doom(process);
}

static inline void te_settle_pool(struct te_pool *pool)
{
	if (te_exits_pending())
		te_settle_pool_until(pool, U64_MAX);
}

/* @object may be of any kind, or NULL. */
static inline void te_settle_queue(struct te_object *object)
{
	if (te_exits_pending() && object && object->kind == TE_KIND_CHANNEL)
		te_end_dead_loans(object);
}

#endif /* TE_PROCESS_H */
