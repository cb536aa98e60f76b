// SPDX-License-Identifier: GPL-2.0
/* The port's locks, memory, clock and wake-ups. */
#include <malloc.h>
#include "host.h"

/* Addresses below this are bad. */
#define FIRST_PAGE 4096

static bool spinning;
static const struct te_latch *last_latch;
static unsigned int nr_latches;

/* The engine holds one at a time. */
void spin_lock(spinlock_t *lock)
{
	assert(lock->initialized && !spinning);
	lock->held = true;
	spinning = true;
}

void spin_unlock(spinlock_t *lock)
{
	assert(lock->held);
	lock->held = false;
	spinning = false;
}

void host_may_sleep(void)
{
	assert(!spinning);
	if (host.preempt && !nr_latches && !host.offering)
		host.preempt();
}

void te_port_lock(struct te_latch *latch)
{
	host_may_sleep();
	assert(!latch->held);
	assert(!nr_latches || latch > last_latch);
	latch->held = true;
	last_latch = latch;
	nr_latches++;
}

void te_port_assert_locked(const struct te_latch *latch)
{
	assert(latch->held);
}

void te_port_unlock(struct te_latch *latch)
{
	assert(latch->held);
	latch->held = false;
	nr_latches--;
	host.offering = false;
	host_may_sleep();
}

static bool must_fail(void)
{
	return host.fail_in && !--host.fail_in;
}

void *host_alloc(size_t size)
{
	void *ptr = calloc(1, size);

	assert(ptr);
	host.blocks++;
	return ptr;
}

void *te_port_alloc(size_t size)
{
	void *ptr;

	host_may_sleep();
	if (must_fail())
		return NULL;
	ptr = malloc(size);
	assert(ptr);
	host.blocks++;
	/* Nothing may count on cleared memory. */
	return memset(ptr, 0xa5, size);
}

void host_free(void *ptr)
{
	assert(!spinning);
	host.blocks -= !!ptr;
	free(ptr);
}

void te_port_free(void *ptr, size_t size)
{
	assert(size <= malloc_usable_size(ptr));
	host_free(ptr);
}

int te_port_copy(void *to, u64 from, size_t len)
{
	host_may_sleep();
	if (!len)
		return 0;
	if (must_fail())
		return -EFAULT;
	if (host.memory) {
		if (from > host.memory_size || len > host.memory_size - from)
			return -EFAULT;
		from += (unsigned long)host.memory;
	} else if (from < FIRST_PAGE) {
		return -EFAULT;
	}
	memcpy(to, (const void *)from, len);
	return 0;
}

/* No collision turns up by chance, and nobody here looks for one. */
u64 te_port_hash(const void *data, size_t len)
{
	u64 hash = len;

	for (size_t done = 0; done < len; done += sizeof(u64)) {
		u64 word = 0;

		memcpy(&word, (const u8 *)data + done,
		       min(len - done, sizeof(word)));
		hash = (hash + 1) * 0xd6e8feb86659fd93ULL;
		hash = (hash ^ (hash >> 32) ^ word) * 0xd6e8feb86659fd93ULL;
		hash ^= hash >> 32;
	}
	return hash;
}

u64 te_port_now(void)
{
	assert(host.fuel > 0);
	host.fuel--;
	return host.now += host.tick;
}

u64 te_port_roughly_now(void)
{
	return host.now;
}

u64 te_port_time(u64 absolute)
{
	return absolute;
}

void te_port_relax(void)
{
	host_may_sleep();
}

void te_port_get_identity(const struct te_identity *identity)
{
	assert(identity->process >= 0);
	host.references++;
}

void te_port_put_identity(const struct te_identity *identity)
{
	assert(identity->process >= 0 && host.references > 0);
	host.references--;
}

/* Any answer must do. */
bool te_port_is_near(const struct te_sync *sync)
{
	return te_mix(sync->born) & 1;
}

bool te_port_dying(const struct te_sync *sync)
{
	return waiter_of(sync)->process->dying;
}

bool te_port_halted(const struct te_sync *sync)
{
	return waiter_of(sync)->process->halted ||
	       (sync->on_behalf &&
		container_of(sync->on_behalf, struct process, holder)->halted);
}

void te_port_look_again(struct te_sync *sync)
{
	waiter_of(sync)->watched = true;
}

void te_port_notify(struct te_sync *sync)
{
	waiter_of(sync)->notified = true;
}

void te_port_wake(struct te_sync *sync)
{
	waiter_of(sync)->woken = true;
}

void te_port_remind(struct te_sync *sync, u64 when)
{
	waiter_of(sync)->reminder = when;
}

void te_port_channel_changed(struct te_object *channel)
{
	assert(channel->kind == TE_KIND_CHANNEL);
}

void te_port_note_start(struct te_sync *sync)
{
	assert(sync->graph && (!sync->offers || sync->keep));
}

void te_port_note_offer(struct te_sync *sync, u32 op, struct te_object *object)
{
	assert(sync->latch.held);
	assert(object->ops->steps[op]);
}

void te_port_note_commit(const struct te_transaction *transaction)
{
	const struct te_member *member;
	u32 count = 0;

	te_for_each_member(transaction, member) {
		assert(member->sync->latch.held);
		assert(te_sync_is_waiting(member->sync));
		assert(!te_port_dying(member->sync));
		count++;
	}
	assert(count == transaction->nr_members);
	host.transactions++;
	if (host.on_commit)
		host.on_commit(transaction);
}

void te_port_note_abort(struct te_sync *sync)
{
	assert(te_sync_state(sync) == TE_ABORTED && sync->error < 0);
}

void te_port_note_throttle(struct te_sync *sync, u64 delay)
{
	assert(delay && (u64)atomic64_read(&sync->paid_from) >= delay);
	host.throttles++;
}
