/* SPDX-License-Identifier: GPL-2.0 */
/* The bytes of a struct te_report. Where they go, and what a descriptor is, the host knows. */
#ifndef TE_ENGINE_REPORT_H
#define TE_ENGINE_REPORT_H

#include "engine/protocol/protocol.h"

/**
 * struct te_report_source - what a report says
 * @header: its start, but for the size
 * @marks: all its items but the last
 * @last: that one, with no hold of its own
 * @first_fd: for an upcall, the first placeholder; otherwise 0
 * @fds: for a result, the descriptors of its first files. The others get -1.
 * @nr_fds: the length of @fds
 */
struct te_report_source {
	struct te_report header;
	const struct te_entry *marks;
	struct te_entry last;
	s32 first_fd;
	const s32 *fds;
	u32 nr_fds;
};

/* The host's, for whatever it passes as @to: add bytes, and set an item's three ids. */
typedef void te_emit_fn(void *to, const void *data, size_t len);
typedef void te_name_sender_fn(void *to, struct te_item *item,
			       const struct te_identity *sender);

static inline void te_report_of_upcall(struct te_report_source *source,
				       const struct te_upcall *upcall, u64 id)
{
	*source = (struct te_report_source){
		.header = {
			.kind = TE_REPORT_UPCALL,
			.flags = upcall->fresh ? TE_REPORT_FRESH : 0,
			.id = id,
			.nr_items = 1,
		},
		.last = upcall->entry,
		.first_fd = upcall->first_fd,
	};
}

/* For a sync that has ended. See TE_SYNC_DROP_BYTES. */
static inline void te_report_of_end(struct te_report_source *source,
				    const struct te_sync *sync, u64 id,
				    bool drop_bytes)
{
	const struct te_result *result = &sync->result;

	*source = (struct te_report_source){ .header.id = id };
	if (te_sync_state(sync) == TE_ABORTED) {
		source->header.kind = TE_REPORT_ABORT;
		source->header.error = -sync->error;
		return;
	}
	source->header.kind = TE_REPORT_COMMIT;
	source->header.flags = result->failed ? TE_REPORT_FAILED : 0;
	source->header.nr_items = result->nr_marks + 1;
	source->marks = result->marks;
	source->last = result->last;
	if (drop_bytes && !te_value_nr_fds(source->last.value))
		source->last.value = NULL;
}

static inline const struct te_entry *
te_report_entry(const struct te_report_source *source, u32 index)
{
	return index + 1 < source->header.nr_items ? &source->marks[index] :
						     &source->last;
}

static inline u32 te_item_size(const struct te_entry *entry)
{
	return TE_ITEM_FDS(te_value_len(entry->value)) +
	       (te_value_nr_fds(entry->value) + 1) / 2 * 2 * sizeof(s32);
}

static inline u64 te_report_size(const struct te_report_source *source)
{
	u64 size = sizeof(source->header);

	for (u32 i = 0; i < source->header.nr_items; i++)
		size += te_item_size(te_report_entry(source, i));
	return size;
}

static inline u32 te_report_nr_fds(const struct te_report_source *source)
{
	u32 count = 0;

	for (u32 i = 0; i < source->header.nr_items; i++)
		count += te_value_nr_fds(te_report_entry(source, i)->value);
	return count;
}

/* Emits te_report_size() bytes. It is always inline, so that the two calls are direct. */
static __always_inline void te_report_write(struct te_report_source *source,
					    void *to, te_emit_fn *emit,
					    te_name_sender_fn *name_sender)
{
	static const u8 zeroes[8];
	u32 file = 0;

	source->header.size = te_report_size(source);
	emit(to, &source->header, sizeof(source->header));
	for (u32 i = 0; i < source->header.nr_items; i++) {
		const struct te_entry *entry = te_report_entry(source, i);
		struct te_item item = {
			.size = te_item_size(entry),
			.flags = entry->has_sender ? TE_ITEM_SENDER : 0,
			.cookie = entry->cookie,
			.len = te_value_len(entry->value),
			.nr_fds = te_value_nr_fds(entry->value),
			.aux = entry->aux,
		};

		if (entry->has_sender)
			name_sender(to, &item, &entry->sender);
		emit(to, &item, sizeof(item));
		emit(to, te_value_data(entry->value), item.len);
		emit(to, zeroes, 8 - item.len % 8);

		for (u32 j = 0; j < item.nr_fds; j++, file++) {
			s32 fd = file < source->nr_fds ? source->fds[file] : -1;

			if (source->first_fd)
				fd = source->first_fd + (s32)j;
			emit(to, &fd, sizeof(fd));
		}
		if (item.nr_fds % 2)
			emit(to, zeroes, sizeof(s32));
	}
}

#endif /* TE_ENGINE_REPORT_H */
