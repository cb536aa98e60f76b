/* SPDX-License-Identifier: GPL-2.0 */
/* How a kept sync comes to stay in the indexes, and how it leaves. See struct te_keep. */
#ifndef TE_ENGINE_PARKING_H
#define TE_ENGINE_PARKING_H

#include "engine/base/keep.h"

bool te_sync_may_be_kept(const struct te_sync *sync);
bool te_sync_keep(struct te_sync *sync, struct te_keep *keep, size_t overhead);
int te_sync_reclaim(struct te_sync *sync);
void te_sync_give_up(struct te_sync *sync);
void te_sync_evict(struct te_sync *sync);
void te_object_evict(struct te_object *object, enum te_role role, u32 rights);

#endif /* TE_ENGINE_PARKING_H */
