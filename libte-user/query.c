// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdlib.h>

#include "context.h"
#include "te.h"

#define FIRST_GUESS (64 * 1024)
#define NR_TYPES (TE_RECORD_LOAN + 1)

struct table {
	const struct te_record **records;
	size_t count;
};

struct te_snapshot {
	char *answer;
	size_t len;
	struct table tables[NR_TYPES];
	/* For each sync, and for one past the last: the index of its first step. */
	size_t *first_step;
};

/* The arguments of a plain query are the first of these, and the rest is then zero. */
static int fetch(te_snapshot *snapshot, enum call call, int fd)
{
	struct te_query_file_args args = { .size = sizeof(args),
					   .buf_len = FIRST_GUESS,
					   .fd = fd };
	int err;

	for (;;) {
		snapshot->answer = malloc(args.buf_len);
		if (!snapshot->answer)
			return -ENOMEM;
		args.buf = (uintptr_t)snapshot->answer;
		err = te_context_call(call, &args);
		if (err != -ENOBUFS)
			break;
		free(snapshot->answer);
		/* More may have come by the next try. */
		if (__builtin_add_overflow(args.buf_len, args.buf_len / 4,
					   &args.buf_len))
			args.buf_len = UINT32_MAX;
	}
	snapshot->len = args.buf_len;
	return err;
}

/* The record after @prev, or the first, among those of the types we know. */
static const struct te_record *next_record(const te_snapshot *snapshot,
					   const struct te_record *prev)
{
	const char *at = prev ? (const char *)prev + prev->size :
				snapshot->answer;

	while (at < snapshot->answer + snapshot->len) {
		const struct te_record *record = (const void *)at;

		if (record->type < NR_TYPES)
			return record;
		at += record->size;
	}
	return NULL;
}

static int by_id(const void *a, const void *b)
{
	const struct te_record_object *const *x = a, *const *y = b;

	return ((*x)->id > (*y)->id) - ((*x)->id < (*y)->id);
}

static int index_records(te_snapshot *snapshot)
{
	struct table *tables = snapshot->tables;
	const struct te_record *record = NULL;
	size_t counts[NR_TYPES] = { 0 };

	while ((record = next_record(snapshot, record)))
		counts[record->type]++;
	for (size_t type = 0; type < NR_TYPES; type++) {
		tables[type].records = calloc(counts[type] + 1, sizeof(record));
		if (!tables[type].records)
			return -ENOMEM;
	}
	snapshot->first_step =
		calloc(counts[TE_RECORD_SYNC] + 1, sizeof(size_t));
	if (!snapshot->first_step)
		return -ENOMEM;

	while ((record = next_record(snapshot, record))) {
		struct table *table = &tables[record->type];

		table->records[table->count++] = record;
		snapshot->first_step[tables[TE_RECORD_SYNC].count] =
			tables[TE_RECORD_STEP].count;
	}
	qsort(tables[TE_RECORD_OBJECT].records, tables[TE_RECORD_OBJECT].count,
	      sizeof(record), by_id);
	return 0;
}

static int take(te_snapshot **snapshot, enum call call, int fd)
{
	int err;

	*snapshot = calloc(1, sizeof(**snapshot));
	if (!*snapshot)
		return -ENOMEM;
	err = fetch(*snapshot, call, fd) ?: index_records(*snapshot);
	if (err) {
		te_snapshot_free(*snapshot);
		*snapshot = NULL;
	}
	return err;
}

int te_snapshot_new(te_snapshot **snapshot)
{
	return take(snapshot, CALL_QUERY, 0);
}

int te_snapshot_of_file(te_snapshot **snapshot, int fd)
{
	return take(snapshot, CALL_QUERY_FILE, fd);
}

void te_snapshot_free(te_snapshot *snapshot)
{
	if (!snapshot)
		return;
	for (size_t type = 0; type < NR_TYPES; type++)
		free(snapshot->tables[type].records);
	free(snapshot->first_step);
	free(snapshot->answer);
	free(snapshot);
}

static const void *get(const te_snapshot *snapshot, enum te_record_type type,
		       size_t index)
{
	const struct table *table = &snapshot->tables[type];

	return index < table->count ? table->records[index] : NULL;
}

const struct te_record_totals *te_snapshot_totals(const te_snapshot *snapshot)
{
	return get(snapshot, TE_RECORD_TOTALS, 0);
}

const struct te_record_user *te_snapshot_user(const te_snapshot *snapshot,
					      size_t index)
{
	return get(snapshot, TE_RECORD_USER, index);
}

const struct te_record_object *te_snapshot_object(const te_snapshot *snapshot,
						  size_t index)
{
	return get(snapshot, TE_RECORD_OBJECT, index);
}

const struct te_record_lease *te_snapshot_lease(const te_snapshot *snapshot,
						size_t index)
{
	return get(snapshot, TE_RECORD_LEASE, index);
}

const struct te_record_queue *te_snapshot_queue(const te_snapshot *snapshot,
						size_t index)
{
	return get(snapshot, TE_RECORD_QUEUE, index);
}

const struct te_record_loan *te_snapshot_loan(const te_snapshot *snapshot,
					      size_t index)
{
	return get(snapshot, TE_RECORD_LOAN, index);
}

const struct te_record_sync *te_snapshot_sync(const te_snapshot *snapshot,
					      size_t index)
{
	return get(snapshot, TE_RECORD_SYNC, index);
}

/* It comes straight after its sync. */
const struct te_record_search *te_snapshot_search(const te_snapshot *snapshot,
						  size_t sync)
{
	const struct te_record *record = get(snapshot, TE_RECORD_SYNC, sync);

	record = record ? next_record(snapshot, record) : NULL;
	return record && record->type == TE_RECORD_SEARCH ?
		       (const void *)record :
		       NULL;
}

const struct te_record_step *te_snapshot_step(const te_snapshot *snapshot,
					      size_t sync, size_t index)
{
	const size_t *first = snapshot->first_step;

	if (!te_snapshot_sync(snapshot, sync) ||
	    index >= first[sync + 1] - first[sync])
		return NULL;
	return get(snapshot, TE_RECORD_STEP, first[sync] + index);
}

const char *te_object_path(const struct te_record_object *object)
{
	if (!(object->flags & TE_OBJECT_NAMED))
		return "";
	return (const char *)object + object->path;
}

const uint32_t *te_lease_slots(const struct te_record_lease *lease)
{
	return (const void *)((const char *)lease + lease->slots);
}

const struct te_lease_detail *
te_lease_detail(const struct te_record_lease *lease)
{
	static const struct te_lease_detail none;

	return lease->slots >= sizeof(*lease) + sizeof(none) ?
		       (const void *)(lease + 1) :
		       &none;
}
