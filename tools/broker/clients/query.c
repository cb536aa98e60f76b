// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <unistd.h>

#include "base/halt.h"
#include "base/proc.h"
#include "clients/query.h"
#include "clients/totals.h"
#include "clients/waiter.h"
#include "engine/base/memo.h"
#include "engine/protocol/describe.h"
#include "objects/registry.h"
#include "objects/shelf.h"
#include "objects/watch.h"

/**
 * struct query - an answer in the making
 * @asker: who asks
 * @view: and from where
 * @serial: marks the objects that have been shown
 * @now: when
 * @stream: writes to @bytes
 * @bytes: the answer so far
 * @size: its length, after a flush
 * @described: the process that the next two are of, as one often comes many times in a row
 * @description: see there
 * @stopped: it is
 */
struct query {
	struct session *asker;
	struct viewpoint view;
	u64 serial;
	u64 now;
	FILE *stream;
	char *bytes;
	size_t size;
	const struct process *described;
	struct te_record_process description;
	bool stopped;
};

/* Adds the record at @head of @size bytes, followed by @tail. */
static void emit(struct query *query, enum te_record_type type,
		 struct te_record *head, size_t size, const void *tail,
		 size_t tail_size)
{
	static const char padding[8];

	head->type = type;
	head->size = (size + tail_size + 7) & ~7UL;
	fwrite(head, 1, size, query->stream);
	if (tail)
		fwrite(tail, 1, tail_size, query->stream);
	fwrite(padding, 1, head->size - size - tail_size, query->stream);
}

static bool sees_all_of(const struct query *query, const struct user *user)
{
	return query->asker->user->trusted || query->asker->user == user;
}

static struct te_record_process describe(struct query *query,
					 const struct process *process)
{
	struct te_record_process *record = &query->description;
	u32 uid = process->user->uid, gid;
	struct proc_stat stat = { 0 };

	if (query->described == process)
		return *record;
	query->described = process;
	/* The number of one that has ended may be another's. */
	if (!process->dead) {
		proc_read_stat(process->pid, &stat);
		proc_read_ids(process->pid, &uid, &gid);
	}
	query->stopped = !process->dead && is_halted(process->pid, 0);
	record->pid = viewpoint_pid(&query->view, process->pid);
	record->uid = viewpoint_id(&query->view, "uid_map", uid);
	memcpy(record->comm, stat.comm, sizeof(record->comm));
	return *record;
}

static void show_users(struct query *query)
{
	for (const struct user *user = users; user; user = user->next) {
		struct te_record_user record = {
			.uid = viewpoint_id(&query->view, "uid_map", user->uid),
			.bytes = atomic_long_read(&user->account.bytes),
			.throttled_ns =
				te_account_delay(&user->account, query->now),
		};

		if (record.bytes && sees_all_of(query, user))
			emit(query, TE_RECORD_USER, &record.head,
			     sizeof(record), NULL, 0);
	}
}

static void show_leases(struct query *query, const struct resource *resource)
{
	const struct list_head *leases = &resource->pool.leases;

	for (struct list_head *at = leases->prev; at != leases; at = at->prev) {
		const struct te_lease *lease =
			container_of(at, struct te_lease, in_pool);
		struct te_lease_head head =
			te_describe_lease(lease, resource->id, query->now);
		const struct process *process =
			process_of_holder(lease->holder);

		head.record.holder = describe(query, process);
		if (query->stopped)
			head.detail.flags |= TE_LEASE_STOPPED;
		if (lease->holder->is_file) {
			head.detail.file = file_holder_of(lease->holder)->inode;
			if (process->dead)
				head.detail.flags |= TE_LEASE_ORPHANED;
		}
		emit(query, TE_RECORD_LEASE, &head.record.head, sizeof(head),
		     lease->slots, lease->nr_slots * sizeof(*lease->slots));
	}
}

static void show_queue(struct query *query, const struct te_queue *queue,
		       u64 id)
{
	struct te_record_queue figures = te_describe_queue(queue, id);

	if (figures.messages)
		emit(query, TE_RECORD_QUEUE, &figures.head, sizeof(figures),
		     NULL, 0);
	for (struct list_head *at = queue->loans.prev; at != &queue->loans;
	     at = at->prev) {
		const struct te_loan *loan =
			container_of(at, struct te_loan, in_queue);
		struct te_record_loan record =
			te_describe_loan(loan, id, query->now);

		record.holder =
			describe(query, process_of_holder(loan->holder));
		record.flags = query->stopped ? TE_LEASE_STOPPED : 0;
		emit(query, TE_RECORD_LOAN, &record.head, sizeof(record), NULL,
		     0);
	}
}

/* A queue that nobody has open is shown as a channel that nobody waits on. */
static void show_shelf(struct query *query, const struct shelf *shelf,
		       const char *path)
{
	struct te_record_object record = {
		.id = shelf->id,
		.ino = shelf->file_id.ino,
		.dev = shelf->file_id.dev,
		.kind = TE_KIND_CHANNEL,
		.flags = TE_OBJECT_NAMED,
		.path = sizeof(record),
	};

	emit(query, TE_RECORD_OBJECT, &record.head, sizeof(record), path,
	     strlen(path) + 1);
	show_queue(query, &shelf->queue, shelf->id);
}

static void show_all_shelves(struct query *query)
{
	const struct session *asker = query->asker;
	const struct shelf *shelf;

	list_for_each_entry(shelf, &shelves, in_list) {
		if (shelf->path &&
		    (shelf->audience.uid == asker->user->uid ||
		     sees_all_of(query, shelf->user) ||
		     path_is_open_to(shelf->path, &shelf->file_id,
				     shelf->audience.acl_hash,
				     &asker->credentials)))
			show_shelf(query, shelf, shelf->path);
	}
}

static void show_shelf_of(struct query *query, const struct name *name)
{
	const struct credentials *who = &query->asker->credentials;
	const struct shelf *shelf = shelf_find(&name->id);
	char path[PATH_MAX];

	if (shelf && (audience_admits(&name->audience, who, TE_RIGHT_RECV) ||
		      audience_admits(&name->audience, who, TE_RIGHT_SEND))) {
		name_path(name, path);
		show_shelf(query, shelf, path);
	}
}

static bool may_see(const struct query *query, const struct resource *resource)
{
	const struct session *asker = query->asker;
	const struct name *name;

	if (!resource->object.named)
		return sees_all_of(query, resource->user);
	name = main_name(resource);
	return name->audience.uid == asker->user->uid ||
	       sees_all_of(query, name->file->user) ||
	       name_is_open_to(name, &asker->credentials);
}

/* @name is NULL if it has none. */
static void show_object(struct query *query, struct resource *resource,
			const struct name *name)
{
	struct te_record_object record = {
		.id = resource->id,
		.kind = resource->kind,
		.path = sizeof(record),
	};
	char path[PATH_MAX];

	*path = 0;
	if (name) {
		record.ino = name->id.ino;
		record.dev = name->id.dev;
		record.flags = TE_OBJECT_NAMED;
		if (name_path(main_name(resource), path))
			record.flags |= TE_OBJECT_DELETED;
		if (name != main_name(resource))
			name_path(name, path);
	}
	resource->shown_in = query->serial;
	if (resource->kind == TE_KIND_POOL) {
		record.slots = resource->pool.size;
		record.free = te_pool_nr_free(&resource->pool);
	}
	emit(query, TE_RECORD_OBJECT, &record.head, sizeof(record), path,
	     strlen(path) + 1);
	if (resource->kind == TE_KIND_POOL)
		show_leases(query, resource);
	else
		show_queue(query, &resource->channel.queue, resource->id);
}

static void show_all_objects(struct query *query)
{
	struct resource *resource;

	list_for_each_entry(resource, &resources, in_list) {
		if (may_see(query, resource))
			show_object(query, resource,
				    resource->object.named ?
					    main_name(resource) :
					    NULL);
	}
	show_all_shelves(query);
}

static void show_objects_of(struct query *query, struct name *name)
{
	for (name->kind = TE_KIND_CHANNEL; name->kind <= TE_KIND_POOL;
	     name->kind++) {
		struct resource *resource =
			registry_find(name, &query->asker->credentials);

		if (resource)
			show_object(query, resource, name);
	}
	show_shelf_of(query, name);
}

struct query *query_begin(struct session *asker, struct name *only)
{
	struct query *query = calloc(1, sizeof(*query));
	static u64 last_serial;

	if (query)
		query->stream = open_memstream(&query->bytes, &query->size);
	if (!query || !query->stream) {
		free(query);
		return NULL;
	}
	query->asker = asker;
	query->view = viewpoint_of(asker->process->pid);
	query->serial = ++last_serial;
	query->now = te_port_now();
	emit(query, TE_RECORD_TOTALS, &totals.head, sizeof(totals), NULL, 0);
	show_users(query);
	if (only)
		show_objects_of(query, only);
	else
		show_all_objects(query);
	return query;
}

static u64 shown_id(const struct query *query, const struct te_point *point)
{
	const struct resource *resource =
		point->object ? resource_of(point->object) : NULL;

	return resource && resource->shown_in == query->serial ? resource->id :
								 0;
}

/* Returns whether the asker may see the step, and shows it unless this is a @rehearsal. */
static bool show_step(struct query *query, const struct te_point *point,
		      bool whole, bool rehearsal)
{
	struct te_record_step record =
		te_describe_step(point, whole, query->now);

	record.object = shown_id(query, point);
	if (!whole && !record.object)
		return false;
	if (point->op == TE_OP_READY && watch_peek(point->probe))
		record.flags |= TE_STEP_PASSABLE;
	if (!rehearsal)
		emit(query, TE_RECORD_STEP, &record.head, sizeof(record), NULL,
		     0);
	return true;
}

static bool show_steps(struct query *query, const struct te_sync *sync,
		       bool whole, bool rehearsal)
{
	const struct te_point *revealed = sync->memo ? sync->memo->offers :
						       NULL;
	bool shown = false;

	for (u32 i = 0; i < sync->graph->nr_points; i++)
		shown |= show_step(query, &sync->graph->points[i], whole,
				   rehearsal);
	for (; revealed; revealed = revealed->older)
		shown |= show_step(query, revealed, whole, rehearsal);
	return shown;
}

/* The client's word for its thread counts only if its process has such a thread. */
static pid_t thread_of(const struct waiter *waiter, pid_t shown_pid)
{
	pid_t pid = waiter->identity.process->pid;
	char path[64];

	if (waiter->tid == pid || shown_pid != pid)
		return shown_pid;
	sprintf(path, "/proc/%d/task/%d", pid, waiter->tid);
	return access(path, F_OK) ? shown_pid : waiter->tid;
}

static void show_sync(struct query *query, struct waiter *waiter)
{
	bool whole = sees_all_of(query, waiter->user);
	struct te_record_search search;
	struct te_record_sync record;

	if (!te_sync_is_waiting(&waiter->sync) ||
	    (!whole && !show_steps(query, &waiter->sync, whole, true)))
		return;
	record = te_describe_sync(&waiter->sync, query->now);
	record.owner = describe(query, waiter->identity.process);
	record.tid = thread_of(waiter, record.owner.pid);
	if (!whole)
		record.flags |= TE_WAITER_PARTIAL;
	if (waiter->flags & TE_SYNC_ASYNC)
		record.flags |= TE_WAITER_ASYNC;
	else if (query->stopped && !(record.flags & TE_WAITER_CALLING))
		record.flags |= TE_WAITER_AWAY;
	emit(query, TE_RECORD_SYNC, &record.head, sizeof(record), NULL, 0);
	if (te_describe_search(&waiter->sync, query->now, &search))
		emit(query, TE_RECORD_SEARCH, &search.head, sizeof(search),
		     NULL, 0);
	show_steps(query, &waiter->sync, whole, false);
}

void query_add_syncs(struct query *query, const struct session *session)
{
	struct waiter *waiter;

	list_for_each_entry(waiter, &session->waiters, in_session)
		show_sync(query, waiter);
}

int query_finish(struct query *query)
{
	struct outbox *outbox = &query->asker->outbox;
	bool failed = ferror(query->stream);
	struct letter letter = { 0 };
	int err = fclose(query->stream) || failed ? -ENOMEM : 0;

	err = err ?: letter_begin(&letter, outbox, WIRE_RESULT, 0, query->size);
	if (!err) {
		memcpy(letter.body, query->bytes, query->size);
		letter_finish(&letter);
		err = outbox_send_parcel(outbox, &letter, NULL, 0);
	}
	if (!err)
		outbox_stage(outbox, &letter);
	letter_discard(&letter);
	free(query->bytes);
	free(query);
	return err;
}
