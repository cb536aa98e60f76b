/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether a pool passes to a new file at its path. It must, or a second job would run beside
 * the holder. It must not if that would let somebody take or hold up a lock that a file denies
 * them. Where both are so, the newcomer is refused. The rules are those of the module.
 */
#ifndef BROKER_SUCCESSION_H
#define BROKER_SUCCESSION_H

#include "objects/name.h"

/* For the name of a pool, as it enters the registry and leaves it. */
void sites_add(struct name *name);
void sites_remove(struct name *name);

/*
 * A name of a pool at the path of @name, other than @own, which may be NULL; or NULL. One that
 * is held comes first. *@contested says whether a second has a claim too.
 */
struct name *find_tenant(const struct name *name, const struct resource *own,
			 bool *contested);

/* A name that was opened at the path of @name, for its pool, and whose file is gone; or NULL. */
struct name *outdated_by(const struct name *name);

static inline bool is_held(const struct resource *pool)
{
	return !list_empty(&pool->pool.leases);
}

/**
 * struct claim - a file at the path of a pool that it does not name
 * @name: the file
 * @main: the pool's main name
 * @credentials: those of the file's opener
 * @rights: what the opener asks for
 * @slots: the size that the opener would give a new pool, or 0
 * @contested: see find_tenant()
 * @narrower: the file may deny somebody who has the pool open
 */
struct claim {
	const struct name *name;
	const struct name *main;
	const struct credentials *credentials;
	u32 rights;
	u32 slots;
	bool contested;
	bool narrower;
};

/*
 * Returns 1 if the file is to name the pool too, 0 if the pool has left the path, or -EBUSY.
 * The caller has a reference to the pool, for this may turn its waiters away.
 */
int settle_claim(const struct claim *claim);

bool gate_admits(const struct gate *gate, const struct user *user);

#endif /* BROKER_SUCCESSION_H */
