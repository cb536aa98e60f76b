// SPDX-License-Identifier: GPL-2.0
/* Hand an upcall or a result to its owner. If that fails, it stays to be fetched again. */
#include <linux/cred.h>
#include <linux/pid.h>

#include "device/device.h"
#include "engine/protocol/report.h"
#include "engine/protocol/shortcut.h"
#include "observe/observe.h"

/**
 * struct writer - gathers small pieces, so that most reports take one copy
 * @to: the destination
 * @failed: it has faulted
 * @used: the bytes in @buffer
 * @buffer: what is not yet copied
 */
struct writer {
	struct iov_iter *to;
	bool failed;
	u32 used;
	u8 buffer[512] __aligned(8);
};

static void copy_out(struct writer *writer, const void *data, size_t len)
{
	if (!writer->failed)
		writer->failed = copy_to_iter(data, len, writer->to) != len;
}

static void flush(struct writer *writer)
{
	copy_out(writer, writer->buffer, writer->used);
	writer->used = 0;
}

static __always_inline void emit(void *to, const void *data, size_t len)
{
	struct writer *writer = to;

	if (len > sizeof(writer->buffer) - writer->used)
		flush(writer);
	if (len > sizeof(writer->buffer)) {
		copy_out(writer, data, len);
		cond_resched();
	} else {
		memcpy(writer->buffer + writer->used, data, len);
		writer->used += len;
	}
}

static void name_sender(void *to, struct te_item *item,
			const struct te_identity *sender)
{
	item->pid = pid_vnr(sender->pid);
	item->uid = from_kuid_munged(current_user_ns(), sender->uid);
	item->gid = from_kgid_munged(current_user_ns(), sender->gid);
}

static int write_report(struct te_report_source *source,
			struct te_delivery *delivery)
{
	struct iov_iter start = *delivery->to;
	struct writer writer __uninitialized;

	delivery->needed = te_report_size(source);
	if (delivery->needed > iov_iter_count(&start))
		return -ENOBUFS;

	writer.to = delivery->to;
	writer.failed = false;
	writer.used = 0;
	te_report_write(source, &writer, emit, name_sender);
	flush(&writer);
	if (!writer.failed)
		return 0;
	/* iov_iter_revert() refuses to go back as far as a report can be long. */
	*delivery->to = start;
	return -EFAULT;
}

/* Whether @count descriptors are free just now. @scratch has room for that many. */
static int check_room(s32 *scratch, u32 count)
{
	int err = 0;
	u32 got;

	for (got = 0; got < count; got++) {
		scratch[got] = get_unused_fd_flags(O_CLOEXEC);
		if (scratch[got] < 0) {
			err = scratch[got];
			break;
		}
	}
	while (got--)
		put_unused_fd(scratch[got]);
	return err;
}

/*
 * An installed descriptor cannot be taken back, so first see that all will fit. If
 * another thread spoils that, the waiter remembers those installed for the next try.
 */
static int install_fds(struct te_waiter *waiter,
		       const struct te_report_source *source, u32 total)
{
	u32 file = 0;
	int err;

	if (!waiter->fds) {
		s32 *fds = te_alloc(waiter->sync.account, total * sizeof(*fds));

		if (IS_ERR(fds))
			return PTR_ERR(fds);
		waiter->fds = fds;
		waiter->max_fds = total;
	}
	err = check_room(waiter->fds + waiter->nr_fds, total - waiter->nr_fds);
	if (err)
		return err;

	for (u32 i = 0; i < source->header.nr_items; i++) {
		const struct te_value *value =
			te_report_entry(source, i)->value;

		for (u32 j = 0; j < te_value_nr_fds(value); j++, file++) {
			int fd;

			if (file < waiter->nr_fds)
				continue;
			fd = receive_fd(value->fds[j].file, NULL, O_CLOEXEC);
			if (fd == -EMFILE || fd == -ENOMEM)
				return fd;
			/* What a security module refuses now, it will refuse again. */
			waiter->fds[waiter->nr_fds++] = max(fd, -1);
		}
	}
	return 0;
}

static int deliver_result(struct te_waiter *waiter,
			  struct te_delivery *delivery)
{
	struct te_report_source source __uninitialized;
	u32 files;
	int err;

	te_report_of_end(&source, &waiter->sync, waiter->id,
			 delivery->drop_bytes);
	files = te_report_nr_fds(&source);
	if (files && !delivery->drop_fds) {
		struct iov_iter start = *delivery->to;

		/* A rehearsal, so that a bad buffer leaves nothing installed. */
		err = write_report(&source, delivery);
		if (err)
			return err;
		*delivery->to = start;
		err = install_fds(waiter, &source, files);
		if (err)
			return err;
	}
	source.fds = waiter->fds;
	source.nr_fds = waiter->nr_fds;
	err = write_report(&source, delivery);
	delivery->finished = !err;
	return err;
}

static int deliver_upcall(struct te_waiter *waiter, struct te_upcall *upcall,
			  struct te_delivery *delivery)
{
	struct te_report_source source __uninitialized;
	int err;

	te_report_of_upcall(&source, upcall, waiter->id);
	err = write_report(&source, delivery);
	te_sync_put_upcall(&waiter->sync, upcall, !err);
	if (!err)
		te_note_upcall(waiter);
	return err;
}

/**
 * te_deliver() - write the next report of an attended sync
 * @waiter: the sync
 * @delivery: where to, and what came of it
 *
 * Return: 0; the error that aborted the sync, which is then finished; -EAGAIN if there
 * is no report; or why it could not be handed over.
 */
int te_deliver(struct te_waiter *waiter, struct te_delivery *delivery)
{
	struct te_upcall upcall __uninitialized;

	test_and_clear_bit(TE_BIT_NEWS, &waiter->flags);
	if (te_graph_has(waiter->sync.graph, TE_OP_CALL) &&
	    te_sync_get_upcall(&waiter->sync, &upcall))
		return deliver_upcall(waiter, &upcall, delivery);

	switch (te_sync_state(&waiter->sync)) {
	case TE_COMMITTED:
		return deliver_result(waiter, delivery);
	case TE_ABORTED:
		delivery->finished = true;
		return waiter->sync.error;
	default:
		return -EAGAIN;
	}
}

/* Write the report of a commit that yields a few bytes and no more. Returns whether that worked. */
bool te_deliver_bytes(const struct te_sync_args *args, const void *data,
		      u32 len, u32 aux)
{
	struct {
		struct te_report header;
		struct te_item item;
		u64 data[TE_SHORTCUT_MAX / 8 + 1];
	} report __uninitialized;
	u32 size;

	if (args->flags & TE_SYNC_DROP_BYTES)
		len = 0;
	size = sizeof(struct te_report) + TE_ITEM_FDS(len);
	if (len > TE_SHORTCUT_MAX || size > args->buf_len)
		return false;
	report.header = (struct te_report){
		.size = size,
		.kind = TE_REPORT_COMMIT,
		.id = args->id,
		.nr_items = 1,
	};
	report.item = (struct te_item){
		.size = size - sizeof(struct te_report),
		.len = len,
		.aux = aux,
	};
	report.data[len / 8] = 0;
	if (len)
		memcpy(report.data, data, len);
	return !te_copy_out(u64_to_user_ptr(args->buf), &report, size);
}
