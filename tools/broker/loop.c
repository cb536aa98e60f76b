// SPDX-License-Identifier: GPL-2.0
#include <sched.h>

#include "base/port.h"
#include "clients/client.h"
#include "clients/report.h"
#include "loop.h"
#include "objects/guard.h"

/* How long tasks run before their news goes out, and new requests are looked for. */
#define TURN_TIME (200 * TE_USEC)
/* A client in a conversation is back within this time, and a sleep costs nearly as much. */
#define SPIN_TIME (100 * TE_USEC)
#define MAX_SPIN_MISSES 10

/**
 * struct spin - staying awake after a request, for as long as that pays
 * @until: the end of the current spin, or 0
 * @misses: how many have ended in a sleep after all, less those that have not
 * @to_skip: how many requests to go before the next
 */
static struct spin {
	u64 until;
	unsigned int misses;
	unsigned int to_skip;
} spin = { .to_skip = 8 };

int loop_init(void)
{
	int err = port_init() ?: held_setup();

	if (err)
		return err;
	guards_init();
	return timers_init() ?: chores_init() ?: outboxes_init();
}

static void after_requests(u64 now)
{
	if (spin.to_skip) {
		spin.to_skip--;
		return;
	}
	spin.misses -= spin.until && spin.misses;
	spin.until = now + SPIN_TIME;
	clients_watch(true);
}

/* On a busy machine a yield gives a stranger a whole slice, and that counts as a miss too. */
static void spin_once(void)
{
	sched_yield();
	if (te_port_now() < spin.until)
		return;
	spin.until = 0;
	spin.misses = min(spin.misses + 1, (unsigned int)MAX_SPIN_MISSES);
	spin.to_skip = (1U << spin.misses) - 1;
	clients_watch(false);
}

void loop_turn(bool may_sleep)
{
	unsigned long served = nr_served;
	u64 start, now;
	bool sleep;

	if (spin.until && !tasks_wait() && !clients_have_posted())
		spin_once();
	sleep = !clients_have_posted() && may_sleep && !spin.until;
	if (sleep)
		timers_arm();
	clients_sweep(sleep);

	start = now = te_port_now();
	timers_ring(now);
	while (now - start < TURN_TIME && task_run_next()) {
		held_make_room();
		now = te_port_now();
	}
	reports_stage();
	outboxes_flush();
	if (served != nr_served)
		after_requests(te_port_now());
}
