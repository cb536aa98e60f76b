// SPDX-License-Identifier: MIT
/*
 * Syncs that do not block. A report may have left the kernel and not yet have been
 * dispatched, so ENOENT for a sync that is running means that its end is on the way.
 */

#include <string.h>

#include "context.h"
#include "sync.h"
#include "value.h"

#define READ_SIZE 32768
#define NO_SLOT UINT32_MAX
#define AT_ONCE_SIZE (CELL_SIZE - sizeof(struct block))

/**
 * enum stage - where a sync in a queue is
 * @STARTING: its start has been submitted, and the kernel may not have seen it
 * @RUNNING: it is in the kernel
 * @ENDED: it is in the queue's list, for te_queue_next()
 * @HELD: the caller has been told to fetch its result
 */
enum stage {
	STARTING,
	RUNNING,
	ENDED,
	HELD,
};

/* @err is how it ended, or else why it should: 0 if nobody has asked for that. */
struct entry {
	struct sync sync;
	enum stage stage;
	int err;
	void *data;
	TAILQ_ENTRY(entry) link;
};

/* An id is a serial number above the index of a slot, so a stale one finds nothing. */
struct slot {
	struct entry *entry;
	uint32_t next_free;
};

/* A command on its way to the kernel, which may outlive its sync. */
struct submission {
	struct te_sync_args args;
	struct program answer;
	LIST_ENTRY(submission) link;
};

struct te_queue {
	struct context context;
	unsigned int generation;
	struct slot *slots;
	uint32_t nr_slots;
	uint32_t nr_entries;
	uint32_t first_free;
	uint32_t serial;
	TAILQ_HEAD(, entry) ended;
	LIST_HEAD(, submission) submissions;
	te_submit_fn *submit;
	void *submit_data;
};

static int check_caller(const te_queue *queue)
{
	if (queue->generation != te_generation)
		return -EPERM;
	return te_self.speculating ? -EDEADLK : 0;
}

static int add_slots(te_queue *queue)
{
	uint32_t count = queue->nr_slots ? 2 * queue->nr_slots : 16;
	struct slot *slots = NULL;

	if (count > queue->nr_slots)
		slots = reallocarray(queue->slots, count, sizeof(*slots));
	if (!slots)
		return -ENOMEM;
	for (uint32_t i = queue->nr_slots; i < count; i++)
		slots[i] = (struct slot){ .next_free = i + 1 };
	slots[count - 1].next_free = NO_SLOT;
	queue->first_free = queue->nr_slots;
	queue->slots = slots;
	queue->nr_slots = count;
	return 0;
}

static int insert(te_queue *queue, struct entry *entry)
{
	uint32_t index;

	if (queue->first_free == NO_SLOT && add_slots(queue))
		return -ENOMEM;
	index = queue->first_free;
	queue->first_free = queue->slots[index].next_free;
	queue->slots[index].entry = entry;
	queue->nr_entries++;
	queue->serial = queue->serial % INT32_MAX + 1;
	entry->sync.id = (uint64_t)queue->serial << 32 | index;
	return 0;
}

static struct entry *find(const te_queue *queue, uint64_t id)
{
	uint32_t index = id;
	struct entry *entry;

	if (index >= queue->nr_slots)
		return NULL;
	entry = queue->slots[index].entry;
	return entry && entry->sync.id == id ? entry : NULL;
}

static void set_stage(te_queue *queue, struct entry *entry, enum stage stage)
{
	if (entry->stage == ENDED)
		TAILQ_REMOVE(&queue->ended, entry, link);
	entry->stage = stage;
	if (stage == ENDED)
		TAILQ_INSERT_TAIL(&queue->ended, entry, link);
}

static void set_ended(te_queue *queue, struct entry *entry, int err)
{
	entry->err = err;
	set_stage(queue, entry, ENDED);
}

static void detach(te_queue *queue, struct entry *entry)
{
	uint32_t index = entry->sync.id;

	if (entry->stage == ENDED)
		TAILQ_REMOVE(&queue->ended, entry, link);
	queue->slots[index] = (struct slot){ .next_free = queue->first_free };
	queue->first_free = index;
	queue->nr_entries--;
}

/* Hands over a sync that has ended. Its actions may use the queue. */
static int collect(te_queue *queue, struct entry *entry, te_value *result)
{
	int status;

	if (entry->sync.held) {
		set_stage(queue, entry, HELD);
		return refuse(entry->err, result);
	}
	detach(queue, entry);
	status = te_sync_end(&entry->sync, entry->err, result);
	mem_put(entry, sizeof(*entry));
	return status;
}

/* Ends a sync with @reason, unless it has ended already or its start is on the way. */
static void cancel(te_queue *queue, struct entry *entry, int reason,
		   unsigned int flags)
{
	int err;

	if (entry->stage == STARTING) {
		entry->err = reason;
		return;
	}
	err = te_sync_cancel(&entry->sync, flags);
	if (err != -ENOENT)
		set_ended(queue, entry, err == -ECANCELED ? reason : err);
}

static void submission_free(struct submission *sub)
{
	LIST_REMOVE(sub, link);
	te_program_release(&sub->answer);
	mem_put(sub, sizeof(*sub));
}

static struct submission *submission_new(te_queue *queue)
{
	struct submission *sub = mem_get(sizeof(*sub));

	if (sub) {
		sub->answer = (struct program){ 0 };
		LIST_INSERT_HEAD(&queue->submissions, sub, link);
	}
	return sub;
}

/* Returns true if @sub is with the caller's function, and otherwise its @status. */
static bool submit(te_queue *queue, struct submission *sub, int *status)
{
	sub->args.flags |= TE_SYNC_ASYNC;
	if (!queue->submit) {
		*status = te_transport()->call(&queue->context, CALL_SYNC,
					       &sub->args);
		return false;
	}
	*status = queue->submit(&sub->args, queue->submit_data);
	return !*status;
}

static void started(te_queue *queue, struct entry *entry, int status)
{
	if (status == TE_SYNC_DONE) {
		entry->sync.report = (const void *)entry->sync.block->bytes;
		set_ended(queue, entry, 0);
		return;
	}
	if (status) {
		set_ended(queue, entry, status);
		return;
	}
	entry->stage = RUNNING;
	if (entry->err)
		cancel(queue, entry, entry->err, 0);
}

void te_queue_submitted(te_queue *queue, struct te_sync_args *args, int status)
{
	struct submission *sub = (struct submission *)args;
	struct entry *entry = find(queue, args->id);

	if (entry && !sub->answer.event) {
		if (entry->stage == STARTING)
			started(queue, entry, status);
	} else if (entry && entry->stage == RUNNING && status) {
		if (te_answer_retract(&sub->answer, status)) {
			*args = te_sync_args(&entry->sync, TE_SYNC_ANSWER,
					     &sub->answer);
			if (submit(queue, sub, &status))
				return;
		}
		if (status)
			cancel(queue, entry, status, 0);
	}
	submission_free(sub);
}

static void answer(te_queue *queue, struct entry *entry,
		   const struct te_report *upcall)
{
	struct submission *sub = submission_new(queue);
	int err = sub ? te_sync_answer(&entry->sync, upcall, &sub->answer) :
			-ENOMEM;

	if (err) {
		if (sub)
			submission_free(sub);
		cancel(queue, entry, err, 0);
		return;
	}
	sub->args = te_sync_args(&entry->sync, TE_SYNC_ANSWER, &sub->answer);
	if (!submit(queue, sub, &err))
		te_queue_submitted(queue, &sub->args, err);
}

/* Gets a report that did not fit a read, or whose descriptors found no room. */
static void retrieve(te_queue *queue, struct entry *entry)
{
	struct sync *sync = &entry->sync;
	struct te_sync_args args = te_sync_args(sync, TE_SYNC_WAIT, NULL);
	int err;

	args.flags = TE_SYNC_NOWAIT;
	err = te_sync_call(sync, &args);
	if (err == -EMFILE || err == -ENOMEM) {
		cancel(queue, entry, err, 0);
		if (entry->stage == RUNNING)
			set_ended(queue, entry, err);
	} else if (!err && sync->report->kind == TE_REPORT_UPCALL) {
		answer(queue, entry, sync->report);
	} else if (err != -EAGAIN && err != -ENOENT) {
		set_ended(queue, entry, err);
	}
}

static void dispatch(te_queue *queue, struct block *block,
		     const struct te_report *report)
{
	struct entry *entry = find(queue, report->id);

	/* An upcall can be overtaken by a cancellation. */
	if (!entry || entry->stage > RUNNING)
		return;
	if (entry->stage == STARTING)
		entry->stage = RUNNING;

	if (report->kind == TE_REPORT_COMMIT) {
		te_block_put(entry->sync.block);
		ref_get(&block->refs);
		entry->sync.block = block;
		entry->sync.report = report;
		set_ended(queue, entry, 0);
	} else if (report->kind == TE_REPORT_ABORT) {
		set_ended(queue, entry, -report->error);
	} else if (entry->err) {
		cancel(queue, entry, entry->err, 0);
	} else if (report->kind == TE_REPORT_UPCALL) {
		answer(queue, entry, report);
	} else {
		retrieve(queue, entry);
	}
}

/* Consumes @block, whose first @len bytes are whole reports. */
static void dispatch_all(te_queue *queue, struct block *block, size_t len)
{
	for (size_t at = 0; at < len;) {
		const struct te_report *report = (void *)(block->bytes + at);

		at += report->size;
		dispatch(queue, block, report);
	}
	te_block_put(block);
}

/* The engine has ended, and every commit that it made has been read. */
static int end_running(te_queue *queue, int err)
{
	for (uint32_t i = 0; i < queue->nr_slots; i++) {
		struct entry *entry = queue->slots[i].entry;

		if (entry && entry->stage == RUNNING)
			set_ended(queue, entry, err);
	}
	return TAILQ_EMPTY(&queue->ended) ? err : 0;
}

static int read_reports(te_queue *queue)
{
	struct block *block = te_block_spare();
	long len;

	if (block && block->size < READ_SIZE) {
		te_block_put(block);
		block = te_block_new(READ_SIZE);
	}
	if (!block)
		return -ENOMEM;
	len = te_transport()->read(&queue->context, block->bytes, block->size);
	dispatch_all(queue, block, len < 0 ? 0 : len);
	if (len == -ECONNRESET)
		return end_running(queue, len);
	return len < 0 ? len : 0;
}

int te_queue_feed(te_queue *queue, const void *reports, size_t len)
{
	int err = check_caller(queue);
	struct block *block;

	if (err || !len)
		return err;
	for (size_t at = 0; at < len;) {
		const struct te_report *report =
			(const void *)((const char *)reports + at);

		if (len - at < sizeof(*report) || report->size > len - at ||
		    report->size < sizeof(*report) || report->size % 8)
			return -EBADMSG;
		at += report->size;
	}
	block = te_block_new(len);
	if (!block)
		return -ENOMEM;
	memcpy(block->bytes, reports, len);
	dispatch_all(queue, block, len);
	return 0;
}

int te_queue_next(te_queue *queue, struct te_completion *completion)
{
	int err = check_caller(queue);
	struct entry *entry;

	while (!err && TAILQ_EMPTY(&queue->ended))
		err = queue->submit ? -EAGAIN : read_reports(queue);
	if (err)
		return err == -EAGAIN ? 0 : err;
	entry = TAILQ_FIRST(&queue->ended);
	completion->id = entry->sync.id;
	completion->data = entry->data;
	completion->held = entry->sync.held;
	completion->status = collect(queue, entry, &completion->result);
	return 1;
}

/*
 * Spares the kernel a sync, and the loop a read. A queue on epoll cannot have that:
 * its descriptor would not be readable for the completion.
 */
static void ask_for_result_at_once(struct sync *sync, struct te_sync_args *args)
{
	if (sync->root.nr_nodes > 1 || sync->root.traits & HAS_COOKIE)
		return;
	sync->block = te_block_new(AT_ONCE_SIZE);
	if (!sync->block)
		return;
	args->flags = TE_SYNC_AT_ONCE;
	args->buf = (uintptr_t)sync->block->bytes;
	args->buf_len = sync->block->size;
}

static int start(te_queue *queue, struct entry *entry, uint64_t deadline)
{
	struct submission *sub = submission_new(queue);
	int err = sub ? insert(queue, entry) : -ENOMEM;

	if (!err) {
		sub->args = te_sync_args(&entry->sync, TE_SYNC_START,
					 &entry->sync.root);
		sub->args.deadline = deadline;
		if (queue->submit)
			ask_for_result_at_once(&entry->sync, &sub->args);
		if (submit(queue, sub, &err))
			return 0;
		entry->stage = RUNNING;
		if (err)
			detach(queue, entry);
	}
	if (sub)
		submission_free(sub);
	return err;
}

int64_t te_queue_start(te_queue *queue, te_event *event, uint64_t deadline,
		       void *data)
{
	int err = check_caller(queue);
	struct entry *entry = err ? NULL : mem_get(sizeof(*entry));

	if (!entry) {
		te_unref(event);
		return err ?: -ENOMEM;
	}
	entry->stage = STARTING;
	entry->err = 0;
	entry->data = data;
	err = te_sync_begin(&entry->sync, &queue->context, event) ?:
		      start(queue, entry, deadline);
	if (!err)
		return entry->sync.id;
	te_sync_end(&entry->sync, err, NULL);
	mem_put(entry, sizeof(*entry));
	return err;
}

int te_queue_cancel(te_queue *queue, int64_t id, te_value *result)
{
	struct entry *entry = find(queue, id);
	int err = check_caller(queue);

	if (err || !entry)
		return refuse(err ?: -ENOENT, result);
	if (entry->stage < ENDED || entry->sync.held)
		cancel(queue, entry, -ECANCELED, 0);
	if (entry->stage < ENDED)
		return refuse(-EINPROGRESS, result);
	return collect(queue, entry, result);
}

int te_queue_fetch(te_queue *queue, int64_t id, unsigned int flags,
		   te_value *result)
{
	struct entry *entry = find(queue, id);
	int err = flags & ~TE_DROP_FDS ? -EINVAL : check_caller(queue);

	if (err || !entry || !entry->sync.held)
		return refuse(err ?: -ENOMSG, result);
	cancel(queue, entry, -ECANCELED, flags);
	return collect(queue, entry, result);
}

int te_queue_new(te_queue **queue)
{
	te_queue *new = calloc(1, sizeof(*new));
	int err = new ? te_context_open(&new->context) : -ENOMEM;

	if (err) {
		free(new);
		return err;
	}
	new->generation = te_generation;
	new->first_free = NO_SLOT;
	TAILQ_INIT(&new->ended);
	*queue = new;
	return 0;
}

/* Closes the descriptors of a commit that nobody will collect. */
static void close_fds(const struct te_report *commit)
{
	const struct te_item *item = first_item(commit);

	for (uint32_t i = 0; i < commit->nr_items; i++) {
		te_value value = te_item_value(item);

		te_value_close_fds(&value);
		item = next_item(item);
	}
}

static void dispose(te_queue *queue, struct entry *entry)
{
	if (!check_caller(queue)) {
		/* A start that the kernel does not know has never reached it. */
		if (entry->stage == STARTING) {
			int err = te_sync_cancel(&entry->sync, 0);

			set_ended(queue, entry,
				  err == -ENOENT ? -ECANCELED : err);
		}
		if (entry->stage == RUNNING || entry->sync.held)
			cancel(queue, entry, -ECANCELED, 0);
		if (entry->sync.held)
			cancel(queue, entry, -ECANCELED, TE_DROP_FDS);
		if (entry->stage == ENDED && !entry->sync.held) {
			collect(queue, entry, NULL);
			return;
		}
	}
	/* It is the parent's, or its end is unknown: no action is known to be due. */
	if (entry->stage == ENDED && !entry->err)
		close_fds(entry->sync.report);
	detach(queue, entry);
	te_sync_release(&entry->sync);
	mem_put(entry, sizeof(*entry));
}

void te_queue_free(te_queue *queue)
{
	if (!queue)
		return;
	/* An action may start another sync. */
	for (uint32_t i = 0; queue->nr_entries; i = (i + 1) % queue->nr_slots)
		if (queue->slots[i].entry)
			dispose(queue, queue->slots[i].entry);
	te_transport()->disconnect(&queue->context);
	for (struct submission *sub = LIST_FIRST(&queue->submissions), *next;
	     sub; sub = next) {
		next = LIST_NEXT(sub, link);
		submission_free(sub);
	}
	free(queue->slots);
	free(queue);
}

int te_queue_fd(const te_queue *queue)
{
	return queue->context.fd;
}

int te_queue_set_submit(te_queue *queue, te_submit_fn *fn, void *data)
{
	int err = fn ? check_caller(queue) : -EINVAL;

	if (err || queue->nr_entries)
		return err ?: -EBUSY;
	err = te_transport()->expose(&queue->context);
	if (err)
		return err;
	queue->submit = fn;
	queue->submit_data = data;
	return 0;
}
