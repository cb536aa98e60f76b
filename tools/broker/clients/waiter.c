// SPDX-License-Identifier: GPL-2.0
#include "base/port.h"
#include "clients/waiter.h"
#include "engine/event/event.h"
#include "engine/protocol/protocol.h"

static LIST_HEAD(bucket, waiter) table[NR_BUCKETS];
static struct list_head news = { &news, &news };

static struct bucket *bucket_for(const struct session *session, u64 id)
{
	return &table[bucket_of((uintptr_t)session, id)];
}

struct waiter *waiter_find(const struct session *session, u64 id)
{
	struct waiter *waiter = LIST_FIRST(bucket_for(session, id));

	while (waiter && (waiter->session != session || waiter->id != id))
		waiter = LIST_NEXT(waiter, in_table);
	return waiter;
}

static void set_timer(struct waiter *waiter)
{
	u64 due = min(te_sync_due(&waiter->sync), waiter->reminder);

	if (due < TE_FOREVER && te_sync_is_waiting(&waiter->sync))
		timer_set(&waiter->timer, due);
	else
		timer_cancel(&waiter->timer);
}

static void drive(struct task *task)
{
	struct waiter *waiter = container_of(task, struct waiter, work);

	te_sync_get(&waiter->sync);
	if (te_sync_is_waiting(&waiter->sync))
		te_sync_drive(&waiter->sync);
	set_timer(waiter);
	te_sync_put(&waiter->sync);
}

void te_port_wake(struct te_sync *sync)
{
	struct waiter *waiter = waiter_of(sync);

	task_queue(&waiter->work, waiter->identity.process);
}

static void on_timer(struct timer *timer)
{
	struct waiter *waiter = container_of(timer, struct waiter, timer);

	if (waiter->reminder <= timer->when)
		waiter->reminder = TE_FOREVER;
	te_port_wake(&waiter->sync);
}

void te_port_remind(struct te_sync *sync, u64 when)
{
	waiter_of(sync)->reminder = when;
	set_timer(waiter_of(sync));
}

void te_port_notify(struct te_sync *sync)
{
	if (list_empty(&waiter_of(sync)->in_news))
		list_add_tail(&waiter_of(te_sync_get(sync))->in_news, &news);
}

struct waiter *waiter_next_with_news(void)
{
	struct waiter *waiter;

	if (list_empty(&news))
		return NULL;
	waiter = list_first_entry(&news, struct waiter, in_news);
	list_del_init(&waiter->in_news);
	return waiter;
}

bool te_port_is_near(const struct te_sync *sync)
{
	return false;
}

void te_port_free_sync(struct te_sync *sync)
{
	struct waiter *waiter = waiter_of(sync);

	task_cancel(&waiter->work);
	timer_cancel(&waiter->timer);
	timer_cancel(&waiter->health.checkup);
	timer_cancel(&waiter->health.lookout);
	letter_discard(&waiter->letter);
	process_put(waiter->identity.process);
	te_free(sync->account, waiter, sizeof(*waiter));
}

static struct waiter *waiter_new(struct session *session,
				 const struct wire_request *request)
{
	struct te_account *account = &session->user->account;
	struct waiter *waiter = te_alloc(account, sizeof(*waiter));

	if (IS_ERR(waiter))
		return waiter;
	*waiter = (struct waiter){
		.identity = { process_get(session->process),
			      session->credentials.uid,
			      session->credentials.gid },
		.user = session->user,
		.id = request->id,
		.tid = request->tid,
		.flags = request->flags,
		.timer.ring = on_timer,
		.reminder = TE_FOREVER,
	};
	te_sync_init(&waiter->sync, account, &session->process->holder,
		     &waiter->identity, request->deadline);
	INIT_LIST_HEAD(&waiter->in_news);
	task_init(&waiter->work, drive);
	return waiter;
}

int waiter_start(struct session *session, const struct wire_request *request,
		 u64 nodes)
{
	struct waiter *waiter;
	int err;

	if (waiter_find(session, request->id))
		return -EEXIST;
	waiter = waiter_new(session, request);
	if (IS_ERR(waiter))
		return PTR_ERR(waiter);
	err = te_sync_load(&waiter->sync, nodes, request->nr_nodes) ?:
		      outbox_promise(&session->outbox);
	if (err) {
		te_sync_put(&waiter->sync);
		return err;
	}
	waiter->session = session;
	session->nr_syncs++;
	list_add_tail(&waiter->in_session, &session->waiters);
	LIST_INSERT_HEAD(bucket_for(session, waiter->id), waiter, in_table);
	waiter->health.starting = true;
	te_sync_start(&waiter->sync);
	waiter->health.starting = false;
	set_timer(waiter);
	return 0;
}

int waiter_answer(struct waiter *waiter, const struct wire_request *request,
		  u64 nodes)
{
	int err;

	if (!te_sync_is_waiting(&waiter->sync))
		return 0;
	waiter->flags = request->flags;
	err = te_sync_resume(&waiter->sync, nodes, request->nr_nodes);
	if (!err)
		letter_discard(&waiter->letter);
	set_timer(waiter);
	return err;
}

void waiter_cancel(struct waiter *waiter)
{
	te_sync_abort(&waiter->sync, -ECANCELED);
}

void waiter_forget(struct waiter *waiter)
{
	waiter->session->outbox.nr_promised--;
	waiter->session = NULL;
	list_del(&waiter->in_session);
	LIST_REMOVE(waiter, in_table);
	if (te_sync_is_waiting(&waiter->sync))
		waiter_cancel(waiter);
	te_sync_put(&waiter->sync);
}
