// SPDX-License-Identifier: GPL-2.0
#include "raw.h"

static char *records;
static size_t capacity, length;

static void query(void)
{
	for (;;) {
		struct te_query_args args = {
			.size = sizeof(args),
			.buf_len = capacity,
			.buf = (uintptr_t)records,
		};
		int err = control(context(), TE_IOC_QUERY, &args);

		length = args.buf_len;
		if (!err)
			return;
		ASSERT_EQ(-ENOBUFS, err);
		free(records);
		capacity = 2 * length;
		records = th_zeroed(capacity);
	}
}

static const void *scan(const char *from, int type)
{
	while (from < records + length) {
		const struct te_record *record = (const void *)from;

		ASSERT_GE(record->size, sizeof(*record));
		ASSERT_EQ(0, record->size % 8);
		from += record->size;
		ASSERT_LE(from - records, length);
		if ((int)record->type == type)
			return record;
	}
	return NULL;
}

const void *first_record(int type)
{
	query();
	return scan(records, type);
}

const void *next_record(const void *record, int type)
{
	const struct te_record *head = record;

	return scan((const char *)record + head->size, type);
}

int count_records(int type)
{
	int count = 0;

	for (const void *r = first_record(type); r; r = next_record(r, type))
		count++;
	return count;
}

struct te_record_totals totals(void)
{
	const struct te_record_totals *record = first_record(TE_RECORD_TOTALS);

	ASSERT_TRUE(record);
	return *record;
}

long long user_bytes(uid_t uid)
{
	const struct te_record_user *user = first_record(TE_RECORD_USER);

	while (user && user->uid != uid)
		user = next_record(user, TE_RECORD_USER);
	return user ? user->bytes : 0;
}

const struct te_record_sync *find_waiter(pid_t pid)
{
	const struct te_record_sync *sync = first_record(TE_RECORD_SYNC);

	while (sync && sync->owner.pid != pid)
		sync = next_record(sync, TE_RECORD_SYNC);
	return sync;
}

bool is_parked(pid_t pid)
{
	const struct te_record_sync *sync = find_waiter(pid);

	return sync &&
	       !(sync->flags & (TE_WAITER_SEARCHING | TE_WAITER_AWAY)) &&
	       process_state(pid) == 'S';
}
