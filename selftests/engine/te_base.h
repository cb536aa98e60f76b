/* SPDX-License-Identifier: GPL-2.0 */
/* The tests' side of what engine/port.h asks for. A lock only checks how it is used. */
#ifndef SELFTESTS_ENGINE_TE_BASE_H
#define SELFTESTS_ENGINE_TE_BASE_H

#include "../../tools/broker/base/vocabulary.h"

struct te_identity {
	int process;
};

struct te_latch {
	bool held;
};

/* Spinlocks */

typedef struct {
	bool initialized;
	bool held;
} spinlock_t;

#define spin_lock_init(lock) (*(lock) = (spinlock_t){ .initialized = true })
#define lockdep_assert_held(lock) assert((lock)->held)

void spin_lock(spinlock_t *lock);
void spin_unlock(spinlock_t *lock);

#endif /* SELFTESTS_ENGINE_TE_BASE_H */
