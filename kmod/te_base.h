/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's side of the vocabulary that engine/port.h asks for. */
#ifndef TE_BASE_H
#define TE_BASE_H

#include <linux/atomic.h>
#include <linux/bitops.h>
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/log2.h>
#include <linux/nospec.h>
#include <linux/refcount.h>
#include <linux/sort.h>
#include <linux/spinlock.h>
#include <linux/string.h>
#include <linux/uidgid.h>

/* A bit lock, as on a page: lockdep could not follow a thousand mutexes. */
struct te_latch {
	unsigned long word;
};

/* Who sent a message. It has no padding, as it is hashed. */
struct te_identity {
	struct pid *pid;
	kuid_t uid;
	kgid_t gid;
};

#endif /* TE_BASE_H */
