// SPDX-License-Identifier: GPL-2.0
#include <sys/timerfd.h>

#include "base/held.h"
#include "base/timer.h"

#define SECOND 1000000000

static struct timer *first;
static struct held alarm_clock;
/* The time that it is set to, or 0. */
static u64 armed;

static void on_alarm(struct held *held, u32 events)
{
	armed = 0;
}

int timers_init(void)
{
	int fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);

	if (fd < 0)
		return -errno;
	held_init(&alarm_clock, fd);
	held_fix(&alarm_clock);
	return held_watch(&alarm_clock, EPOLLIN, on_alarm);
}

/* Joins two heaps. */
static struct timer *meld(struct timer *a, struct timer *b)
{
	struct timer *top, *below;

	if (!a || !b)
		return a ?: b;
	top = b->when < a->when ? b : a;
	below = top == a ? b : a;
	below->before = top;
	below->sibling = top->child;
	if (top->child)
		top->child->before = below;
	top->child = below;
	return top;
}

/* Joins a row of siblings: in pairs from the left, and then the pairs from the right. */
static struct timer *meld_row(struct timer *row)
{
	struct timer *pairs = NULL, *all = NULL;

	while (row) {
		struct timer *a = row, *b = a->sibling, *pair;

		row = b ? b->sibling : NULL;
		pair = meld(a, b);
		pair->sibling = pairs;
		pairs = pair;
	}
	while (pairs) {
		struct timer *pair = pairs;

		pairs = pair->sibling;
		all = meld(all, pair);
	}
	return all;
}

void timer_cancel(struct timer *timer)
{
	if (!timer->set)
		return;
	timer->set = false;
	if (timer == first) {
		first = meld_row(timer->child);
		return;
	}
	if (timer->before->child == timer)
		timer->before->child = timer->sibling;
	else
		timer->before->sibling = timer->sibling;
	if (timer->sibling)
		timer->sibling->before = timer->before;
	first = meld(first, meld_row(timer->child));
}

void timer_set(struct timer *timer, u64 when)
{
	timer_cancel(timer);
	*timer = (struct timer){ timer->ring, max(when, 1ULL), .set = true };
	first = meld(first, timer);
}

void timers_ring(u64 now)
{
	while (first && first->when <= now) {
		struct timer *timer = first;

		timer_cancel(timer);
		timer->ring(timer);
	}
}

/* An alarm that is too early costs less than setting it anew for each sync. */
void timers_arm(void)
{
	struct itimerspec time = { 0 };

	if (!first || (armed && armed <= first->when))
		return;
	armed = first->when;
	time.it_value = (struct timespec){ armed / SECOND, armed % SECOND };
	timerfd_settime(held_fd(&alarm_clock), TFD_TIMER_ABSTIME, &time, NULL);
}
