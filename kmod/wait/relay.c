// SPDX-License-Identifier: GPL-2.0
/*
 * Waking the receivers of a burst of posts, one after the other.
 *
 * A producer that woke each idle worker itself would spend its time on that, and be
 * preempted by them, so that its queue stayed empty and every message cost a wake-up. So
 * while one of its receivers has yet to run, the others wait in a relay, and each wakes
 * the next, as the readers of a pipe do. They have their messages already. A timer bounds
 * the delay, so a receiver that does not get to run holds up nobody.
 */
#include <linux/percpu.h>

#include "wait/waiter.h"

#define RELAY_TIME TE_MSEC
#define RELAY_LENGTH 64

/**
 * struct te_relay - the wake-ups that a CPU's latest producer has left to others
 * @lock: guards all but @timer
 * @producer: the thread with a receiver that has yet to run, or NULL; only ever compared
 * @first: where the oldest of @sleepers is
 * @count: their number
 * @sleepers: a ring, each with a reference
 * @timer: left running, since to set it for each wake-up would cost more than it saves
 */
struct te_relay {
	raw_spinlock_t lock;
	const struct task_struct *producer;
	u32 first;
	u32 count;
	struct task_struct *sleepers[RELAY_LENGTH];
	struct hrtimer timer;
};

static DEFINE_PER_CPU(struct te_relay, relays);

/* Returns false if nobody was left, which ends the relay. */
static bool wake_next(struct te_relay *relay)
{
	struct task_struct *sleeper = NULL;
	unsigned long flags;

	raw_spin_lock_irqsave(&relay->lock, flags);
	if (relay->count) {
		sleeper = relay->sleepers[relay->first++ % RELAY_LENGTH];
		relay->count--;
	} else {
		relay->producer = NULL;
	}
	raw_spin_unlock_irqrestore(&relay->lock, flags);
	if (!sleeper)
		return false;
	wake_up_process(sleeper);
	put_task_struct(sleeper);
	return true;
}

/* Only its own CPU adds to a relay, so this comes to an end. */
static enum hrtimer_restart on_timer(struct hrtimer *timer)
{
	while (wake_next(container_of(timer, struct te_relay, timer)))
		;
	return HRTIMER_NORESTART;
}

/* The thread of @waiter has woken. If it was in a relay, the next is woken too. */
void te_relay_pass_on(struct te_waiter *waiter)
{
	struct te_relay *relay = xchg(&waiter->relay, NULL);

	if (relay)
		wake_next(relay);
}

/* @sleeper has been given a posted message. Returns whether somebody else will wake it. */
bool te_relay_join(struct te_waiter *waiter, struct task_struct *sleeper)
{
	struct te_relay *relay = get_cpu_ptr(&relays);
	unsigned long flags;
	bool joined;

	raw_spin_lock_irqsave(&relay->lock, flags);
	joined = relay->producer == current && relay->count < RELAY_LENGTH &&
		 sleeper->policy == SCHED_NORMAL;
	if (joined)
		relay->sleepers[(relay->first + relay->count++) % RELAY_LENGTH] =
			get_task_struct(sleeper);
	relay->producer = current;
	raw_spin_unlock_irqrestore(&relay->lock, flags);
	if (joined && !hrtimer_is_queued(&relay->timer))
		hrtimer_start(&relay->timer, RELAY_TIME,
			      HRTIMER_MODE_REL_PINNED);
	put_cpu_ptr(&relays);

	/* Both exchanges are full barriers: either the thread sees this, or we see it awake. */
	xchg(&waiter->relay, relay);
	if (!rcu_access_pointer(waiter->wait.task))
		te_relay_pass_on(waiter);
	return joined;
}

void te_relays_init(void)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct te_relay *relay = per_cpu_ptr(&relays, cpu);

		raw_spin_lock_init(&relay->lock);
		hrtimer_setup(&relay->timer, on_timer, CLOCK_MONOTONIC,
			      HRTIMER_MODE_REL_PINNED);
	}
}

void te_relays_exit(void)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		hrtimer_cancel(&per_cpu(relays, cpu).timer);
		on_timer(&per_cpu(relays, cpu).timer);
	}
}
