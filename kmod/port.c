// SPDX-License-Identifier: GPL-2.0
/* The services that the engine gets from the kernel, but for those in te_base.h. */
#include <linux/nsproxy.h>
#include <linux/pid.h>
#include <linux/random.h>
#include <linux/siphash.h>
#include <linux/time_namespace.h>

#include "engine/base/sync.h"

static siphash_key_t hash_key __ro_after_init;

/* The module may be loaded early in a boot, and a key that can be guessed is none. */
int te_port_init(void)
{
	return get_random_bytes_wait(&hash_key, sizeof(hash_key));
}

/* A latch is held for a moment, so a brief spin nearly always saves the sleep. */
void te_latch_wait(struct te_latch *latch)
{
	for (int spins = 0; test_and_set_bit_lock(TE_LATCH_HELD, &latch->word);
	     spins++) {
		if (spins < 100 && !need_resched()) {
			cpu_relax();
			continue;
		}
		/* It is never cleared: most latches go with their sync, and few are ever wanted. */
		test_and_set_bit(TE_LATCH_WANTED, &latch->word);
		wait_on_bit_lock(&latch->word, TE_LATCH_HELD,
				 TASK_UNINTERRUPTIBLE);
		break;
	}
}

u64 te_port_hash(const void *data, size_t len)
{
	return siphash(data, len, &hash_key);
}

/* timens_ktime_to_host() is not exported. */
u64 te_port_time(u64 absolute)
{
#ifdef CONFIG_TIME_NS
	s64 offset =
		timespec64_to_ns(&current->nsproxy->time_ns->offsets.monotonic);

	if (offset)
		return clamp_t(s64, (s64)absolute - offset, 0, TE_FOREVER);
#endif
	return absolute;
}

void te_port_get_identity(const struct te_identity *identity)
{
	get_pid(identity->pid);
}

void te_port_put_identity(const struct te_identity *identity)
{
	put_pid(identity->pid);
}
