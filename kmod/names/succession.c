// SPDX-License-Identifier: GPL-2.0
/*
 * Whether a pool passes to a new file at its path. It must, or a second job would run beside
 * the holder. But anybody who may write a directory can put a file there, or have had one
 * there earlier. So it must not if that would let somebody take or hold up a lock that a file
 * denies them. Where both are so, the newcomer is refused.
 */
#include "names/resource.h"

bool te_gate_admits(const struct te_gate *gate, const struct cred *cred)
{
	return !gate->shut && (uid_eq(cred->fsuid, gate->opener) ||
			       te_audience_lets_read(&gate->audience, cred));
}

static bool admits_holder(const struct te_gate *gate,
			  const struct te_holder *holder)
{
	const struct te_process *process = te_process_of(holder);
	struct task_struct *task;
	bool admits;

	rcu_read_lock();
	task = pid_task(process->pid, PIDTYPE_TGID) ?: process->task;
	admits = te_gate_admits(gate, __task_cred(task));
	rcu_read_unlock();
	return admits;
}

static bool is_held_by_stranger(struct te_pool *pool,
				const struct te_gate *gate)
{
	const struct te_holder *last = NULL;
	const struct te_lease *lease;
	bool found = false;

	spin_lock(&pool->object.lock);
	list_for_each_entry(lease, &pool->leases, in_pool) {
		found = lease->holder != last &&
			!admits_holder(gate, lease->holder);
		if (found)
			break;
		last = lease->holder;
	}
	spin_unlock(&pool->object.lock);
	return found;
}

/* This may wait for the file system of @main_file, which is that of the pool @resource. */
enum te_verdict te_judge_claim(struct te_claim *claim,
			       struct te_resource *resource,
			       const struct te_name *main_file)
{
	bool same_owner = uid_eq(te_name_inode(main_file)->i_uid,
				 claim->gate.audience.uid);

	te_settle_pool(&resource->pool);
	/* A file that was only moved is still there to say who may have its pool. */
	if (claim->contested ||
	    (!te_name_is_deleted(main_file) &&
	     te_name_admits(claim->name, main_file, claim->mask)))
		return te_is_held(resource) ? TE_POOL_BARS : TE_POOL_YIELDS;
	if (!claim->narrower)
		return TE_POOL_PASSES;
	if (is_held_by_stranger(&resource->pool, &claim->gate))
		return TE_POOL_BARS;
	/* Merely by keeping it open, a stranger would impose a size. */
	if (!same_owner && !te_is_held(resource) && claim->slots &&
	    claim->slots != READ_ONCE(resource->pool.size))
		return TE_POOL_YIELDS;
	return TE_POOL_PASSES;
}

static bool admits_sync(const struct te_sync *sync, void *gate)
{
	return admits_holder(gate, sync->holder);
}

/* The pool has got this @gate. Those who were waiting already have not come by it. */
void te_turn_strangers_away(struct te_resource *resource, struct te_gate *gate)
{
	te_pool_turn_away(&resource->pool, admits_sync, gate);
}
