// SPDX-License-Identifier: GPL-2.0
/*
 * Sleeping and waking, which cost more than all else in a conversation.
 *
 * With a CPU each, the partner's next step is often nearer than a sleep and a
 * wake-up, so a thread spins briefly first.
 */
#include <linux/percpu.h>
#include <linux/sched/signal.h>
#include <linux/sched/stat.h>

#include "waiter.h"

/* Longer than it takes to wake a partner from an idle CPU, even in a virtual machine. */
#define SPIN_TIME (100 * TE_USEC)
/* A thread whose partners are slow ends up spinning in one wait of 128. */
#define MAX_SPIN_MISSES 8

/* Wake the attending thread for news. The caller has set the bit, with a barrier after it. */
void te_waiter_wake(struct te_waiter *waiter)
{
	rcuwait_wake_up(&waiter->wait);
}

/* Spin only while this CPU has nothing else to do, and if that has paid of late. */
static void spin(struct te_waiter *waiter)
{
	struct te_actor *actor = waiter->actor;
	u64 until;

	if (actor->task != current || num_online_cpus() == 1 ||
	    !single_task_running())
		return;
	if (actor->spins_to_skip) {
		actor->spins_to_skip--;
		return;
	}
	until = ktime_get_ns() + SPIN_TIME;
	for (u32 turn = 1; !te_waiter_is_wanted(waiter); turn++) {
		cpu_relax();
		if (need_resched() || signal_pending(current) ||
		    !single_task_running())
			return;
		if (turn % 8 == 0 && ktime_get_ns() > until) {
			actor->spin_misses += actor->spin_misses <
					      MAX_SPIN_MISSES;
			actor->spins_to_skip =
				(1 << (actor->spin_misses - 1)) - 1;
			return;
		}
	}
	actor->spin_misses = 0;
}

/* Sleep until there is news or work. Returns -ERESTARTSYS for a signal, even if there is work. */
int te_waiter_sleep(struct te_waiter *waiter)
{
	if (test_bit(TE_BIT_WORK, &waiter->flags))
		cond_resched();
	else
		spin(waiter);
	if (!te_waiter_is_wanted(waiter))
		rcuwait_wait_event(&waiter->wait, te_waiter_is_wanted(waiter),
				   TASK_INTERRUPTIBLE);
	return signal_pending(current) &&
			       !test_bit(TE_BIT_NEWS, &waiter->flags) ?
		       -ERESTARTSYS :
		       0;
}
