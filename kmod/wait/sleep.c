// SPDX-License-Identifier: GPL-2.0
/*
 * Sleeping and waking, which cost more than all else in a conversation.
 *
 * With a CPU each, the partner's next step is often nearer than a sleep and a
 * wake-up, so a thread spins briefly first.
 *
 * On one CPU, a woken partner preempts its waker, only to find that the waker has
 * not made its next offer yet: four context switches a round trip where two would
 * do. So the wake-up is handed off: put off until the waker sleeps in its turn. A
 * timer bounds the delay, and a CPU on which wakers do not come back gives up.
 */
#include <linux/percpu.h>
#include <linux/sched/signal.h>
#include <linux/sched/stat.h>

#include "wait/waiter.h"

/* A spin lasts as long as a few wake-ups from an idle CPU, which an emulator makes slow. */
#define SPIN_WAKEUPS 3
#define SHORTEST_SPIN (100 * TE_USEC)
#define LONGEST_SPIN (400 * TE_USEC)
/* A thread whose partners are slow ends up spinning in one wait of 128. */
#define MAX_SPIN_MISSES 8

/* About the time slice for which the scheduler might let the waker run on anyway. */
#define HANDOFF_TIME TE_MSEC
/* A CPU may miss this often, and this many times at once. So it loses at most 1%. */
#define MISS_PRICE (HZ / 10)
#define MISS_BURST 4

/**
 * struct handoff - a CPU's wake-up that has been put off
 * @sleeper: whom to wake, with a reference; or NULL. It changes by exchange.
 * @talker: the thread that last came back from a wait here; only ever compared
 * @paid_until: the jiffy by which the misses so far will have been earned
 * @timer: left running, since to set it for each wake-up would cost more than it saves
 */
struct handoff {
	struct task_struct *sleeper;
	const struct task_struct *talker;
	u64 paid_until;
	struct hrtimer timer;
};

static DEFINE_PER_CPU(struct handoff, handoffs);

/* Returns whether there was a wake-up to make. */
static inline bool finish_handoff(struct handoff *handoff)
{
	struct task_struct *sleeper = READ_ONCE(handoff->sleeper) ?
					      xchg(&handoff->sleeper, NULL) :
					      NULL;

	if (!sleeper)
		return false;
	wake_up_process(sleeper);
	put_task_struct(sleeper);
	return true;
}

/* A waker that is still running has lost nobody any time: the CPU was not to be had. */
static enum hrtimer_restart on_handoff_timer(struct hrtimer *timer)
{
	struct handoff *handoff = container_of(timer, struct handoff, timer);

	if (finish_handoff(handoff) && READ_ONCE(handoff->talker) != current)
		WRITE_ONCE(handoff->paid_until,
			   max(handoff->paid_until, get_jiffies_64()) +
				   MISS_PRICE);
	return HRTIMER_NORESTART;
}

/* Whether the current thread is in a conversation, and @sleeper has to wait for its CPU. */
static bool may_hand_off(const struct handoff *handoff,
			 const struct task_struct *sleeper)
{
	return READ_ONCE(handoff->talker) == current &&
	       (sleeper->nr_cpus_allowed == 1 || num_online_cpus() == 1) &&
	       task_cpu(sleeper) == smp_processor_id() &&
	       sleeper->policy == SCHED_NORMAL &&
	       sleeper->prio >= current->prio &&
	       READ_ONCE(handoff->paid_until) <
		       get_jiffies_64() + MISS_BURST * MISS_PRICE;
}

/* One wake-up at a time is put off. A second is no conversation, and both are made. */
static bool hand_off(struct task_struct *sleeper)
{
	struct handoff *handoff = get_cpu_ptr(&handoffs);
	bool put_off = !finish_handoff(handoff) &&
		       may_hand_off(handoff, sleeper);

	if (put_off) {
		/* A full barrier: a timer that is seen queued after this will see the sleeper. */
		xchg(&handoff->sleeper, get_task_struct(sleeper));
		if (!hrtimer_is_queued(&handoff->timer))
			hrtimer_start(&handoff->timer, HANDOFF_TIME,
				      HRTIMER_MODE_REL_PINNED);
	}
	put_cpu_ptr(&handoffs);
	return put_off;
}

static bool has_posted_message(const struct te_sync *sync)
{
	return te_sync_state(sync) == TE_COMMITTED && sync->result.last.value &&
	       sync->result.last.value->enveloped;
}

/* Wake the attending thread for news. The caller has set the bit, with a barrier after it. */
void te_waiter_wake(struct te_waiter *waiter)
{
	struct task_struct *sleeper = rcu_access_pointer(waiter->wait.task);

	/* Only the thread that started the sync is pinned by it. */
	if (READ_ONCE(waiter->woken_at))
		WRITE_ONCE(waiter->woken_at, ktime_get_ns());
	if (sleeper == waiter->actor->task &&
	    (hand_off(sleeper) || (has_posted_message(&waiter->sync) &&
				   te_relay_join(waiter, sleeper))))
		return;
	if (sleeper)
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
	until = ktime_get_ns() + clamp_t(u64, SPIN_WAKEUPS * actor->wake_time,
					 SHORTEST_SPIN, LONGEST_SPIN);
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
			WRITE_ONCE(waiter->woken_at, U64_MAX);
			return;
		}
	}
	actor->spin_misses = 0;
}

/* After a spin that has missed, learn how long the wake-up took. */
static void time_wakeup(struct te_waiter *waiter)
{
	u64 woken_at = READ_ONCE(waiter->woken_at);

	if (!woken_at)
		return;
	WRITE_ONCE(waiter->woken_at, 0);
	if (woken_at != U64_MAX && waiter->actor->task == current)
		waiter->actor->wake_time =
			min(ktime_get_ns() - woken_at, LONGEST_SPIN);
}

/* Sleep until there is news or work. Returns -ERESTARTSYS for a signal, even if there is work. */
int te_waiter_sleep(struct te_waiter *waiter)
{
	/* If the thread has moved to another CPU, the timer does it. */
	bool handed_off = finish_handoff(raw_cpu_ptr(&handoffs));

	if (test_bit(TE_BIT_WORK, &waiter->flags))
		cond_resched();
	else if (!handed_off)
		spin(waiter);
	if (!te_waiter_is_wanted(waiter)) {
		rcuwait_wait_event(&waiter->wait, te_waiter_is_wanted(waiter),
				   TASK_INTERRUPTIBLE);
		te_relay_pass_on(waiter);
	}
	time_wakeup(waiter);
	this_cpu_write(handoffs.talker, current);
	return signal_pending(current) &&
			       !test_bit(TE_BIT_NEWS, &waiter->flags) ?
		       -ERESTARTSYS :
		       0;
}

void te_handoffs_init(void)
{
	int cpu;

	for_each_possible_cpu(cpu)
		hrtimer_setup(&per_cpu(handoffs, cpu).timer, on_handoff_timer,
			      CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED);
}

void te_handoffs_exit(void)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		hrtimer_cancel(&per_cpu(handoffs, cpu).timer);
		finish_handoff(per_cpu_ptr(&handoffs, cpu));
	}
}
