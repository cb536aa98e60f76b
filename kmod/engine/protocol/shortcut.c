// SPDX-License-Identifier: GPL-2.0
/* Straight events that commit before they become a sync. See struct te_shortcut. */
#include "engine/event/shape.h"
#include "engine/objects/channel.h"
#include "engine/protocol/internal.h"
#include "engine/protocol/shortcut.h"

/* A step with this graph belongs to no sync, so it is younger than all of them. */
static struct te_graph no_graph;

static inline bool is_straight_step(const struct te_node *node)
{
	return (TE_STRAIGHT_OPS & 1U << node->op) &&
	       !(node->flags & (TE_NODE_SENDER | TE_NODE_REPLY)) &&
	       !node->operand.source && !node->operand.nr_fds &&
	       node->operand.len <= te_limit(max_message);
}

/**
 * te_straight_steps() - list the steps of an event, if it is straight
 * @nodes: the event, in preorder as libte writes it; in any other order it is left to a sync
 * @nr_nodes: at most TE_STRAIGHT_NODES
 * @steps: room for TE_STRAIGHT_STEPS
 *
 * Return: the number of steps, or 0.
 */
u32 te_straight_steps(const struct te_node *nodes, u32 nr_nodes,
		      const struct te_node **steps)
{
	u32 rights[TE_STRAIGHT_NODES] __uninitialized;
	u32 depth = 0, count = 0;

	for (u32 i = 0; i < nr_nodes; i++) {
		const struct te_node *node = &nodes[i];

		if (te_check_shape(node))
			return 0;
		if (node->op == TE_OP_SEQ && node->left == i + 1) {
			rights[depth++] = node->right;
			continue;
		}
		if (!is_straight_step(node) ||
		    i + 1 != (depth ? rights[--depth] : nr_nodes))
			return 0;
		steps[count++] = node;
	}
	return 2 * count - 1 == nr_nodes && nr_nodes <= te_limit(max_nodes) &&
			       count <= te_limit(max_steps) ?
		       count :
		       0;
}

/* The partner that a search would try first must be the one, and have this one step. */
static bool find_partner(struct te_shortcut *shortcut, struct te_point *step)
{
	struct te_cursor cursor = {};
	const struct te_point *offer;
	u8 before;

	if (shortcut->partner.sync || !READ_ONCE(te_partners_of(step)->count))
		return false;
	cursor.since = te_port_roughly_now();
	shortcut->partner = (struct te_member){
		.sync = te_index_next(step, &cursor, &before),
	};
	if (!shortcut->partner.sync || cursor.skipped)
		return false;
	offer = shortcut->partner.sync->graph->points;
	return te_needs_partner(offer) && !(offer->flags & TE_NODE_SENDER) &&
	       !offer->source && !te_value_nr_fds(offer->literal);
}

static bool find_receiver(struct te_shortcut *shortcut, struct te_point *step,
			  const struct te_operand *message)
{
	struct te_value *value;

	if (!find_partner(shortcut, step))
		return false;
	value = te_value_new(shortcut->account, message->len, 0);
	if (IS_ERR(value))
		return false;
	step->literal = value;
	shortcut->partner.result.last.value = value;
	return !te_port_copy(value->data, message->data, message->len);
}

static inline bool yield_message(struct te_shortcut *shortcut,
				 const struct te_value *message)
{
	shortcut->data = te_value_data(message);
	shortcut->len = te_value_len(message);
	return shortcut->len <=
	       min_t(u32, TE_SHORTCUT_MAX, te_limit(max_message));
}

static bool find_sender(struct te_shortcut *shortcut, struct te_point *step)
{
	return find_partner(shortcut, step) &&
	       yield_message(shortcut,
			     shortcut->partner.sync->graph->points->literal);
}

static inline struct te_change *add_change(struct te_shortcut *shortcut,
					   const struct te_point *step)
{
	struct te_change *change = &shortcut->changes[shortcut->nr_changes];

	change->step = step;
	change->account = shortcut->account;
	change->holder = shortcut->holder;
	change->identity = shortcut->identity;
	change->operand = NULL;
	change->data = &shortcut->slots[shortcut->nr_changes++];
	return change;
}

/* The bytes are read straight into the message that will wait in the queue. */
static bool find_room(struct te_shortcut *shortcut, struct te_point *step,
		      const struct te_operand *operand)
{
	struct te_value *message;

	if (step->ops->check(step) ||
	    READ_ONCE(te_queue_of(step->object)->count) >= step->arg)
		return false;
	message = te_message_new(shortcut->account, operand->len,
				 shortcut->identity);
	if (IS_ERR(message))
		return false;
	step->literal = message;
	add_change(shortcut, step)->operand = message;
	return !te_port_copy(message->data, operand->data, operand->len);
}

static bool find_stored(struct te_shortcut *shortcut, struct te_point *step)
{
	struct te_hunt hunt = {};

	if (te_may_meet_partner(step))
		return false;
	step->epoch = 0;
	step->refused = 0;
	step->ops->hunt(step, &hunt, shortcut->changes, shortcut->nr_changes);
	te_change_take(add_change(shortcut, step), &hunt);
	step->literal = hunt.yield.value;
	shortcut->aux = hunt.yield.aux;
	return step->literal && yield_message(shortcut, step->literal);
}

static bool find_change(struct te_shortcut *shortcut, struct te_point *step)
{
	struct te_change *change;

	if (step->ops->check(step) || step->yield_len > sizeof(u32))
		return false;
	change = add_change(shortcut, step);
	if (!te_attempt(change, shortcut->nr_changes - 1))
		return false;
	shortcut->data = change->data;
	shortcut->len = step->yield_len;
	shortcut->aux = change->aux;
	return true;
}

/**
 * te_shortcut_add() - see whether the next step can be made now, and what it would yield
 * @shortcut: with the steps before it
 * @node: the step, as te_straight_steps() would accept it
 * @object: that of the node's descriptor, kept until the release; or NULL
 * @rights: those of the descriptor. One that is for another holder has no shortcut.
 *
 * Return: whether to go on, to the next step or to te_shortcut_commit().
 */
bool te_shortcut_add(struct te_shortcut *shortcut, const struct te_node *node,
		     struct te_object *object, u32 rights)
{
	struct te_point *step = &shortcut->steps[shortcut->nr_steps++];

	shortcut->data = "";
	shortcut->len = 0;
	shortcut->aux = 0;
	step->op = array_index_nospec(node->op, TE_NR_OPS);
	step->flags = node->flags;
	step->yield_len = 0;
	step->arg = node->arg;
	step->literal = NULL;
	step->holder = NULL;
	step->graph = &no_graph;
	step->seq = 0;
	if (te_check_object(step, object, rights))
		return false;

	if (step->op == TE_OP_POST)
		return find_room(shortcut, step, &node->operand);
	if (step->op == TE_OP_SEND)
		return find_receiver(shortcut, step, &node->operand);
	if (te_has_stored(step))
		return find_stored(shortcut, step);
	if (!te_needs_partner(step))
		return find_change(shortcut, step);
	return step->op == TE_OP_RECV && find_sender(shortcut, step);
}

bool te_shortcut_commit(struct te_shortcut *shortcut)
{
	bool alone = !shortcut->partner.sync;
	struct te_transaction transaction = {
		.members = alone ? NULL : &shortcut->partner,
		.nr_members = !alone,
		.nr_changes = shortcut->nr_changes,
		.changes = shortcut->changes,
		.caller = shortcut->steps,
		.nr_caller_steps = shortcut->nr_steps,
		.account = shortcut->account,
	};
	struct te_agenda agenda;
	int err;

	te_agenda_init(&agenda);
	err = te_commit(&transaction, &agenda);
	te_agenda_run(&agenda);
	return !err;
}
