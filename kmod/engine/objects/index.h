/* SPDX-License-Identifier: GPL-2.0 */
/* The indexes of the syncs that wait on an object, whatever its kind. */
#ifndef TE_ENGINE_INDEX_H
#define TE_ENGINE_INDEX_H

#include "engine/base/sync.h"

/**
 * struct te_cursor - a place in an index that survives any change to it
 * @point: the last point returned; good only while @removals is current
 * @seq: its place
 * @removals: those of the index at that time
 * @since: syncs that were demoted at this time or later come behind the others
 * @until: unless 0, the cursor stops short of this place, and of its second trip
 * @salt: unless 0, so does a half of them chosen by this
 * @behind: the cursor is on its second trip, for those
 * @skipped: there are some
 */
struct te_cursor {
	const struct te_point *point;
	u64 seq;
	u64 removals;
	u64 since;
	u64 until;
	u32 salt;
	bool behind;
	bool skipped;
};

void te_object_init(struct te_object *object, enum te_kind kind,
		    const struct te_object_ops *ops, bool named);
void te_object_kick(struct te_object *object, enum te_role role);

void te_index_add(struct te_point *point);
void te_index_remove(struct te_point *point);
void te_index_move_to_end(struct te_point *point);
u32 te_index_count_waiting(struct te_object *object, enum te_role role);
struct te_sync *te_index_next(const struct te_point *offer,
			      struct te_cursor *cursor, u8 *before);
u32 te_index_count_partners(const struct te_point *offer);

#endif /* TE_ENGINE_INDEX_H */
