/* SPDX-License-Identifier: GPL-2.0 */
/* What the takes and conversions on a pool ask for, and which of them keep it from others. */
#ifndef TE_ENGINE_LINE_H
#define TE_ENGINE_LINE_H

#include "engine/objects/pool.h"

/* A demand is a number of slots, or one of these. */
#define TE_DEMAND_SHARE 0U
#define TE_DEMAND_ALL 0xffffffffU

/* What is left of a pool for the next in line. */
struct te_room {
	u32 slots;
	bool shareable;
};

static inline u32 te_demand_of(const struct te_point *step)
{
	bool all = step->op == TE_OP_CONVERT || (step->rights & TE_AS_LOCK);

	return step->arg && all ? TE_DEMAND_ALL : (u32)step->arg;
}

/* Only a pool that is wholly unused has both slots and room for a sharer. */
static inline bool te_room_fits(const struct te_room *room, u32 demand)
{
	if (demand == TE_DEMAND_ALL)
		return room->slots && room->shareable;
	return demand ? demand <= room->slots : room->shareable;
}

static inline void te_room_set_aside(struct te_room *room, u32 demand)
{
	room->slots = demand && demand < room->slots ? room->slots - demand : 0;
	room->shareable &= !demand;
}

/* line.c */
bool te_sync_is_passed_over(struct te_sync *sync);
bool te_keeps_its_turn(const struct te_point *step);
int te_review_holder(const struct te_point *step);

/* Whether @step can get no lease now. One without a sync is made by the thread that asks. */
static inline bool te_is_passed_over(const struct te_point *step)
{
	return step->graph->sync && te_sync_is_passed_over(step->graph->sync);
}

#endif /* TE_ENGINE_LINE_H */
