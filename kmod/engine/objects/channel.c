// SPDX-License-Identifier: GPL-2.0
/* A channel's ends, its hang-up, and the rendezvous of a send with a receive. */
#include "engine/objects/channel.h"

/* Longer messages are not hashed for a signature. */
#define SIGNATURE_MAX 64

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
		partners |= channel->senders || object->index[TE_SENDERS].count;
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

static void count_end(struct te_channel *channel, u32 rights, int change)
{
	spin_lock(&channel->object.lock);
	if (rights & TE_RIGHT_SEND)
		WRITE_ONCE(channel->senders, channel->senders + change);
	if (rights & TE_RIGHT_RECV)
		WRITE_ONCE(channel->receivers, channel->receivers + change);
	spin_unlock(&channel->object.lock);
}

/* Count an open file with @rights. */
void te_channel_add_end(struct te_object *object, u32 rights)
{
	count_end(channel_of(object), rights, 1);
}

void te_channel_drop_end(struct te_object *object, u32 rights)
{
	count_end(channel_of(object), rights, -1);
	check_hangup(object);
}

/* Whether some sync waits with a first step in @role. */
bool te_channel_has_waiter(struct te_object *object, enum te_role role)
{
	const struct te_point *point;
	bool found = false;

	spin_lock(&object->lock);
	list_for_each_entry(point, &object->index[role].points, link) {
		found = (point->before & TE_UNBLOCKED) &&
			te_sync_is_waiting(point->graph->sync) &&
			!te_port_dying(point->graph->sync);
		if (found)
			break;
	}
	spin_unlock(&object->lock);
	return found;
}

static void joined(const struct te_point *step)
{
	if (step->before & TE_UNBLOCKED)
		te_port_channel_changed(step->object);
}

/* An end that is dropped after the step has left makes this check itself. */
static void emptied(const struct te_point *step)
{
	const struct te_channel *channel = channel_of(step->object);

	if (!READ_ONCE(channel->senders) || !READ_ONCE(channel->receivers))
		check_hangup(step->object);
}

/* What a meeting or a take has yielded can be longer than any literal. */
static int bring_message(const struct te_point *send __always_unused,
			 const struct te_value *message)
{
	return te_value_len(message) > te_limit(max_message) ? -EMSGSIZE : 0;
}

static u64 sign_send(const struct te_point *send, const struct te_point *recv)
{
	if ((recv->flags & TE_NODE_SENDER) || te_value_nr_fds(send->literal) ||
	    te_value_len(send->literal) > SIGNATURE_MAX)
		return 0;
	return te_value_hash(send->literal) | 1;
}

static const struct te_step_ops send_ops = {
	.rights = TE_RIGHT_SEND,
	.traits = TE_PARTNERED,
	.role = TE_SENDERS,
	.company = TE_IN_PAIR,
	.partners = TE_RECEIVERS,
	.joined = joined,
	.emptied = emptied,
	.bring = bring_message,
	.signature = sign_send,
};

static bool accept_message(const struct te_point *recv,
			   const struct te_identity *from,
			   struct te_yield *yield)
{
	if (recv->flags & TE_NODE_SENDER)
		yield->sender = from;
	return !te_value_nr_fds(yield->value) || (recv->flags & TE_NODE_FDS);
}

static u64 sign_recv(const struct te_point *recv,
		     const struct te_point *send __always_unused)
{
	return 1 + recv->flags;
}

static const struct te_step_ops recv_ops = {
	.rights = TE_RIGHT_RECV,
	.traits = TE_PARTNERED,
	.role = TE_RECEIVERS,
	.company = TE_IN_PAIR,
	.partners = TE_SENDERS,
	.joined = joined,
	.emptied = emptied,
	.accept = accept_message,
	.signature = sign_recv,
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
	},
};

void te_channel_init(struct te_channel *channel, bool named)
{
	*channel = (struct te_channel){};
	te_object_init(&channel->object, TE_KIND_CHANNEL, &channel_ops, named);
}
