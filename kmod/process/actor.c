// SPDX-License-Identifier: GPL-2.0
/* The threads that act for a process. */
#include <linux/memcontrol.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "process/process.h"

struct kmem_cache *te_sync_cache;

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
	actor->process = actor->user ?
				 te_task_process(task_tgid(current), current,
						 actor->user, te_fate_attach) :
				 NULL;
	if (!actor->process) {
		kfree(actor);
		return ERR_PTR(-ENOMEM);
	}
	refcount_set(&actor->refs, 1);
	actor->task = get_task_struct(current);
	actor->cred = get_current_cred();
	actor->memcg = get_mem_cgroup_from_mm(current->mm);
	actor->spare = NULL;
	actor->wake_time = 0;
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
		kmem_cache_free(te_sync_cache, actor->spare);
	mem_cgroup_put(actor->memcg);
	put_cred(actor->cred);
	put_task_struct(actor->task);
	te_process_put(actor->process);
	kfree(actor);
}
