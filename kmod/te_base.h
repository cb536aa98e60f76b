/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's side of the vocabulary that engine/port.h asks for. */
#ifndef TE_BASE_H
#define TE_BASE_H

#include <linux/atomic.h>
#include <linux/bitops.h>
#include <linux/err.h>
#include <linux/file.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/nospec.h>
#include <linux/refcount.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/spinlock.h>
#include <linux/string.h>
#include <linux/timekeeping.h>
#include <linux/uidgid.h>
#include <linux/wait_bit.h>

#include "copy.h"

/* A bit lock, as on a page: lockdep could not follow a thousand mutexes. */
struct te_latch {
	unsigned long word;
};

enum te_latch_bit {
	TE_LATCH_HELD,
	TE_LATCH_WANTED,
};

/* Who sent a message. It has no padding, as it is hashed. */
struct te_identity {
	struct pid *pid;
	kuid_t uid;
	kgid_t gid;
};

/* The services that every sync uses several times. */

int te_port_init(void);
void te_latch_wait(struct te_latch *latch);

static inline void te_port_lock(struct te_latch *latch)
{
	lockdep_assert_preemption_enabled();
	if (test_and_set_bit_lock(TE_LATCH_HELD, &latch->word))
		te_latch_wait(latch);
}

static inline void te_port_assert_locked(const struct te_latch *latch)
{
	lockdep_assert(test_bit(TE_LATCH_HELD, &latch->word));
}

static inline void te_port_unlock(struct te_latch *latch)
{
	clear_bit_unlock(TE_LATCH_HELD, &latch->word);
	/* Either this sees that the latch is wanted, or the other side sees it free. */
	smp_mb__after_atomic();
	if (test_bit(TE_LATCH_WANTED, &latch->word))
		wake_up_bit(&latch->word, TE_LATCH_HELD);
}

/* The kv functions would do for every size, at the price of a call or two. */
static inline void *te_port_alloc(size_t size)
{
	if (size <= PAGE_SIZE)
		return kmalloc(size, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	return kvmalloc(size, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
}

static inline void te_port_free(void *ptr, size_t size)
{
	if (size <= PAGE_SIZE)
		kfree(ptr);
	else
		kvfree(ptr);
}

static inline int te_port_copy(void *to, u64 from, size_t len)
{
	return te_copy_in(to, u64_to_user_ptr(from), len);
}

static inline u64 te_port_now(void)
{
	return ktime_get_ns();
}

static inline u64 te_port_roughly_now(void)
{
	return ktime_get_coarse_ns();
}

static inline void te_port_relax(void)
{
	cond_resched();
}

static inline struct file *te_port_get_file(int fd)
{
	return fget(fd);
}

static inline void te_port_put_file(struct file *file)
{
	fput(file);
}

#endif /* TE_BASE_H */
