// SPDX-License-Identifier: GPL-2.0
#include "base/proc.h"
#include "clients/report.h"
#include "clients/totals.h"
#include "engine/commit/commit.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/report.h"
#include "objects/tenure.h"

struct writer {
	u8 *at;
	const struct process *reader;
};

static void emit(void *to, const void *data, size_t len)
{
	struct writer *writer = to;

	memcpy(writer->at, data, len);
	writer->at += len;
}

/* A connection knows the effective ids that it was made with, and the real ones are wanted. */
static void name_sender(void *to, struct te_item *item,
			const struct te_identity *sender)
{
	struct viewpoint reader =
		viewpoint_of(((struct writer *)to)->reader->pid);
	u32 uid = sender->uid, gid = sender->gid;

	if (!sender->process->dead)
		proc_read_ids(sender->process->pid, &uid, &gid);
	item->pid = viewpoint_pid(&reader, sender->process->pid);
	item->uid = viewpoint_id(&reader, "uid_map", uid);
	item->gid = viewpoint_id(&reader, "gid_map", gid);
}

static int write_letter(struct waiter *waiter, enum wire_kind kind,
			struct te_report_source *source)
{
	struct writer writer = { .reader = waiter->identity.process };
	struct letter *letter = &waiter->letter;
	int err;

	letter_discard(letter);
	err = letter_begin(letter, &waiter->session->outbox, kind, waiter->id,
			   te_report_size(source));
	if (err)
		return err;
	writer.at = letter->body;
	te_report_write(source, &writer, emit, name_sender);
	letter_finish(letter);
	return 0;
}

/* The files of a result, in order; NULL if it has none, or for lack of memory. */
static struct file **list_files(const struct te_report_source *source,
				u32 count)
{
	struct file **files = count ? malloc(count * sizeof(*files)) : NULL;

	count = 0;
	for (u32 i = 0; files && i < source->header.nr_items; i++) {
		const struct te_value *value =
			te_report_entry(source, i)->value;

		for (u32 j = 0; j < te_value_nr_fds(value); j++)
			files[count++] = value->fds[j].file;
	}
	return files;
}

/*
 * The first time, a report is staged whatever becomes of its parcel: the client must learn
 * of a commit in the batch in which the others do.
 */
static int stage(struct waiter *waiter, int err, bool again)
{
	if (!err || !again)
		outbox_stage(&waiter->session->outbox, &waiter->letter);
	return err;
}

static int report_end(struct waiter *waiter, bool again)
{
	bool committed = te_sync_state(&waiter->sync) == TE_COMMITTED;
	struct te_report_source source;
	struct file **files;
	u32 count = 0;
	int err, send_err;

	te_report_of_end(&source, &waiter->sync, waiter->id,
			 waiter->flags & TE_SYNC_DROP_BYTES);
	if (!(waiter->flags & TE_SYNC_DROP_FDS))
		count = te_report_nr_fds(&source);
	err = write_letter(waiter, committed ? WIRE_COMMIT : WIRE_ABORT,
			   &source);
	files = list_files(&source, count);
	send_err = outbox_send_parcel(&waiter->session->outbox, &waiter->letter,
				      files, count);
	free(files);
	err = stage(waiter, err ?: send_err, again);
	if (!waiter->letter.record.nr_fds)
		waiter_forget(waiter);
	return err;
}

static int send_upcall(struct waiter *waiter, int err, bool again)
{
	int send_err = outbox_send_parcel(&waiter->session->outbox,
					  &waiter->letter, NULL, 0);

	return stage(waiter, err ?: send_err, again);
}

static int report_upcall(struct waiter *waiter, bool again)
{
	struct te_report_source source;
	struct te_upcall upcall;
	int err;

	if (again && waiter->letter.spill)
		return send_upcall(waiter, 0, again);
	if (!te_sync_get_upcall(&waiter->sync, &upcall))
		return -EAGAIN;
	te_report_of_upcall(&source, &upcall, waiter->id);
	err = write_letter(waiter, WIRE_UPCALL, &source);
	te_sync_put_upcall(&waiter->sync, &upcall, !err);
	totals.upcalls += !err;
	return send_upcall(waiter, err, again);
}

void reports_stage(void)
{
	struct waiter *waiter;

	while ((waiter = waiter_next_with_news())) {
		if (waiter->session && te_sync_is_waiting(&waiter->sync))
			report_upcall(waiter, false);
		else if (waiter->session)
			report_end(waiter, false);
		te_sync_put(&waiter->sync);
	}
}

int report_again(struct waiter *waiter)
{
	if (te_sync_is_waiting(&waiter->sync))
		return report_upcall(waiter, true);
	/* An end that has yet to be staged needs no asking. */
	return list_empty(&waiter->in_news) ? report_end(waiter, true) : 0;
}

/* An open file keeps its guards itself, and another process cannot be given any. */
static void note_lease(struct session *session, const struct te_change *change)
{
	struct resource *pool = resource_of(change->step->object);
	struct process *process = process_of_holder(change->holder);
	bool taken = change->step->op == TE_OP_TAKE;
	bool own = process == session->process;
	struct pin pin = { 0 };
	struct letter letter;

	if (change->holder->is_file)
		return;
	if (taken)
		pin = tenure_begin(process, pool, own ? session->user : NULL);
	else
		tenure_end(process, pool);

	/* Not at the cost of the room for a report. */
	if (own && !outbox_promise(&session->outbox)) {
		session->outbox.nr_promised--;
		letter_begin(&letter, &session->outbox,
			     taken ? WIRE_PIN : WIRE_UNPIN, resource_key(pool),
			     0);
		outbox_send_parcel(&session->outbox, &letter, pin.files,
				   pin.count);
		outbox_stage(&session->outbox, &letter);
	}
	pin_put(&pin);
}

void te_port_note_commit(const struct te_transaction *transaction)
{
	totals.transactions++;
	totals.commits += transaction->nr_members;
	for (u32 i = 0; i < transaction->nr_changes; i++) {
		const struct te_point *step = transaction->changes[i].step;

		if (step->object->named && step->object->kind == TE_KIND_POOL &&
		    (step->op == TE_OP_TAKE || step->op == TE_OP_GIVE))
			note_lease(waiter_of(step->graph->sync)->session,
				   &transaction->changes[i]);
	}
}
