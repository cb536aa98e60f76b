/* SPDX-License-Identifier: GPL-2.0 */
/* What the library's snapshots show, for tests that wait for a state. */
#ifndef SELFTESTS_SNAPSHOT_H
#define SELFTESTS_SNAPSHOT_H

#include <te.h>

#include "harness.h"

/* Gives the flags of the process's sync, or -1 if it has none. */
static inline int sync_flags(pid_t pid)
{
	const struct te_record_sync *sync;
	te_snapshot *snapshot;
	int flags = -1;

	ASSERT_EQ(0, te_snapshot_new(&snapshot));
	for (size_t i = 0; (sync = te_snapshot_sync(snapshot, i)); i++)
		if (sync->owner.pid == pid)
			flags = sync->flags;
	te_snapshot_free(snapshot);
	return flags;
}

#endif /* SELFTESTS_SNAPSHOT_H */
