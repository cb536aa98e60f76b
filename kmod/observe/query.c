// SPDX-License-Identifier: GPL-2.0
/* TE_IOC_QUERY: who holds what and who waits for what, as far as the caller may know. */
#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "engine/base/memo.h"
#include "engine/protocol/describe.h"
#include "observe/observe.h"
#include "observe/sight.h"

#define FIRST_ROOM (16 << 10)
/* For so long in all, a query ends the leases of the dead. After that it may show some. */
#define SETTLE_NS (20 * NSEC_PER_MSEC)

/**
 * struct query - an answer in the making
 * @buffer: in the kernel, as records are written under spinlocks
 * @room: its size
 * @size: that of the answer so far, which may be more
 * @user: the caller's account
 * @began: when it began
 * @sees_all: the caller is the administrator
 * @file: the one that the query is about, or NULL
 * @of_file: its channel and its pool, each with a reference or NULL
 * @visible: the ids of the objects that have been shown
 * @path: room for one
 * @error: the first that has happened
 */
struct query {
	u8 *buffer;
	size_t room;
	size_t size;
	struct te_user *user;
	u64 began;
	bool sees_all;
	const struct path *file;
	struct te_resource *of_file[2];
	struct xarray visible;
	char *path;
	int error;
};

/* Add the record at @head of @size bytes, followed by @tail. */
static void emit(struct query *query, enum te_record_type type,
		 struct te_record *head, size_t size, const void *tail,
		 size_t tail_size)
{
	head->type = type;
	head->size = ALIGN(size + tail_size, 8);
	if (query->size + head->size <= query->room) {
		memcpy(query->buffer + query->size, (void *)head, size);
		if (tail)
			memcpy(query->buffer + query->size + size, tail,
			       tail_size);
	}
	query->size += head->size;
}

static void describe(struct te_record_process *record,
		     const struct te_process *process)
{
	struct task_struct *task;

	rcu_read_lock();
	task = pid_task(process->pid, PIDTYPE_TGID) ?: process->task;
	record->pid = pid_vnr(process->pid);
	record->uid = from_kuid_munged(current_user_ns(), task_uid(task));
	strscpy_pad(record->comm, task->comm, sizeof(record->comm));
	rcu_read_unlock();
}

static void show_users(struct query *query)
{
	unsigned long index = 0;
	struct te_user *user;

	while ((user = te_next_user(&index))) {
		struct te_record_user record = {
			.uid = from_kuid_munged(current_user_ns(), user->uid),
			.bytes = atomic_long_read(&user->account.bytes),
			.throttled_ns = te_account_delay(&user->account,
							 ktime_get_ns()),
		};

		if (record.bytes && (query->sees_all || user == query->user))
			emit(query, TE_RECORD_USER, &record.head,
			     sizeof(record), NULL, 0);
	}
}

static void show_leases(struct query *query, struct te_resource *resource)
{
	const struct te_lease *lease;

	spin_lock(&resource->object.lock);
	list_for_each_entry_reverse(lease, &resource->pool.leases, in_pool) {
		struct te_lease_head head =
			te_describe_lease(lease, resource->id, ktime_get_ns());
		const struct te_process *process = te_process_of(lease->holder);

		describe(&head.record.holder, process);
		if (te_process_is_halted(process))
			head.detail.flags |= TE_LEASE_STOPPED;
		if (lease->holder->is_file) {
			head.detail.file = te_file_holder_of(lease->holder)->id;
			if (READ_ONCE(process->fate) >= TE_EXITING)
				head.detail.flags |= TE_LEASE_ORPHANED;
		}
		emit(query, TE_RECORD_LEASE, &head.record.head, sizeof(head),
		     lease->slots, lease->nr_slots * sizeof(*lease->slots));
	}
	spin_unlock(&resource->object.lock);
}

static void show_queue(struct query *query, struct te_resource *resource)
{
	const struct te_queue *queue = &resource->channel.queue;
	struct te_record_queue figures;
	const struct te_loan *loan;

	te_settle_queue(&resource->object);
	te_port_lock(&resource->object.latch);
	figures = te_describe_queue(queue, resource->id);
	if (figures.messages)
		emit(query, TE_RECORD_QUEUE, &figures.head, sizeof(figures),
		     NULL, 0);
	list_for_each_entry_reverse(loan, &queue->loans, in_queue) {
		struct te_record_loan record =
			te_describe_loan(loan, resource->id, ktime_get_ns());
		const struct te_process *process = te_process_of(loan->holder);

		describe(&record.holder, process);
		if (te_process_is_halted(process))
			record.flags = TE_LEASE_STOPPED;
		emit(query, TE_RECORD_LOAN, &record.head, sizeof(record), NULL,
		     0);
	}
	te_port_unlock(&resource->object.latch);
}

/* A queue that nobody has open is shown as a channel that nobody waits on. */
static void show_shelf(struct query *query, struct te_shelf_label *label,
		       const char *path, u32 flags)
{
	struct te_record_object record = {
		.id = label->queue.object,
		.ino = label->file.ino,
		.dev = new_encode_dev(label->file.dev),
		.kind = TE_KIND_CHANNEL,
		.flags = TE_OBJECT_NAMED | flags,
		.path = sizeof(record),
	};

	/* Its channel may have been closed since it was shown. */
	if (xa_load(&query->visible, record.id))
		return;
	emit(query, TE_RECORD_OBJECT, &record.head, sizeof(record), path,
	     strlen(path) + 1);
	emit(query, TE_RECORD_QUEUE, &label->queue.head, sizeof(label->queue),
	     NULL, 0);
}

static void show_shelves(struct query *query)
{
	const struct path *file = query->file;
	struct te_shelf_label label;
	u32 flags;

	if (file) {
		if (te_read_shelf((unsigned long)d_inode(file->dentry), &label,
				  query->path) &&
		    label.inode == d_inode(file->dentry) && te_may_open(file))
			show_shelf(query, &label, te_spell(file, query->path),
				   0);
		return;
	}
	for (unsigned long from = 0; te_read_shelf(from, &label, query->path);
	     from = (unsigned long)label.inode + 1) {
		if (te_see_shelf(&label, query->path, &flags) ||
		    query->sees_all)
			show_shelf(query, &label, query->path, flags);
		cond_resched();
	}
}

/* Fill in what @record says of a named object. Returns its path, or NULL if it is hidden. */
static const char *name_of(struct query *query, struct te_resource *resource,
			   struct te_record_object *record)
{
	struct te_sight sight = { resource, te_resource_name(resource) };
	bool visible = query->file ?
			       te_see_at(&sight, query->file, query->path) :
			       te_see(&sight, query->path);

	record->flags = TE_OBJECT_NAMED | sight.flags;
	record->ino = sight.name->id.ino;
	record->dev = new_encode_dev(sight.name->id.dev);
	te_name_put(sight.name);
	return visible || query->sees_all ? sight.path : NULL;
}

static void show_object(struct query *query, struct te_resource *resource)
{
	struct te_record_object record = {
		.id = resource->id,
		.kind = resource->object.kind,
		.path = sizeof(record),
	};
	const char *text = NULL;

	if (query->error || fatal_signal_pending(current))
		return;
	if (resource->object.named)
		text = name_of(query, resource, &record);
	else if (query->sees_all || uid_eq(resource->maker, current_euid()))
		text = "";
	if (!text)
		return;
	query->error = xa_err(xa_store(&query->visible, resource->id,
				       xa_mk_value(1), GFP_KERNEL_ACCOUNT));

	if (record.kind == TE_KIND_POOL) {
		te_settle_pool_until(&resource->pool, query->began + SETTLE_NS);
		record.slots = READ_ONCE(resource->pool.size);
		record.free = te_pool_nr_free(&resource->pool);
	}
	emit(query, TE_RECORD_OBJECT, &record.head, sizeof(record), text,
	     strlen(text) + 1);
	if (record.kind == TE_KIND_POOL)
		show_leases(query, resource);
	else
		show_queue(query, resource);
}

static u64 visible_id(struct query *query, const struct te_point *point)
{
	u64 id = point->object ? te_resource_of(point->object)->id : 0;

	return id && xa_load(&query->visible, id) ? id : 0;
}

/* Returns whether it showed the step. */
static bool show_step(struct query *query, const struct te_point *point,
		      bool whole)
{
	struct te_record_step record =
		te_describe_step(point, whole, ktime_get_ns());

	record.object = visible_id(query, point);
	if (!whole && !record.object)
		return false;
	if (point->op == TE_OP_READY && te_watch_peek(point->probe))
		record.flags |= TE_STEP_PASSABLE;
	emit(query, TE_RECORD_STEP, &record.head, sizeof(record), NULL, 0);
	return true;
}

static u32 flags_of(const struct te_waiter *waiter)
{
	u32 flags = 0;

	if (atomic_read(&waiter->presence) == TE_OWNER_AWAY)
		flags |= TE_WAITER_AWAY;
	if (te_waiter_is_async(waiter))
		flags |= TE_WAITER_ASYNC;
	return flags;
}

static void show_sync(struct query *query, struct te_waiter *waiter)
{
	bool whole = query->sees_all ||
		     uid_eq(waiter->actor->cred->euid, current_euid());
	struct te_sync *sync = &waiter->sync;
	struct te_record_search search;
	struct te_record_sync record;
	const struct te_point *revealed = NULL;
	size_t start = query->size;
	struct te_memo *memo;
	bool shown = false;

	/* One that is not yet published would mislead a script that waits to see it. */
	if (!test_bit_acquire(TE_BIT_STARTED, &waiter->flags) ||
	    !te_sync_is_waiting(sync))
		return;
	te_port_lock(&sync->latch);
	spin_lock(&sync->lock);
	memo = sync->memo;
	if (memo) {
		refcount_inc(&memo->refs);
		revealed = memo->offers;
	}
	record = te_describe_sync(sync, ktime_get_ns());
	spin_unlock(&sync->lock);
	te_port_unlock(&sync->latch);

	record.tid = task_pid_vnr(waiter->actor->task);
	record.flags |= flags_of(waiter) | (whole ? 0 : TE_WAITER_PARTIAL);
	describe(&record.owner, waiter->actor->process);
	emit(query, TE_RECORD_SYNC, &record.head, sizeof(record), NULL, 0);
	if (te_describe_search(sync, ktime_get_ns(), &search))
		emit(query, TE_RECORD_SEARCH, &search.head, sizeof(search),
		     NULL, 0);
	for (u32 i = 0; i < sync->graph->nr_points; i++)
		shown |= show_step(query, &sync->graph->points[i], whole);
	for (; revealed; revealed = revealed->older)
		shown |= show_step(query, revealed, whole);
	if (!shown)
		query->size = start;
	if (memo)
		te_memo_put(memo);
}

static void show_all(struct query *query)
{
	struct te_record_totals totals = {};
	struct te_resource *resource = NULL;
	struct te_process *process = NULL;

	te_read_totals(&totals);
	emit(query, TE_RECORD_TOTALS, &totals.head, sizeof(totals), NULL, 0);
	show_users(query);
	for (int i = 0; i < ARRAY_SIZE(query->of_file); i++) {
		if (query->of_file[i])
			show_object(query, query->of_file[i]);
	}
	while (!query->file && (resource = te_next_resource(resource))) {
		show_object(query, resource);
		cond_resched();
	}
	show_shelves(query);
	while ((process = te_next_process(process))) {
		struct te_waiter *waiter = NULL;

		while ((waiter = te_next_waiter(process, waiter))) {
			show_sync(query, waiter);
			cond_resched();
		}
	}
}

/* The kernel's buffer grows with the answer, not with what the caller says it has room for. */
static int answer(struct query *query, void __user *buf, size_t buf_len)
{
	size_t room = FIRST_ROOM;

	do {
		kvfree(query->buffer);
		query->room = min3(room, buf_len, (size_t)INT_MAX);
		query->size = 0;
		xa_destroy(&query->visible);
		query->buffer = kvzalloc(query->room,
					 GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
		if (!query->buffer)
			return -ENOMEM;
		show_all(query);
		if (query->error || fatal_signal_pending(current))
			return query->error ?: -EINTR;
		if (query->size > min_t(size_t, buf_len, INT_MAX))
			return -ENOBUFS;
		room = query->size + query->size / 4;
	} while (query->size > query->room);
	return copy_to_user(buf, query->buffer, query->size) ? -EFAULT : 0;
}

static int run(struct query *query, u64 buf, u32 buf_len, u32 __user *needed)
{
	int err;

	query->sees_all = ns_capable_noaudit(&init_user_ns, CAP_SYS_ADMIN);
	query->user = te_current_user();
	if (!query->user)
		return -ENOMEM;
	if (mutex_lock_interruptible(&query->user->query_lock))
		return -ERESTARTSYS;

	query->began = ktime_get_ns();
	xa_init(&query->visible);
	query->path = kmalloc(PATH_MAX, GFP_KERNEL_ACCOUNT);
	err = query->path ? answer(query, u64_to_user_ptr(buf), buf_len) :
			    -ENOMEM;
	kfree(query->path);
	kvfree(query->buffer);
	xa_destroy(&query->visible);
	mutex_unlock(&query->user->query_lock);

	if ((!err || err == -ENOBUFS) &&
	    put_user(min_t(size_t, query->size, U32_MAX), needed))
		return -EFAULT;
	return err;
}

int te_ioctl_query(struct te_query_args __user *user_args)
{
	struct te_query_args args;
	struct query query = {};

	return te_copy_args(&args, sizeof(args), user_args) ?:
		       run(&query, args.buf, args.buf_len, &user_args->buf_len);
}

int te_ioctl_query_file(struct te_query_file_args __user *user_args)
{
	static const enum te_kind kinds[] = { TE_KIND_CHANNEL, TE_KIND_POOL };
	struct te_query_file_args args;
	struct query query = {};
	struct file *file;
	int err;

	err = te_copy_args(&args, sizeof(args), user_args);
	if (err || args.flags)
		return err ?: -EINVAL;
	file = fget_raw(args.fd);
	if (!file)
		return -EBADF;
	query.file = &file->f_path;
	/* This may wait for the file's file system, so it comes before the lock. */
	for (int i = 0; !err && i < ARRAY_SIZE(kinds); i++)
		err = te_resource_find(query.file, kinds[i], &query.of_file[i]);
	if (!err)
		err = run(&query, args.buf, args.buf_len, &user_args->buf_len);

	for (int i = 0; i < ARRAY_SIZE(kinds); i++) {
		if (query.of_file[i])
			te_object_put(&query.of_file[i]->object);
	}
	fput(file);
	return err;
}
