/* SPDX-License-Identifier: GPL-2.0 */
/* A channel's queue of posted messages, and the loans: the leases on those messages. */
#ifndef TE_ENGINE_QUEUE_H
#define TE_ENGINE_QUEUE_H

#include "engine/objects/pool.h"

/**
 * struct te_queue - posted messages. The latch of their channel guards all of it.
 * @messages: those that wait, oldest first, each held
 * @count: those and the ones on loan; may be read at any time
 * @nr_loans: the length of @loans; may be read at any time
 * @bytes: the lengths of all @count messages
 * @loans: newest first. It changes under the channel's lock as well.
 * @epoch: counts the times that a message has come back, or that guards have changed
 * @wanted: since the last post, some hunt has run out of messages
 * @news: the receivers have yet to hear of a message; under the channel's lock alone
 */
struct te_queue {
	struct list_head messages;
	u32 count;
	u32 nr_loans;
	u64 bytes;
	struct list_head loans;
	u32 epoch;
	bool wanted;
	bool news;
};

/**
 * struct te_loan - a message on lease
 * @message: held, once the loan has begun
 * @channel: with a reference, likewise
 * @holder: likewise
 * @account: who pays for this structure
 * @in_queue: among the queue's loans
 * @in_holder: among the holder's
 * @since: when it began
 */
struct te_loan {
	struct te_value *message;
	struct te_object *channel;
	struct te_holder *holder;
	struct te_account *account;
	struct list_head in_queue;
	struct list_head in_holder;
	u64 since;
};

/* queue.c: the list. All but the first two need the channel's latch. */
void te_queue_init(struct te_queue *queue);
void te_queue_clear(struct te_queue *queue);
void te_queue_add(struct te_object *channel, struct te_value *message);
void te_queue_remove(struct te_object *channel, struct te_value *message,
		     bool refill);
void te_queue_put_back(struct te_object *channel, struct te_value *message);
void te_queue_forget(struct te_object *channel, const struct te_value *message);
void te_queue_move_out(struct te_object *channel, struct te_queue *to);
void te_queue_move_in(struct te_object *channel, struct te_queue *from);

/* This takes the latch itself. */
void te_queue_hunt(const struct te_point *step, struct te_hunt *hunt,
		   const struct te_change *changes, u32 nr_changes);

/* post.c: the steps that add and remove messages, and whom they wake */
extern const struct te_step_ops te_post_ops;

int te_confirm_receive(struct te_change *change,
		       const struct te_change *changes, u32 nr_changes);
void te_apply_receive(struct te_change *change);
void te_release_receive(struct te_change *change, bool applied);
void te_queue_shrunk(struct te_object *channel);
struct te_sync *te_queue_next_in_line(struct te_object *channel, u64 *seq);
void te_queue_kick_line(struct te_object *channel);

/* loan.c */
extern const struct te_step_ops te_lease_ops, te_settle_ops;

void te_holder_end_loans(struct te_holder *holder, bool succeeded,
			 struct te_agenda *agenda);

#endif /* TE_ENGINE_QUEUE_H */
