// SPDX-License-Identifier: GPL-2.0
#include "base/halt.h"
#include "base/proc.h"
#include "clients/waiter.h"
#include "engine/protocol/protocol.h"

/* A client that has made so many syncs, and whose latest is so young, is in a conversation. */
#define MANY_SYNCS 8
#define YOUNG (200 * TE_USEC)

#define FIRST_INTERVAL (10 * TE_MSEC)
#define LONGEST_INTERVAL (500 * TE_MSEC)
#define LONGEST_LOOK (250 * TE_MSEC)

static enum condition examine(const struct waiter *waiter)
{
	struct process *process = waiter->identity.process;
	pid_t pid = process->pid;
	struct proc_stat stat;

	if (!proc_read_stat(pid, &stat))
		return FIT;
	process->started = stat.started;
	if (stat.killed)
		return KILLED;
	/* A signal that can act would have woken it. */
	if (stat.state != 'S' && proc_has_fatal_signal(pid))
		return THREATENED;
	if (stat.state != 'T' || waiter->flags & TE_SYNC_ASYNC)
		return FIT;
	/* A meeting has no order of preference, and would be gathered anew for each. */
	return waiter->sync.graph->points->op == TE_OP_MEET ? FIT : STOPPED;
}

static void check_up(struct timer *timer);

static void set_condition(struct waiter *waiter, enum condition condition,
			  u64 interval)
{
	struct health *health = &waiter->health;

	if ((condition == STOPPED) != (health->condition == STOPPED))
		te_sync_set_away(&waiter->sync, condition == STOPPED);
	health->condition = condition;
	health->interval = interval;
	health->checkup.ring = check_up;
	if (condition == STOPPED || condition == THREATENED)
		timer_set(&health->checkup, te_port_now() + interval);
}

static void check_up(struct timer *timer)
{
	struct waiter *waiter =
		container_of(timer, struct waiter, health.checkup);
	struct health *health = &waiter->health;
	enum condition before = health->condition;

	if (before == KILLED || !te_sync_is_waiting(&waiter->sync))
		return;
	set_condition(waiter, examine(waiter),
		      min(2 * health->interval, LONGEST_INTERVAL));
	if (before == THREATENED && health->condition < THREATENED) {
		te_sync_kick(&waiter->sync);
		te_sync_renew_offers(&waiter->sync);
	}
}

/* A look takes longer than a whole round trip, which a conversation must not pay each time. */
static bool is_worth_a_look(const struct waiter *waiter)
{
	return waiter->session->nr_syncs < MANY_SYNCS ||
	       te_port_now() - waiter->sync.born > YOUNG;
}

/* Only a commit asks with the sync's latch held. */
bool te_port_dying(const struct te_sync *sync)
{
	struct waiter *waiter = waiter_of(sync);
	enum condition before = waiter->health.condition, now;

	if (before >= THREATENED || !waiter->session || waiter->session->gone ||
	    waiter->identity.process->dead)
		return true;
	if (!sync->latch.held || !is_worth_a_look(waiter))
		return false;
	now = examine(waiter);
	if (now == before)
		return false;
	set_condition(waiter, now, FIRST_INTERVAL);
	/* One that is newly found stopped spoils this commit, so that the search thinks again. */
	return now != FIT;
}

/* Under strace, a thread is held at each of its calls, also while its request is served. */
bool te_port_halted(const struct te_sync *sync)
{
	struct waiter *waiter = waiter_of(sync);
	struct health *health = &waiter->health;
	bool own = !health->starting && waiter->session &&
		   is_worth_a_look(waiter);

	if (!own && !sync->on_behalf)
		return false;
	if (te_port_now() - health->looked < YOUNG)
		return health->halted;
	health->halted =
		(own &&
		 is_halted(waiter->identity.process->pid, waiter->tid)) ||
		(sync->on_behalf &&
		 is_halted(process_of_holder(sync->on_behalf)->pid, 0));
	health->looked = te_port_now();
	return health->halted;
}

static void look_out(struct timer *timer);

static void set_lookout(struct health *health, u64 delay)
{
	health->look_delay = delay;
	health->lookout.ring = look_out;
	timer_set(&health->lookout, te_port_now() + delay);
}

static void look_out(struct timer *timer)
{
	struct waiter *waiter =
		container_of(timer, struct waiter, health.lookout);

	te_sync_get(&waiter->sync);
	if (te_sync_look_again(&waiter->sync))
		set_lookout(&waiter->health,
			    min(2 * waiter->health.look_delay, LONGEST_LOOK));
	te_sync_put(&waiter->sync);
}

void te_port_look_again(struct te_sync *sync)
{
	set_lookout(&waiter_of(sync)->health, FIRST_INTERVAL);
}
