// SPDX-License-Identifier: GPL-2.0
/* A channel's ends. It stores no message, so this is all the state that it has. */
#include "engine/base/sync.h"

/* Count an open file with @rights. */
void te_channel_add_end(struct te_object *channel, u32 rights)
{
	spin_lock(&channel->lock);
	channel->senders += !!(rights & TE_RIGHT_SEND);
	channel->receivers += !!(rights & TE_RIGHT_RECV);
	spin_unlock(&channel->lock);
}

void te_channel_drop_end(struct te_object *channel, u32 rights)
{
	spin_lock(&channel->lock);
	channel->senders -= !!(rights & TE_RIGHT_SEND);
	channel->receivers -= !!(rights & TE_RIGHT_RECV);
	spin_unlock(&channel->lock);
	te_channel_check_hangup(channel);
}

/*
 * Whether a descriptor with @rights has no possible partner. Rights are never
 * regained, so this stays true and a commit need not check it again.
 */
bool te_channel_has_hung_up(struct te_object *channel, u32 rights)
{
	bool partners = channel->named;

	spin_lock(&channel->lock);
	if (rights & TE_RIGHT_RECV)
		partners |= channel->senders ||
			    channel->index[TE_SENDERS].count;
	if (rights & TE_RIGHT_SEND)
		partners |= channel->receivers ||
			    channel->index[TE_RECEIVERS].count;
	spin_unlock(&channel->lock);
	return !partners;
}

void te_channel_check_hangup(struct te_object *channel)
{
	if (te_channel_has_hung_up(channel, TE_RIGHT_RECV) ||
	    te_channel_has_hung_up(channel, TE_RIGHT_SEND)) {
		te_object_kick(channel, TE_WATCHERS);
		te_port_channel_changed(channel);
	}
}

/* Whether some sync waits with a first step in @role. */
bool te_channel_has_waiter(struct te_object *channel, enum te_role role)
{
	const struct te_point *point;
	bool found = false;

	spin_lock(&channel->lock);
	list_for_each_entry(point, &channel->index[role].points, link) {
		found = (point->before & TE_UNBLOCKED) &&
			te_sync_is_waiting(point->graph->sync) &&
			!te_port_dying(point->graph->sync);
		if (found)
			break;
	}
	spin_unlock(&channel->lock);
	return found;
}
