// SPDX-License-Identifier: GPL-2.0
/* One-step events that need no search. See struct te_shortcut. */
#include "engine/objects/channel.h"
#include "engine/protocol/internal.h"
#include "engine/protocol/shortcut.h"

/* A step with this graph belongs to no sync, so it is younger than all of them. */
static struct te_graph no_graph;

/* The partner that a search would try first must be the one, and as plain as this step. */
static bool find_partner(struct te_shortcut *shortcut)
{
	struct te_cursor cursor = { .since = te_port_roughly_now() };
	const struct te_point *offer;
	u8 before;

	if (!READ_ONCE(te_partners_of(&shortcut->step)->count))
		return false;
	shortcut->partner = (struct te_member){
		.sync = te_index_next(&shortcut->step, &cursor, &before),
	};
	if (!shortcut->partner.sync || cursor.skipped)
		return false;
	offer = shortcut->partner.sync->graph->points;
	return te_needs_partner(offer) && !(offer->flags & TE_NODE_SENDER) &&
	       !offer->source && !te_value_nr_fds(offer->literal);
}

static bool find_receiver(struct te_shortcut *shortcut,
			  const struct te_operand *message)
{
	struct te_value *value;

	if (!find_partner(shortcut))
		return false;
	value = te_value_new(shortcut->change.account, message->len, 0);
	if (IS_ERR(value))
		return false;
	shortcut->step.literal = value;
	shortcut->partner.result.last.value = value;
	return !te_port_copy(value->data, message->data, message->len);
}

static bool find_sender(struct te_shortcut *shortcut)
{
	const struct te_value *message;

	if (!find_partner(shortcut))
		return false;
	message = shortcut->partner.sync->graph->points->literal;
	shortcut->data = te_value_data(message);
	shortcut->len = te_value_len(message);
	return shortcut->len <=
	       min_t(u32, TE_SHORTCUT_MAX, te_limit(max_message));
}

/* The bytes are read straight into the message that will wait in the queue. */
static bool find_room(struct te_shortcut *shortcut,
		      const struct te_operand *operand)
{
	struct te_change *change = &shortcut->change;
	struct te_point *step = &shortcut->step;
	struct te_value *message;

	if (step->ops->check(step) ||
	    READ_ONCE(te_queue_of(step->object)->count) >= step->arg)
		return false;
	message =
		te_message_new(change->account, operand->len, change->identity);
	if (IS_ERR(message))
		return false;
	step->literal = message;
	change->operand = message;
	return !te_port_copy(message->data, operand->data, operand->len);
}

/* Whether a waiting sender is older than the message is for a search to find out. */
static bool find_stored(struct te_shortcut *shortcut)
{
	struct te_point *step = &shortcut->step;
	struct te_hunt hunt = {};

	if (step->op == TE_OP_RECV && READ_ONCE(te_partners_of(step)->count))
		return false;
	step->epoch = 0;
	step->refused = 0;
	step->ops->hunt(step, &hunt, NULL, 0);
	te_change_take(&shortcut->change, &hunt);
	step->literal = hunt.yield.value;
	shortcut->data = te_value_data(step->literal);
	shortcut->len = te_value_len(step->literal);
	shortcut->aux = hunt.yield.aux;
	return step->literal && shortcut->len <= TE_SHORTCUT_MAX;
}

static bool find_change(struct te_shortcut *shortcut)
{
	struct te_change *change = &shortcut->change;
	struct te_point *step = &shortcut->step;

	if (step->ops->check(step) || step->yield_len > sizeof(shortcut->slot))
		return false;
	change->data = &shortcut->slot;
	if (!te_attempt(change, 0))
		return false;
	shortcut->data = change->data;
	shortcut->len = step->yield_len;
	shortcut->aux = change->aux;
	return true;
}

/**
 * te_shortcut_find() - see whether a step can commit now, and what it would yield
 * @shortcut: to be released afterwards, whatever the result
 * @node: the event, to which te_shortcut_applies()
 * @object: that of the node's descriptor, kept until the release; or NULL
 * @rights: those of the descriptor
 * @account: who pays
 * @holder: the calling process
 * @identity: who that is to receivers; only a post needs it
 *
 * Return: whether to go on to te_shortcut_commit().
 */
bool te_shortcut_find(struct te_shortcut *shortcut, const struct te_node *node,
		      struct te_object *object, u32 rights,
		      struct te_account *account, struct te_holder *holder,
		      const struct te_identity *identity)
{
	struct te_point *step = &shortcut->step;

	shortcut->data = "";
	shortcut->len = 0;
	shortcut->aux = 0;
	shortcut->change.step = step;
	shortcut->change.account = account;
	shortcut->change.holder = holder;
	shortcut->change.identity = identity;
	shortcut->change.operand = NULL;
	shortcut->partner.sync = NULL;
	step->op = array_index_nospec(node->op, TE_NR_OPS);
	step->flags = node->flags;
	step->yield_len = 0;
	step->arg = node->arg;
	step->literal = NULL;
	step->graph = &no_graph;
	step->seq = 0;
	if (te_check_shape(node) || te_check_object(step, object, rights))
		return false;

	if (step->op == TE_OP_POST)
		return find_room(shortcut, &node->operand);
	if (step->op == TE_OP_SEND)
		return find_receiver(shortcut, &node->operand);
	if (te_has_stored(step))
		return find_stored(shortcut);
	if (!te_needs_partner(step))
		return find_change(shortcut);
	return step->op == TE_OP_RECV && find_sender(shortcut);
}

bool te_shortcut_commit(struct te_shortcut *shortcut)
{
	bool alone = !shortcut->partner.sync;
	struct te_transaction transaction = {
		.members = alone ? NULL : &shortcut->partner,
		.nr_members = !alone,
		.nr_changes = alone,
		.changes = &shortcut->change,
		.caller = &shortcut->step,
		.account = shortcut->change.account,
	};
	struct te_agenda agenda;
	int err;

	te_agenda_init(&agenda);
	err = te_commit(&transaction, &agenda);
	te_agenda_run(&agenda);
	return !err;
}
