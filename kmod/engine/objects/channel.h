/* SPDX-License-Identifier: GPL-2.0 */
/* Channels, on which syncs send, receive and meet. */
#ifndef TE_ENGINE_CHANNEL_H
#define TE_ENGINE_CHANNEL_H

#include "engine/objects/index.h"

/**
 * struct te_channel - it stores no message, so its ends are all the state that it has
 * @object: its lock guards what follows
 * @senders: open files with the right to send
 * @receivers: open files with the right to receive
 */
struct te_channel {
	struct te_object object;
	u32 senders;
	u32 receivers;
};

void te_channel_init(struct te_channel *channel, bool named);
void te_channel_add_end(struct te_object *object, u32 rights);
void te_channel_drop_end(struct te_object *object, u32 rights);
bool te_channel_has_hung_up(struct te_object *object, u32 rights);
bool te_channel_has_waiter(struct te_object *object, enum te_role role);

/* meeting.c */
extern const struct te_step_ops te_meet_ops;

#endif /* TE_ENGINE_CHANNEL_H */
