// SPDX-License-Identifier: GPL-2.0
#include "engine/protocol/describe.h"
#include "engine/base/memo.h"
#include "engine/objects/channel.h"

static u64 between(u64 earlier, u64 later)
{
	return later > earlier ? later - earlier : 0;
}

struct te_info te_describe_limits(void)
{
	return (struct te_info){
		.version = TE_API_VERSION,
		.features = TE_FEATURE_JOBS | TE_FEATURE_REPLY |
			    TE_FEATURE_SEARCH,
		.max_message = te_limit(max_message),
		.max_fds = te_limit(max_fds),
		.max_nodes = te_limit(max_nodes),
		.max_parties = te_limit(max_parties),
		.max_steps = te_limit(max_steps),
		.max_slots = TE_MAX_SLOTS,
		.grace_ms = te_limit(grace_ms),
		.user_quota = te_limit(user_quota),
	};
}

struct te_lease_head te_describe_lease(const struct te_lease *lease, u64 object,
				       u64 now)
{
	return (struct te_lease_head){
		.record.object = object,
		.record.age_ns = between(lease->since, now),
		.record.nr_slots = lease->nr_slots,
		.record.slots = sizeof(struct te_lease_head),
		.detail.flags = lease->alone ? TE_LEASE_ALONE : 0,
	};
}

struct te_record_queue te_describe_queue(const struct te_queue *queue,
					 u64 object)
{
	return (struct te_record_queue){ .object = object,
					 .bytes = queue->bytes,
					 .messages = queue->count,
					 .leased = queue->nr_loans };
}

struct te_record_loan te_describe_loan(const struct te_loan *loan, u64 object,
				       u64 now)
{
	return (struct te_record_loan){
		.object = object,
		.age_ns = between(loan->since, now),
		.deliveries = te_envelope_of(loan->message)->deliveries,
	};
}

struct te_record_sync te_describe_sync(struct te_sync *sync, u64 now)
{
	struct te_record_sync record = { .age_ns = between(sync->born, now) };

	lockdep_assert_held(&sync->lock);
	if (sync->deadline < TE_FOREVER)
		record.deadline_ns = max(between(now, sync->deadline), 1ULL);
	if (te_sync_is_searching(sync))
		record.flags |= TE_WAITER_SEARCHING;
	if (READ_ONCE(sync->search) && te_sync_is_throttled(sync, now))
		record.flags |= TE_WAITER_THROTTLED;
	if (te_port_halted(sync))
		record.flags |= TE_WAITER_STOPPED;
	if (sync->question) {
		record.flags |= TE_WAITER_CALLING;
		record.call_ns = between(sync->question->asked, now);
	}
	return record;
}

bool te_describe_search(const struct te_sync *sync, u64 now,
			struct te_record_search *record)
{
	u64 since = atomic64_read(&sync->searching_since);
	u64 throttled = atomic64_read(&sync->throttled_since);

	*record = (struct te_record_search){
		.age_ns = between(since, now),
		.throttled_ns = throttled ? max(between(throttled, now), 1ULL) :
					    0,
	};
	return since;
}

/* Of the steps in answers, a query sees only those that stand in an index for their like. */
static bool fans_out(const struct te_point *point, u64 now)
{
	struct te_sync *sync = point->graph->sync;
	struct te_fan fan;

	spin_lock(&sync->lock);
	fan = sync->fan;
	spin_unlock(&sync->lock);
	if (now >= fan.until)
		return false;
	return point == fan.point ||
	       (point->graph->question && te_needs_partner(point) &&
		te_partners_of(point) == fan.partners);
}

static bool is_passable(const struct te_point *point, u64 now)
{
	if (point->op == TE_OP_AFTER)
		return point->arg <= now;
	return point->op == TE_OP_HANGUP &&
	       te_channel_has_hung_up(point->object, point->rights);
}

struct te_record_step te_describe_step(const struct te_point *point, bool whole,
				       u64 now)
{
	struct te_record_step record = {
		.op = point->op,
		.node_flags = point->flags,
		.fd = whole ? point->fd : 0,
	};

	/* Cookies are addresses, and are shown to nobody. */
	if (point->op == TE_OP_AFTER)
		record.arg = between(now, point->arg);
	else if (point->op != TE_OP_CALL && point->op != TE_OP_MARK &&
		 point->op != TE_OP_LEASE)
		record.arg = point->arg;
	if (point->left) {
		record.left = point->left - point->graph->points;
		record.right = point->right - point->graph->points;
	}
	record.flags = (point->before & TE_UNBLOCKED ? TE_STEP_FIRST : 0) |
		       (point->graph->question ? TE_STEP_REVEALED : 0) |
		       (fans_out(point, now) ? TE_STEP_FANS_OUT : 0) |
		       (is_passable(point, now) ? TE_STEP_PASSABLE : 0);
	return record;
}
