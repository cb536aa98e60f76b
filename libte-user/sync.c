// SPDX-License-Identifier: MIT
/* One sync, from its guards to its wraps, whether a thread or a queue drives it. */

#include "context.h"
#include "sync.h"
#include "value.h"

/* A sync with fewer answers than this is spared the table of cookies. */
#define FEW_ANSWERS 4

int te_sync_call(struct sync *sync, struct te_sync_args *args)
{
	struct block *block = sync->block ?: te_block_spare();
	int err;

	if (!block && args->command == TE_SYNC_START)
		return -ENOMEM;
	for (;;) {
		sync->block = block;
		sync->report = block ? (const void *)block->bytes : NULL;
		args->buf = (uintptr_t)sync->report;
		args->buf_len = block ? block->size : 0;
		err = sync->context == THREAD_CONTEXT ?
			      te_context_call(CALL_SYNC, args) :
			      te_transport()->call(sync->context, CALL_SYNC,
						   args);
		if (err != -ENOBUFS || args->command != TE_SYNC_WAIT)
			return err;

		/* Some slack, for the next message that is a little longer. */
		te_self.report_size = args->buf_len + args->buf_len / 8;
		block = te_block_new(te_self.report_size);
		if (!block) {
			te_self.report_size = 0;
			return -ENOMEM;
		}
		te_block_put(sync->block);
	}
}

static te_event *run_continuation(const te_event *call, te_value value)
{
	te_event *event;

	te_self.speculating = true;
	if (call->role == ROLE_THEN)
		event = call->fn.then(value, call->payload);
	else if (call->fn.test(value, call->payload))
		event = te_always(te_current());
	else
		event = te_never();
	te_self.speculating = false;
	return event;
}

static void forget_answers(struct sync *sync)
{
	te_kept_clear(&sync->answers);
	free(sync->cookies);
	sync->cookies = NULL;
	sync->depth = 0;
}

int te_sync_answer(struct sync *sync, const struct te_report *upcall,
		   struct program *answer)
{
	const struct te_item *item = first_item(upcall);
	bool followed = item->cookie & COOKIE_FOLLOWED;
	unsigned int refused = HAS_GUARD | HAS_ON_ABORT |
			       (followed ? HAS_WRAP : 0);
	te_event *event;
	int err;

	event = run_continuation(cookie_event(item->cookie),
				 te_item_value(item));
	if (upcall->flags & TE_REPORT_FRESH)
		forget_answers(sync);

	*answer = (struct program){ .event = event };
	if (event_error(event))
		return event_error(event);
	if (event->traits & refused)
		return -EILSEQ;
	err = te_compile(answer, event, followed,
			 sync->depth ?: sync->root.depth, NULL);
	if (err || !(event->traits & HAS_COOKIE))
		return err;

	sync->depth = answer->depth;
	err = te_kept_reserve(&sync->answers);
	if (!err)
		sync->answers.events[sync->answers.count++] = te_ref(event);
	sync->root.traits |= event->traits & HAS_MARK;
	if (err || sync->answers.count < FEW_ANSWERS)
		return err;
	return te_unify_cookies(&sync->cookies, answer);
}

/* Otherwise a client could abort a server's sync by sending the wrong descriptor. */
bool te_answer_retract(struct program *answer, int err)
{
	if (!(answer->traits & HAS_PLACEHOLDER) ||
	    (err != -EBADFD && err != -EACCES))
		return false;
	te_program_release(answer);
	return !te_compile(answer, te_never(), false, 0, NULL);
}

int te_sync_cancel(struct sync *sync, unsigned int flags)
{
	struct te_sync_args args = te_sync_args(sync, TE_SYNC_CANCEL, NULL);
	int err;

	args.flags = flags;
	err = te_sync_call(sync, &args);
	sync->held = err && args.command == TE_SYNC_WAIT;
	return err;
}

/* A path passes its marks in the order of the array, so one scan finds the others. */
static void run_abort_actions(const struct program *root,
			      const struct te_report *commit)
{
	const struct te_item *item = commit ? first_item(commit) : NULL;
	uint32_t marks = commit ? commit->nr_items - 1 : 0;

	for (uint32_t i = 0; i < root->nr_nodes; i++) {
		const te_event *mark = cookie_event(root->nodes[i].arg);

		if (root->nodes[i].op != TE_OP_MARK ||
		    mark->role != ROLE_ON_ABORT)
			continue;
		while (marks &&
		       cookie_event(item->cookie)->role != ROLE_ON_ABORT) {
			item = next_item(item);
			marks--;
		}
		if (marks && cookie_event(item->cookie) == mark) {
			item = next_item(item);
			marks--;
		} else {
			mark->fn.on_abort(mark->payload);
		}
	}
}

/* Runs the marks of a commit, in order. Returns its status, with @result perhaps replaced. */
static int run_marks(const struct te_report *commit, te_value *result)
{
	const struct te_item *item = first_item(commit);
	bool wrapped = false;
	int status = 0;

	for (uint32_t i = 1; i < commit->nr_items; i++) {
		const te_event *mark = cookie_event(item->cookie);
		te_value value = te_item_value(item);

		if (mark->role == ROLE_ON_COMMIT) {
			te_value lent = wrapped ? *result : value;

			if (!wrapped || lent.form == FORM_OWNED)
				lent.form = FORM_LENT;
			mark->fn.on_commit(lent, mark->payload);
		} else if (mark->role == ROLE_WRAP) {
			status = status ?: mark->fn.wrap(result, mark->payload);
			wrapped = true;
		} else if (mark->role == ROLE_POLL_FAILED) {
			status = -EAGAIN;
		}
		te_value_close_fds(&value);
		item = next_item(item);
	}
	return status;
}

static int deliver(struct sync *sync, te_value *result)
{
	const struct te_report *commit = sync->report;
	const struct te_item *last = first_item(commit);
	int status = 0;

	for (uint32_t i = 1; i < commit->nr_items; i++)
		last = next_item(last);
	te_item_result(last, sync->block, result);
	if (commit->nr_items > 1)
		status = run_marks(commit, result);
	if (status < 0)
		te_value_free(result);
	return status ?: commit->flags & TE_REPORT_FAILED ? TE_FAILED : 0;
}

static inline void release(struct sync *sync)
{
	te_block_put(sync->block);
	if (sync->answers.events)
		forget_answers(sync);
	te_kept_clear(&sync->guarded);
	te_program_release(&sync->root);
}

/* Whether a commit leaves nothing to do, if nobody wants its value. */
static bool is_bare(const struct te_report *commit)
{
	return commit->nr_items == 1 && !first_item(commit)->nr_fds &&
	       !(commit->flags & TE_REPORT_FAILED);
}

int te_sync_end(struct sync *sync, int err, te_value *result)
{
	te_value value;

	if (sync->root.traits & HAS_ON_ABORT)
		run_abort_actions(&sync->root, err ? NULL : sync->report);
	if (err || (!result && is_bare(sync->report))) {
		release(sync);
		return refuse(err, result);
	}
	err = deliver(sync, &value);
	release(sync);
	if (result)
		*result = value;
	else
		te_value_free(&value);
	return err;
}

void te_sync_release(struct sync *sync)
{
	release(sync);
}
