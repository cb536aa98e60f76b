/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The life of a sync, as a host sees it: te_sync_init(), te_sync_load(),
 * te_sync_start(), the calls below until it has ended, and te_sync_put().
 *
 * The owner's calls for one sync (start, the three for upcalls, and set_away) come from
 * one thread at a time. All that are declared here may sleep.
 */
#ifndef TE_ENGINE_PROTOCOL_H
#define TE_ENGINE_PROTOCOL_H

#include "engine/event/event.h"
#include "engine/objects/pool.h"

/**
 * struct te_upcall - a question, as its owner is to see it
 * @entry: the cookie and the value. Only the value itself is held, not its lenders.
 * @first_fd: the placeholder of its first descriptor
 * @fresh: see TE_REPORT_FRESH
 */
struct te_upcall {
	struct te_entry entry;
	s32 first_fd;
	bool fresh;
};

/* calls.c */
void te_sync_start(struct te_sync *sync);
void te_sync_abort(struct te_sync *sync, int error);
void te_holder_leave_queues(struct te_holder *holder, bool succeeded);
void te_holder_exit(struct te_holder *holder, enum te_ending ending);
u32 te_holder_leave_pool(struct te_holder *holder, struct te_pool *pool,
			 enum te_ending ending, u32 most);
void te_sync_drive(struct te_sync *sync);
void te_sync_stand_in(struct te_sync *sync);

/* tenancy.c */
void te_holder_close(struct te_holder *holder, struct te_holder *heir,
		     enum te_ending ending);
int te_resize_pool(struct te_pool *pool, struct te_account *account, u32 size);
void te_pool_turn_away(struct te_pool *pool,
		       bool (*admits)(const struct te_sync *sync, void *data),
		       void *data);
bool te_sync_look_again(struct te_sync *sync);

/* offer.c */
void te_sync_renew_offers(struct te_sync *sync);

/* upcall.c */
bool te_sync_get_upcall(struct te_sync *sync, struct te_upcall *upcall);
void te_sync_put_upcall(struct te_sync *sync, struct te_upcall *upcall,
			bool delivered);
int te_sync_resume(struct te_sync *sync, u64 nodes, u32 nr_nodes);

#endif /* TE_ENGINE_PROTOCOL_H */
