/* SPDX-License-Identifier: GPL-2.0 */
/* A sync as the kernel sees it: a thread to wake, timers, and a worker to stand in. */
#ifndef TE_WAITER_H
#define TE_WAITER_H

#include <linux/rbtree.h>
#include <linux/rcuwait.h>

#include "engine/protocol/protocol.h"
#include "process/process.h"

struct te_context;
struct te_relay;

/**
 * enum te_presence - where the owner of a sync is. Only the owner's threads change this.
 * @TE_OWNER_ATTENDING: one thread is in the kernel for it, and no other may be
 * @TE_OWNER_BUSY: in its own program, such as a continuation or an event loop
 * @TE_OWNER_AWAY: a signal has taken it out of its wait, to which it will return
 */
enum te_presence {
	TE_OWNER_ATTENDING,
	TE_OWNER_BUSY,
	TE_OWNER_AWAY,
};

/* Each of these is independent of the others. */
enum te_waiter_bit {
	/* It may have a report. */
	TE_BIT_NEWS,
	/* It wants te_sync_drive(). */
	TE_BIT_WORK,
	/* A file has changed that only the owner may poll. */
	TE_BIT_REPOLL,
	/* Its reports go to read(). */
	TE_BIT_ASYNC,
	/* The event loop has been told of the work, and has had no time to do it. */
	TE_BIT_NUDGED,
	/* It is in the indexes, and has had its first round. */
	TE_BIT_STARTED,
	/* @reminder has been used. */
	TE_BIT_REMINDED,
};

/**
 * struct te_waiter - the host's side of a sync
 * @sync: the engine's side, whose references count for both
 * @flags: enum te_waiter_bit
 * @presence: enum te_presence
 * @actor: who started it
 * @serial: its number in traces
 * @wait: where the attending thread sleeps
 * @woken_at: 0; U64_MAX to ask the waker for the time; or that time. It is only a hint.
 * @relay: that in which the thread has to wake the next, or NULL. It changes by exchange.
 * @in_process: under the process's lock
 * @context: with a reference; NULL for read() and write() on a channel
 * @id: its name there
 * @in_context: in the context's tree, under its lock
 * @in_ready: on the context's list for read(), likewise
 * @fds: the descriptors of its result that have been installed
 * @nr_fds: their number
 * @max_fds: the room in @fds
 * @watch_lock: guards @watches. No other lock is taken inside it.
 * @watches: those that only the owner may poll, with no reference
 * @pins: keep the memory and @actor: one for all the references, and one for each work item that is queued
 * @timer_lock: guards @armed, and the starting of @timer
 * @armed: the time that @timer was last set to; 0 if it has not been set up
 * @timer: for te_sync_due()
 * @reminder: for te_port_remind()
 * @stand_in: does the work when the owner does not
 * @lookout: for te_port_look_again()
 * @look_delay: the jiffies until it runs next; its own
 */
struct te_waiter {
	struct te_sync sync;
	unsigned long flags;
	atomic_t presence;
	struct te_actor *actor;
	u64 serial;
	struct rcuwait wait;
	u64 woken_at;
	struct te_relay *relay;
	struct list_head in_process;

	struct te_context *context;
	u64 id;
	struct rb_node in_context;
	struct list_head in_ready;
	s32 *fds;
	u32 nr_fds;
	u32 max_fds;

	spinlock_t watch_lock;
	struct rb_root watches;

	refcount_t pins;
	spinlock_t timer_lock;
	u64 armed;
	struct hrtimer timer;
	struct timer_list reminder;
	struct delayed_work stand_in;
	struct delayed_work lookout;
	unsigned long look_delay;
};

/* A cache with a constructor keeps its link to the next free object after each. */
#define TE_WAITER_FOOTPRINT \
	L1_CACHE_ALIGN(sizeof(struct te_waiter) + sizeof(void *))

static inline struct te_waiter *te_waiter_of(const struct te_sync *sync)
{
	return container_of(sync, struct te_waiter, sync);
}

static inline void te_waiter_put(struct te_waiter *waiter)
{
	te_sync_put(&waiter->sync);
}

static inline bool te_waiter_is_ours(const struct te_waiter *waiter)
{
	return waiter->actor->process->pid == task_tgid(current) &&
	       !te_current_is_exiting();
}

static inline bool te_waiter_is_async(const struct te_waiter *waiter)
{
	return test_bit(TE_BIT_ASYNC, &waiter->flags);
}

/* Whether the attending thread has something to do. */
static inline bool te_waiter_is_wanted(const struct te_waiter *waiter)
{
	return READ_ONCE(waiter->flags) &
	       (BIT(TE_BIT_NEWS) | BIT(TE_BIT_WORK) | BIT(TE_BIT_REPOLL));
}

struct te_waiter *te_waiter_new(struct te_actor *actor, u64 deadline);
void te_waiter_start(struct te_waiter *waiter);
void te_waiter_park(struct te_waiter *waiter);
bool te_waiter_attend(struct te_waiter *waiter);
void te_waiter_work(struct te_waiter *waiter);
void te_waiter_leave(struct te_waiter *waiter, enum te_presence presence);
struct te_waiter *te_next_waiter(struct te_process *process,
				 struct te_waiter *previous);
int te_waiters_init(void);
void te_waiters_exit(void);

/* relay.c */
bool te_relay_join(struct te_waiter *waiter, struct task_struct *sleeper);
void te_relay_pass_on(struct te_waiter *waiter);
void te_relays_init(void);
void te_relays_exit(void);

/* sleep.c */
int te_waiter_sleep(struct te_waiter *waiter);
void te_waiter_wake(struct te_waiter *waiter);
void te_handoffs_init(void);
void te_handoffs_exit(void);

/* watch.c */
bool te_watch_peek(const struct te_probe *probe);
void te_watches_poll(struct te_waiter *waiter);

/* Bring the files up to date that no search may poll. For the attending thread. */
static inline void te_watches_refresh(struct te_waiter *waiter)
{
	if (!RB_EMPTY_ROOT(&waiter->watches))
		te_watches_poll(waiter);
}

#endif /* TE_WAITER_H */
