/* SPDX-License-Identifier: GPL-2.0 */
/* Channels, on which syncs send, post, receive and meet. */
#ifndef TE_ENGINE_CHANNEL_H
#define TE_ENGINE_CHANNEL_H

#include "engine/objects/queue.h"

/**
 * struct te_channel - its ends, and what has been posted on it
 * @object: its lock guards the next two
 * @senders: open files with the right to send
 * @receivers: open files with the right to receive
 * @queue: see there. The host clears it, or moves it out, before it frees the channel.
 */
struct te_channel {
	struct te_object object;
	u32 senders;
	u32 receivers;
	struct te_queue queue;
};

static inline struct te_queue *te_queue_of(struct te_object *channel)
{
	return &container_of(channel, struct te_channel, object)->queue;
}

/* channel.c */
void te_channel_init(struct te_channel *channel, bool named);
bool te_channel_has_waiter(struct te_object *object, enum te_role role);
void te_channel_recheck(struct te_object *object);

/* ends.c */
void te_channel_add_end(struct te_object *object, u32 rights);
void te_channel_drop_end(struct te_object *object, u32 rights);
bool te_channel_has_hung_up(struct te_object *object, u32 rights);
void te_channel_check_ends(struct te_object *object);
void te_channel_emptied(const struct te_point *step);

/* meeting.c */
extern const struct te_step_ops te_meet_ops;

#endif /* TE_ENGINE_CHANNEL_H */
