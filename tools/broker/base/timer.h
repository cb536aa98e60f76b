/* SPDX-License-Identifier: GPL-2.0 */
/* Timers, on the clock of te_port_now(). */
#ifndef BROKER_TIMER_H
#define BROKER_TIMER_H

#include <te_base.h>

/* A node of a pairing heap, which needs no memory and so cannot fail. Zero but for @ring at first. */
struct timer {
	void (*ring)(struct timer *timer);
	u64 when;
	bool set;
	struct timer *child;
	struct timer *sibling;
	struct timer *before;
};

int timers_init(void);

/* In place of an earlier time. */
void timer_set(struct timer *timer, u64 when);
void timer_cancel(struct timer *timer);

/* Rings those that are due. */
void timers_ring(u64 now);

/* Sees to it that held_sweep() returns when the first is due. */
void timers_arm(void);

#endif /* BROKER_TIMER_H */
