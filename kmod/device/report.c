// SPDX-License-Identifier: GPL-2.0
/* Hand an upcall or a result to its owner. If that fails, it stays to be fetched again. */
#include <linux/cred.h>
#include <linux/pid.h>

#include "device/device.h"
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

/**
 * struct source - what a report says
 * @header: its start, with the size yet to be filled in
 * @marks: all its items but the last
 * @last: that one
 * @first_fd: for an upcall, the first placeholder; otherwise 0
 * @fds: for a result, the descriptors of its first files. The others get -1.
 * @nr_fds: the length of @fds
 */
struct source {
	struct te_report header;
	const struct te_entry *marks;
	const struct te_entry *last;
	s32 first_fd;
	const s32 *fds;
	u32 nr_fds;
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

static __always_inline void emit(struct writer *writer, const void *data,
				 size_t len)
{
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

static const struct te_entry *entry_at(const struct source *source, u32 index)
{
	return index + 1 < source->header.nr_items ? &source->marks[index] :
						     source->last;
}

static size_t item_size(const struct te_entry *entry)
{
	return TE_ITEM_FDS(te_value_len(entry->value)) +
	       ALIGN(te_value_nr_fds(entry->value) * sizeof(s32), 8);
}

static void emit_item(struct writer *writer, const struct source *source,
		      const struct te_entry *entry, u32 *file)
{
	static const u8 zeroes[8];
	struct te_item item = {
		.size = item_size(entry),
		.cookie = entry->cookie,
		.len = te_value_len(entry->value),
		.nr_fds = te_value_nr_fds(entry->value),
		.aux = entry->aux,
	};

	if (entry->has_sender) {
		item.flags = TE_ITEM_SENDER;
		item.pid = pid_vnr(entry->sender.pid);
		item.uid =
			from_kuid_munged(current_user_ns(), entry->sender.uid);
		item.gid =
			from_kgid_munged(current_user_ns(), entry->sender.gid);
	}
	emit(writer, &item, sizeof(item));
	if (item.len)
		emit(writer, entry->value->data, item.len);
	emit(writer, zeroes, 8);
	writer->used -= item.len % 8;

	for (u32 i = 0; i < item.nr_fds; i++, ++*file) {
		s32 fd = *file < source->nr_fds ? source->fds[*file] : -1;

		if (source->first_fd)
			fd = source->first_fd + i;
		emit(writer, &fd, sizeof(fd));
	}
	if (item.nr_fds % 2)
		emit(writer, zeroes, sizeof(s32));
}

static int write_report(struct source *source, struct te_delivery *delivery)
{
	struct iov_iter start = *delivery->to;
	struct writer writer __uninitialized;
	u32 file = 0;

	delivery->needed = sizeof(source->header);
	for (u32 i = 0; i < source->header.nr_items; i++)
		delivery->needed += item_size(entry_at(source, i));
	if (delivery->needed > iov_iter_count(&start))
		return -ENOBUFS;
	source->header.size = delivery->needed;

	writer.to = delivery->to;
	writer.failed = false;
	writer.used = 0;
	emit(&writer, &source->header, sizeof(source->header));
	for (u32 i = 0; i < source->header.nr_items; i++)
		emit_item(&writer, source, entry_at(source, i), &file);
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
static int install_fds(struct te_waiter *waiter, const struct source *source,
		       u32 total)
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
		const struct te_value *value = entry_at(source, i)->value;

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
	const struct te_result *result = &waiter->sync.result;
	struct te_entry last = result->last;
	struct source source = {
		.header = {
			.kind = TE_REPORT_COMMIT,
			.flags = result->failed ? TE_REPORT_FAILED : 0,
			.id = waiter->id,
			.nr_items = result->nr_marks + 1,
		},
		.marks = result->marks,
		.last = &last,
	};
	u32 files = 0;
	int err;

	if (delivery->drop_bytes && !te_value_nr_fds(last.value))
		last.value = NULL;
	for (u32 i = 0; i < source.header.nr_items; i++)
		files += te_value_nr_fds(entry_at(&source, i)->value);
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
	struct source source = {
		.header = {
			.kind = TE_REPORT_UPCALL,
			.flags = upcall->fresh ? TE_REPORT_FRESH : 0,
			.id = waiter->id,
			.nr_items = 1,
		},
		.last = &upcall->entry,
		.first_fd = upcall->first_fd,
	};
	int err = write_report(&source, delivery);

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
