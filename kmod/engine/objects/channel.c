// SPDX-License-Identifier: GPL-2.0
/* The rendezvous of a send with a receive, and the table of all steps on a channel. */
#include "engine/objects/channel.h"

/* Whether some sync waits with a first step in @role. A posted message counts as a sender. */
bool te_channel_has_waiter(struct te_object *object, enum te_role role)
{
	const struct te_point *point;
	bool found = false;

	if (role == TE_SENDERS && atomic64_read(&object->stored))
		return true;
	spin_lock(&object->lock);
	list_for_each_entry(point, &object->index[role].points, link) {
		found = (point->before & TE_UNBLOCKED) &&
			point->op != TE_OP_LEASE &&
			te_sync_is_waiting(point->graph->sync) &&
			!te_port_dying(point->graph->sync);
		if (found)
			break;
	}
	spin_unlock(&object->lock);
	return found;
}

/* Have the guards judge all that waits again. */
void te_channel_recheck(struct te_object *object)
{
	te_port_lock(&object->latch);
	te_queue_of(object)->epoch++;
	te_port_unlock(&object->latch);
	te_object_kick(object, TE_RECEIVERS);
}

static void joined(const struct te_point *step)
{
	if (step->before & TE_UNBLOCKED)
		te_port_channel_changed(step->object);
}

/* What a meeting or a take has yielded can be longer than any literal. */
static int bring_message(const struct te_point *send __always_unused,
			 const struct te_value *message)
{
	return te_value_len(message) > te_limit(max_message) ? -EMSGSIZE : 0;
}

static const struct te_step_ops send_ops = {
	.rights = TE_RIGHT_SEND,
	.traits = TE_PARTNERED,
	.role = TE_SENDERS,
	.company = TE_IN_PAIR,
	.partners = TE_RECEIVERS,
	.joined = joined,
	.emptied = te_channel_emptied,
	.bring = bring_message,
	.supply = te_no_supply,
};

static bool accept_message(const struct te_point *recv,
			   const struct te_identity *from,
			   struct te_yield *yield)
{
	if (recv->flags & TE_NODE_SENDER)
		yield->sender = from;
	return !te_value_nr_fds(yield->value) || (recv->flags & TE_NODE_FDS);
}

static const struct te_step_ops recv_ops = {
	.rights = TE_RIGHT_RECV,
	.traits = TE_PARTNERED,
	.role = TE_RECEIVERS,
	.company = TE_IN_PAIR,
	.partners = TE_SENDERS,
	.joined = joined,
	.emptied = te_channel_emptied,
	.accept = accept_message,
	.supply = te_no_supply,
	.hunt = te_queue_hunt,
	.confirm = te_confirm_receive,
	.apply = te_apply_receive,
	.release = te_release_receive,
};

static bool attempt_hangup(struct te_change *change,
			   u32 nr_earlier __always_unused)
{
	return te_channel_has_hung_up(change->step->object,
				      change->step->rights);
}

static const struct te_step_ops hangup_ops = {
	.traits = TE_UNPARTNERED | TE_UNBLOCKED,
	.role = TE_WATCHERS,
	.attempt = attempt_hangup,
};

static const struct te_object_ops channel_ops = {
	.steps = {
		[TE_OP_SEND] = &send_ops,
		[TE_OP_RECV] = &recv_ops,
		[TE_OP_HANGUP] = &hangup_ops,
		[TE_OP_MEET] = &te_meet_ops,
		[TE_OP_POST] = &te_post_ops,
		[TE_OP_LEASE] = &te_lease_ops,
		[TE_OP_GIVE] = &te_settle_ops,
		[TE_OP_SETTLE] = &te_settle_ops,
	},
	.next_in_line = te_queue_next_in_line,
	.kick_line = te_queue_kick_line,
};

void te_channel_init(struct te_channel *channel, bool named)
{
	*channel = (struct te_channel){};
	te_object_init(&channel->object, TE_KIND_CHANNEL, &channel_ops, named);
	te_queue_init(&channel->queue);
}
