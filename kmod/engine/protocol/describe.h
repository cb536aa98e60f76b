/* SPDX-License-Identifier: GPL-2.0 */
/* What the engine can tell a query. The host adds who and where, and decides who sees it. */
#ifndef TE_ENGINE_DESCRIBE_H
#define TE_ENGINE_DESCRIBE_H

#include "engine/objects/queue.h"

/* All but the size, and the features that depend on the host. */
struct te_info te_describe_limits(void);

/* The start of a lease's record. Its slots are to follow. */
struct te_lease_head {
	struct te_record_lease record;
	struct te_lease_detail detail;
};

/* All but the holder, and the details that are about it. */
struct te_lease_head te_describe_lease(const struct te_lease *lease, u64 object,
				       u64 now);

/* Nobody changes the queue meanwhile. The second is all but the holder. */
struct te_record_queue te_describe_queue(const struct te_queue *queue,
					 u64 object);
struct te_record_loan te_describe_loan(const struct te_loan *loan, u64 object,
				       u64 now);

/* All but the owner, and the flags that are about it. The caller holds the sync's lock. */
struct te_record_sync te_describe_sync(struct te_sync *sync, u64 now);

/* Returns false if the sync has no long search, and so no such record. */
bool te_describe_search(const struct te_sync *sync, u64 now,
			struct te_record_search *record);

/* All but the object, and whether a file is ready. Only a @whole sync shows its descriptors. */
struct te_record_step te_describe_step(const struct te_point *point, bool whole,
				       u64 now);

#endif /* TE_ENGINE_DESCRIBE_H */
