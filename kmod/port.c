// SPDX-License-Identifier: GPL-2.0
/* The plain services that the engine gets from the kernel. */
#include <linux/mm.h>
#include <linux/nsproxy.h>
#include <linux/pid.h>
#include <linux/random.h>
#include <linux/sched/signal.h>
#include <linux/siphash.h>
#include <linux/slab.h>
#include <linux/time_namespace.h>
#include <linux/uaccess.h>
#include <linux/wait_bit.h>

#include "waiter.h"

enum {
	LATCH_HELD,
	LATCH_WANTED
};

static siphash_key_t hash_key __ro_after_init;

void te_port_init(void)
{
	get_random_bytes(&hash_key, sizeof(hash_key));
}

/* A latch is held for a moment, so a brief spin nearly always saves the sleep. */
void te_port_lock(struct te_latch *latch)
{
	might_sleep();
	for (int spins = 0; test_and_set_bit_lock(LATCH_HELD, &latch->word);
	     spins++) {
		if (spins < 100 && !need_resched()) {
			cpu_relax();
			continue;
		}
		/* It is never cleared: most latches go with their sync, and few are ever wanted. */
		test_and_set_bit(LATCH_WANTED, &latch->word);
		wait_on_bit_lock(&latch->word, LATCH_HELD,
				 TASK_UNINTERRUPTIBLE);
		break;
	}
}

void te_port_unlock(struct te_latch *latch)
{
	clear_bit_unlock(LATCH_HELD, &latch->word);
	/* Either this sees that the latch is wanted, or the other side sees it free. */
	smp_mb__after_atomic();
	if (test_bit(LATCH_WANTED, &latch->word))
		wake_up_bit(&latch->word, LATCH_HELD);
}

void *te_port_alloc(size_t size)
{
	return kvmalloc(size, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
}

void te_port_free(void *ptr)
{
	kvfree(ptr);
}

int te_port_copy(void *to, u64 from, size_t len)
{
	return copy_from_user(to, u64_to_user_ptr(from), len) ? -EFAULT : 0;
}

u64 te_port_hash(const void *data, size_t len)
{
	return siphash(data, len, &hash_key);
}

u64 te_port_now(void)
{
	return ktime_get_ns();
}

u64 te_port_roughly_now(void)
{
	return ktime_get_coarse_ns();
}

/* timens_ktime_to_host() is not exported. */
u64 te_port_time(u64 absolute)
{
#ifdef CONFIG_TIME_NS
	s64 offset =
		timespec64_to_ns(&current->nsproxy->time_ns->offsets.monotonic);

	if (offset)
		return clamp_t(s64, (s64)absolute - offset, 0, TE_FOREVER);
#endif
	return absolute;
}

void te_port_relax(void)
{
	cond_resched();
}

void te_port_get_identity(const struct te_identity *identity)
{
	get_pid(identity->pid);
}

void te_port_put_identity(const struct te_identity *identity)
{
	put_pid(identity->pid);
}

struct file *te_port_get_file(int fd)
{
	return fget(fd);
}

void te_port_put_file(struct file *file)
{
	fput(file);
}

/* An event loop's syncs belong to the process, and outlive a thread that exec() kills. */
bool te_port_dying(const struct te_sync *sync)
{
	const struct te_waiter *waiter = te_waiter_of(sync);
	struct task_struct *task = waiter->actor->task;

	return (READ_ONCE(task->signal->flags) & SIGNAL_GROUP_EXIT) ||
	       (fatal_signal_pending(task) &&
		!test_bit(TE_WAITER_BY_READ, &waiter->flags));
}
