// SPDX-License-Identifier: GPL-2.0
/* A channel's ends, and its hang-up. */
#include "engine/objects/channel.h"
#include "engine/objects/parking.h"

static struct te_channel *channel_of(struct te_object *object)
{
	return container_of(object, struct te_channel, object);
}

/*
 * Whether a descriptor with @rights has no possible partner. Rights are never
 * regained, so this stays true and a commit need not check it again.
 */
bool te_channel_has_hung_up(struct te_object *object, u32 rights)
{
	const struct te_channel *channel = channel_of(object);
	bool partners = object->named;

	spin_lock(&object->lock);
	if (rights & TE_RIGHT_RECV)
		partners |= channel->senders ||
			    object->index[TE_SENDERS].count ||
			    object->index[TE_POSTERS].count ||
			    READ_ONCE(channel->queue.count);
	if (rights & TE_RIGHT_SEND)
		partners |= channel->receivers ||
			    object->index[TE_RECEIVERS].count;
	spin_unlock(&object->lock);
	return !partners;
}

static void check_hangup(struct te_object *object)
{
	if (te_channel_has_hung_up(object, TE_RIGHT_RECV) ||
	    te_channel_has_hung_up(object, TE_RIGHT_SEND)) {
		te_object_kick(object, TE_WATCHERS);
		te_port_channel_changed(object);
	}
}

/* Returns those of @rights that no open file has any more. */
static u32 count_end(struct te_channel *channel, u32 rights, int change)
{
	u32 gone;

	spin_lock(&channel->object.lock);
	if (rights & TE_RIGHT_SEND)
		WRITE_ONCE(channel->senders, channel->senders + change);
	if (rights & TE_RIGHT_RECV)
		WRITE_ONCE(channel->receivers, channel->receivers + change);
	gone = (channel->senders ? 0 : TE_RIGHT_SEND) |
	       (channel->receivers ? 0 : TE_RIGHT_RECV);
	spin_unlock(&channel->object.lock);
	return rights & gone;
}

/* Count an open file with @rights. */
void te_channel_add_end(struct te_object *object, u32 rights)
{
	count_end(channel_of(object), rights, 1);
}

void te_channel_drop_end(struct te_object *object, u32 rights)
{
	u32 gone = count_end(channel_of(object), rights, -1);

	if (gone & TE_RIGHT_SEND)
		te_object_evict(object, TE_SENDERS, gone);
	if (gone & TE_RIGHT_RECV)
		te_object_evict(object, TE_RECEIVERS, gone);
	if (gone)
		te_object_evict(object, TE_WATCHERS, gone);
	check_hangup(object);
}

/* The last step or message has left. An end that is dropped later makes this check itself. */
void te_channel_check_ends(struct te_object *object)
{
	const struct te_channel *channel = channel_of(object);

	if (!READ_ONCE(channel->senders) || !READ_ONCE(channel->receivers))
		check_hangup(object);
}

void te_channel_emptied(const struct te_point *step)
{
	te_channel_check_ends(step->object);
}
