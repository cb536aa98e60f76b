/* SPDX-License-Identifier: GPL-2.0 */
/* The broker's side of what engine/port.h asks for. One thread runs the engine, with no locks. */
#ifndef BROKER_TE_BASE_H
#define BROKER_TE_BASE_H

#include "vocabulary.h"

/* Who sent a message. It has no padding, as it is hashed. */
struct te_identity {
	struct process *process;
	u32 uid;
	u32 gid;
};

struct te_latch {
	bool held;
};

typedef struct {
	bool unused;
} spinlock_t;

#define spin_lock_init(lock) ((void)(lock))
#define spin_lock(lock) ((void)(lock))
#define spin_unlock(lock) ((void)(lock))
#define lockdep_assert_held(lock) ((void)(lock))

#endif /* BROKER_TE_BASE_H */
