// SPDX-License-Identifier: MIT
/* Syncs that block their thread. */

#include <time.h>

#include "context.h"
#include "sync.h"

/* The engine keeps one event for each thread, so a small one should not push out a wide one. */
#define MIN_KEPT_NODES 15

uint64_t te_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * TE_SEC + now.tv_nsec;
}

/* What nobody will look at needs no copy, and no room in the process. */
static unsigned int flags_for(const struct sync *sync, const te_value *result)
{
	return result || sync->root.traits & HAS_MARK ?
		       0 :
		       TE_SYNC_DROP_FDS | TE_SYNC_DROP_BYTES;
}

/* After @err the sync may still stand, and may even have committed. */
static int settle(struct sync *sync, int err, const te_value *result)
{
	return settled(err, te_sync_cancel(sync, flags_for(sync, result)));
}

/*
 * The id for TE_SYNC_KEEP, or 0 if @root is not worth keeping. No other event ever has the
 * same, and the ids that a thread counts up do not get this far.
 */
static uint64_t kept_id(const struct program *root)
{
	static _Atomic uint64_t last = 1ULL << 63;
	uint64_t none = 0;

	if (root->nr_nodes < MIN_KEPT_NODES || root->room ||
	    root->traits & HAS_BORROWED || !te_engine_has(TE_FEATURE_KEEP))
		return 0;
	if (!root->event->kept_id)
		atomic_compare_exchange_strong(&root->event->kept_id, &none,
					       ++last);
	return root->event->kept_id;
}

static int start(struct sync *sync, uint64_t deadline, const te_value *result)
{
	uint64_t kept = kept_id(&sync->root);
	struct te_sync_args args;
	int err;

	/* An id can be in use by a held result, or if a bare clone() shares the context. */
	do {
		sync->id = kept ?: ++te_self.last_id;
		args = te_sync_args(sync, TE_SYNC_START, &sync->root);
		args.flags = flags_for(sync, result) |
			     (kept ? TE_SYNC_KEEP : 0);
		args.deadline = deadline;
		err = te_sync_call(sync, &args);
		kept = 0;
	} while (err == -EEXIST);
	return err && args.command != TE_SYNC_START ?
		       settle(sync, err, result) :
		       err;
}

static int answer(struct sync *sync, const te_value *result)
{
	struct program program;
	int err = te_sync_answer(sync, sync->report, &program);
	bool send = !err;

	while (send) {
		struct te_sync_args args =
			te_sync_args(sync, TE_SYNC_ANSWER, &program);

		args.flags = flags_for(sync, result);
		err = te_sync_call(sync, &args);
		send = err && te_answer_retract(&program, err);
	}
	te_program_release(&program);
	return err ? settle(sync, err, result) : 0;
}

static void hold(struct sync *sync)
{
	struct sync **link = &te_self.held;

	while (*link)
		link = &(*link)->next_held;
	*link = sync;
}

static int end(struct sync *sync, int err, te_value *result)
{
	err = te_sync_end(sync, err, result);
	mem_put(sync, sizeof(*sync));
	return err;
}

int te_sync_in_full(te_event *event, uint64_t deadline, te_value *result)
{
	/* Not on the stack, so that holding it needs no memory. */
	struct sync *sync = te_self.speculating ? NULL : mem_get(sizeof(*sync));
	int err;

	if (!sync) {
		te_unref(event);
		return refuse(te_self.speculating ? -EDEADLK : -ENOMEM, result);
	}
	err = te_sync_begin(sync, THREAD_CONTEXT, event) ?:
		      start(sync, deadline, result);
	while (!err && sync->report->kind == TE_REPORT_UPCALL)
		err = answer(sync, result);
	if (!sync->held)
		return end(sync, err, result);
	hold(sync);
	return refuse(err, result);
}

int te_sync_for(te_event *event, uint64_t timeout, te_value *result)
{
	uint64_t deadline;

	if (__builtin_add_overflow(te_now(), timeout, &deadline))
		deadline = TE_NO_DEADLINE;
	return te_sync_until(event, deadline, result);
}

int te_poll(te_event *event, te_value *result)
{
	static te_event failed =
		STATIC_EVENT(.node.op = TE_OP_MARK, .role = ROLE_POLL_FAILED);

	return te_sync(te_prefer(event, &failed), result);
}

int te_fetch(unsigned int flags, te_value *result)
{
	struct sync *sync = te_self.held;
	int err;

	if (flags & ~TE_DROP_FDS)
		return refuse(-EINVAL, result);
	if (te_self.speculating)
		return refuse(-EDEADLK, result);
	if (!sync)
		return refuse(-ENOMSG, result);
	err = te_sync_cancel(sync, flags | flags_for(sync, result));
	if (sync->held)
		return refuse(err, result);
	te_self.held = sync->next_held;
	if (!err)
		return end(sync, 0, result);

	/* The program closed the context. The commit stands, so no abort action is due. */
	te_sync_release(sync);
	mem_put(sync, sizeof(*sync));
	return refuse(-EBADF, result);
}

void te_forget_held(void)
{
	while (te_self.held) {
		struct sync *sync = te_self.held;

		te_self.held = sync->next_held;
		te_sync_release(sync);
		mem_put(sync, sizeof(*sync));
	}
}
