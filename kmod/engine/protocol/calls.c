// SPDX-License-Identifier: GPL-2.0
/* The calls by which a host starts a sync, drives it and ends it. Each runs an agenda. */
#include "engine/objects/queue.h"
#include "engine/protocol/internal.h"

static void drive_until_deadline(struct te_sync *sync, enum te_driver driver,
				 struct te_agenda *agenda)
{
	te_drive(sync, driver, agenda);
	if (sync->deadline < TE_FOREVER && te_sync_is_waiting(sync) &&
	    te_port_now() >= sync->deadline)
		te_sync_fail(sync, -ETIMEDOUT, agenda);
	te_agenda_run(agenda);
}

/**
 * te_sync_drive() - do what is due for a sync: a slice of its search, or its timeout
 * @sync: a started sync
 *
 * The owner calls this after te_port_wake(), and at te_sync_due(), which the host then
 * reads again.
 */
void te_sync_drive(struct te_sync *sync)
{
	struct te_agenda agenda;

	te_agenda_init(&agenda);
	drive_until_deadline(sync, TE_DRIVER_OWNER, &agenda);
}

/**
 * te_sync_stand_in() - the same in a worker, for an owner that is stopped or busy
 * @sync: a started sync
 *
 * All of it counts against the user's throttle, and it runs nobody else's search. Until
 * te_sync_stand_in_due(), there is nothing that it may do.
 */
void te_sync_stand_in(struct te_sync *sync)
{
	u64 began = te_port_now();
	bool early = atomic64_read(&sync->account->worked_until) > (s64)began;
	struct te_agenda agenda;

	te_agenda_init(&agenda);
	agenda.favours = 0;
	drive_until_deadline(sync, TE_DRIVER_STAND_IN, &agenda);
	/* One that came early has only bought a later slice, and must not put that off too. */
	if (!early)
		te_charge_work(sync->account,
			       te_port_now() - began + TE_PAID_OVERHEAD, began);
}

/* Most arrivals find nobody, and can tell so without a search. */
static bool has_a_chance(const struct te_sync *sync)
{
	const struct te_graph *graph = sync->graph;

	if (graph->points[0].within & TE_UNPARTNERED)
		return true;
	for (u32 i = 0; i < graph->nr_points; i++) {
		const struct te_point *point = &graph->points[i];

		if (!(point->before & TE_UNPARTNERED))
			continue;
		if (point->op == TE_OP_CALL || point->op == TE_OP_FAIL ||
		    point->source > TE_SOURCE_CURRENT || te_has_stored(point))
			return true;
		if (te_needs_partner(point) &&
		    READ_ONCE(te_partners_of(point)->count) >=
			    (point->ops->company == TE_IN_GROUP ? point->arg :
								  1))
			return true;
	}
	return false;
}

static void look_for_the_first_time(struct te_sync *sync)
{
	struct te_agenda agenda;

	te_agenda_init(&agenda);
	if (!te_pass_plainly(sync, &agenda))
		te_sync_raise_need(sync, TE_NEED_FRESH);
	if (te_sync_is_waiting(sync))
		drive_until_deadline(sync, TE_DRIVER_OWNER, &agenda);
	else
		te_agenda_run(&agenda);
}

/* Put the sync in the indexes and run its first round. It waits from now on, until it ends. */
void te_sync_start(struct te_sync *sync)
{
	te_port_note_start(sync);
	te_port_lock(&sync->latch);
	/* Only a kept sync that has been reclaimed is not waiting already. */
	if (te_sync_is_waiting(sync))
		te_sync_offer(te_sync_get(sync), sync->graph, &sync->offers);
	else
		te_sync_offer_again(sync);
	te_port_unlock(&sync->latch);

	/* Offer before looking: of two arrivals, at least one sees the other. */
	smp_mb();
	if (has_a_chance(sync)) {
		if (!te_meet_plainly(sync))
			look_for_the_first_time(sync);
	} else if (te_sync_due(sync) != TE_FOREVER) {
		te_sync_drive(sync);
	}
}

/* End a started sync with the negative @error, unless it has ended. */
void te_sync_abort(struct te_sync *sync, int error)
{
	struct te_agenda agenda;

	te_agenda_init(&agenda);
	te_sync_fail(sync, error, &agenda);
	te_agenda_run(&agenda);
}

/*
 * A dead holder's messages are settled if it has @succeeded, and go back if not. This comes
 * before its leases end, so that whoever gets its slots finds its job ahead of younger ones.
 */
void te_holder_leave_queues(struct te_holder *holder, bool succeeded)
{
	struct te_agenda agenda;

	te_agenda_init(&agenda);
	te_holder_end_loans(holder, succeeded, &agenda);
	te_agenda_run(&agenda);
}

/*
 * The holder is dead, and has no sync left that could change its leases. All of
 * them end before any waiter is served, so one that needs several sees them free.
 */
void te_holder_exit(struct te_holder *holder, enum te_ending ending)
{
	struct te_agenda agenda;

	te_agenda_init(&agenda);
	te_holder_end_leases(holder, ending, &agenda);
	te_agenda_run(&agenda);
}

/*
 * The same for @most of its leases on @pool alone, for a user of that pool who will not
 * wait for the rest. Both may run at once. Returns how many have ended.
 */
u32 te_holder_leave_pool(struct te_holder *holder, struct te_pool *pool,
			 enum te_ending ending, u32 most)
{
	struct te_agenda agenda;
	u32 ended;

	te_agenda_init(&agenda);
	ended = te_pool_end_leases(pool, holder, ending, most, &agenda);
	te_agenda_run(&agenda);
	return ended;
}
