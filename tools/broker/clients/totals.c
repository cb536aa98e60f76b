// SPDX-License-Identifier: GPL-2.0
#include "clients/totals.h"
#include "engine/port.h"

struct te_record_totals totals;

void te_port_note_start(struct te_sync *sync)
{
	totals.syncs++;
}

void te_port_note_offer(struct te_sync *sync, u32 op, struct te_object *object)
{
}

void te_port_note_abort(struct te_sync *sync)
{
	totals.aborts++;
}

void te_port_note_throttle(struct te_sync *sync, u64 delay)
{
	totals.throttles++;
}
