/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of this folder share, and no host uses. */
#ifndef TE_ENGINE_PROTOCOL_INTERNAL_H
#define TE_ENGINE_PROTOCOL_INTERNAL_H

#include "engine/commit/commit.h"
#include "engine/protocol/protocol.h"

/* What the wake-up for a slice of throttled time costs, at its emulated worst. */
#define TE_PAID_OVERHEAD (150 * TE_USEC)

/* The longest that a search runs before its driver looks for signals. */
#define TE_SLICE (2 * TE_MSEC)

/* Whose time a search runs in. */
enum te_driver {
	TE_DRIVER_OWNER,
	/* A thread that has just made progress possible. It does a little. */
	TE_DRIVER_PARTNER,
	/* A worker, for an owner that is stopped or busy. All it does is throttled. */
	TE_DRIVER_STAND_IN,
};

/**
 * struct te_slice - one stretch of a search
 * @driver: who runs it
 * @began: when it began
 * @until: when it is to end
 * @waited: how long the search had waited for an answer before it
 * @own_rate: unless it is @free, the rate that the sync's owner would pay
 * @free: it is a part of the time that a fresh search is not charged for
 */
struct te_slice {
	enum te_driver driver;
	u64 began;
	u64 until;
	u64 waited;
	u32 own_rate;
	bool free;
};

/* throttle.c */
bool te_slice_begin(struct te_slice *slice, struct te_search *search);
void te_slice_end(const struct te_slice *slice, struct te_search *search,
		  u64 now);
bool te_worker_enter(struct te_sync *sync);
void te_worker_leave(struct te_sync *sync);
void te_settle_time(struct te_sync *sync);
void te_sync_remind(struct te_sync *sync, u64 when);

/* offer.c */
void te_sync_offer(struct te_sync *sync, struct te_graph *graph,
		   struct te_point **offers);
void te_sync_offer_again(struct te_sync *sync);
void te_sync_ring_alarm(struct te_sync *sync, u64 now);

/* drive.c */
void te_drive(struct te_sync *sync, enum te_driver driver,
	      struct te_agenda *agenda);

/* favours.c */
void te_agenda_work_off(struct te_agenda *agenda);

static inline void te_agenda_run(struct te_agenda *agenda)
{
	if (agenda->syncs || agenda->objects)
		te_agenda_work_off(agenda);
}

/* Whether @step might be made with a waiting sync. A lease takes only what is stored. */
static inline bool te_may_meet_partner(const struct te_point *step)
{
	return te_needs_partner(step) && step->op != TE_OP_LEASE &&
	       READ_ONCE(te_partners_of(step)->count);
}

/* plain.c */
bool te_pass_plainly(struct te_sync *sync, struct te_agenda *agenda);

/* barrier.c */
bool te_meet_plainly(struct te_sync *sync);

#endif /* TE_ENGINE_PROTOCOL_INTERNAL_H */
