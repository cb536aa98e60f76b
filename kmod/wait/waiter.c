// SPDX-License-Identifier: GPL-2.0
/*
 * A sync's search runs in its owner's time: in the thread that waits for it, or
 * in the event loop's read(). But an owner that is stopped, or stuck in a
 * continuation, must not hold up partners that do not need it. If it has not come
 * after a short delay, a worker stands in, on the owner's throttled time.
 */
#include <linux/memcontrol.h>
#include <linux/poll.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "wait/context.h"

#define STAND_IN_DELAY msecs_to_jiffies(20)
#define FIRST_LOOK msecs_to_jiffies(10)
#define LONGEST_LOOK (HZ / 4)
/* The least time between the repeated looks for one user, on average. */
#define LOOK_GAP (HZ / 50)

static struct workqueue_struct *stand_ins;

static inline void unpin(struct te_waiter *waiter)
{
	struct te_actor *actor = waiter->actor;

	if (!refcount_dec_and_test(&waiter->pins))
		return;
	te_uncharge(waiter->sync.account, TE_WAITER_FOOTPRINT);
	/* A spare would hide a use after free. */
	if (IS_ENABLED(CONFIG_KASAN) || cmpxchg(&actor->spare, NULL, waiter))
		kmem_cache_free(te_sync_cache, waiter);
	te_actor_put(actor);
}

/* A worker is not woken just to find the sync throttled. A longer timer would be too rough. */
static unsigned long stand_in_delay(const struct te_sync *sync)
{
	u64 due = te_sync_stand_in_due(sync), now = ktime_get_ns();
	unsigned long delay = due > now ? nsecs_to_jiffies(due - now) + 1 : 0;

	if (now >= sync->deadline)
		return 0;
	return clamp(delay, STAND_IN_DELAY, (unsigned long)HZ);
}

static void call_stand_in(struct te_waiter *waiter)
{
	refcount_inc(&waiter->pins);
	if (!queue_delayed_work(stand_ins, &waiter->stand_in,
				stand_in_delay(&waiter->sync)))
		unpin(waiter);
}

static bool needs_nudge(const struct te_waiter *waiter)
{
	return te_waiter_is_async(waiter) &&
	       !test_bit(TE_BIT_NUDGED, &waiter->flags);
}

static void nudge_from_worker(struct te_waiter *waiter)
{
	refcount_inc(&waiter->pins);
	if (mod_delayed_work(stand_ins, &waiter->stand_in, 0))
		unpin(waiter);
}

/* Have read() look at the sync. */
static void announce(struct te_waiter *waiter)
{
	struct te_context *context = waiter->context;
	bool added;

	spin_lock(&context->lock);
	added = !RB_EMPTY_NODE(&waiter->in_context) &&
		list_empty(&waiter->in_ready);
	if (added)
		list_add_tail(&waiter->in_ready, &context->ready);
	spin_unlock(&context->lock);
	if (added && wq_has_sleeper(&context->wait))
		wake_up_interruptible_sync_poll(&context->wait,
						EPOLLIN | EPOLLRDNORM);
}

/* Set @bit, and return whether a thread attends. Pairs with te_waiter_leave(). */
static bool flag(struct te_waiter *waiter, enum te_waiter_bit bit)
{
	smp_mb__before_atomic();
	set_bit(bit, &waiter->flags);
	smp_mb__after_atomic();
	return atomic_read(&waiter->presence) == TE_OWNER_ATTENDING;
}

void te_port_notify(struct te_sync *sync)
{
	struct te_waiter *waiter = te_waiter_of(sync);

	if (flag(waiter, TE_BIT_NEWS))
		te_waiter_wake(waiter);
	else if (te_waiter_is_async(waiter))
		announce(waiter);
}

/* This may be inside a wake-up of the context itself, so an event loop is told by the worker. */
void te_port_wake(struct te_sync *sync)
{
	struct te_waiter *waiter = te_waiter_of(sync);

	if (flag(waiter, TE_BIT_WORK))
		rcuwait_wake_up(&waiter->wait);
	else if (needs_nudge(waiter))
		nudge_from_worker(waiter);
	else
		call_stand_in(waiter);
}

/* An event loop's syncs belong to the process, and outlive a thread that exec() kills. */
bool te_port_dying(const struct te_sync *sync)
{
	const struct te_waiter *waiter = te_waiter_of(sync);
	struct task_struct *task = waiter->actor->task;

	if (te_process_is_doomed(waiter->actor->process))
		return true;
	if (!te_waiter_is_async(waiter)) {
		/* A thread that is asleep here has yet to take a fatal signal. */
		bool asleep = rcu_access_pointer(waiter->wait.task) == task;

		if (fatal_signal_pending(task))
			return true;
		if (asleep)
			return false;
	}
	return READ_ONCE(task->signal->flags) & SIGNAL_GROUP_EXIT;
}

/* An event loop's thread may have ended, and left the sync to the others. */
bool te_port_halted(const struct te_sync *sync)
{
	const struct te_actor *actor = te_waiter_of(sync)->actor;

	if (sync->on_behalf &&
	    te_process_is_halted(te_process_of(sync->on_behalf)))
		return true;
	if (READ_ONCE(actor->task->flags) & PF_EXITING)
		return te_process_is_halted(actor->process);
	return te_thread_is_halted(actor->task);
}

/* Every kind of halt takes a thread out of its wait here, so that needs no looking for. */
static bool needs_lookout(const struct te_waiter *waiter)
{
	unsigned long assumed = READ_ONCE(waiter->sync.assumed);

	return assumed &&
	       ((assumed & BIT(TE_ASSUMED_HALTED)) || waiter->sync.on_behalf ||
		atomic_read(&waiter->presence) != TE_OWNER_ATTENDING);
}

static void call_lookout(struct te_waiter *waiter, unsigned long delay)
{
	if (!needs_lookout(waiter))
		return;
	WRITE_ONCE(waiter->look_delay, delay);
	refcount_inc(&waiter->pins);
	if (!queue_delayed_work(stand_ins, &waiter->lookout, delay))
		unpin(waiter);
}

/* The mark was set with a full barrier, which pairs with that in te_waiter_leave(). */
void te_port_look_again(struct te_sync *sync)
{
	call_lookout(te_waiter_of(sync), FIRST_LOOK);
}

/* Workers do the looking, so a user with many halted syncs has them looked at more rarely. */
static unsigned long next_look_delay(const struct te_waiter *waiter)
{
	atomic64_t *booked = &waiter->actor->user->looks_booked;
	s64 now = get_jiffies_64(), old = atomic64_read(booked), turn;

	do {
		turn = max(old, now);
	} while (!atomic64_try_cmpxchg(booked, &old, turn + LOOK_GAP));
	return max_t(unsigned long, turn - now,
		     min_t(unsigned long, LONGEST_LOOK,
			   2 * READ_ONCE(waiter->look_delay)));
}

static void look_out(struct work_struct *work)
{
	struct te_waiter *waiter =
		container_of(to_delayed_work(work), struct te_waiter, lookout);

	if (refcount_inc_not_zero(&waiter->sync.refs)) {
		if (te_sync_look_again(&waiter->sync))
			call_lookout(waiter, next_look_delay(waiter));
		te_waiter_put(waiter);
	}
	unpin(waiter);
}

bool te_port_is_near(const struct te_sync *sync)
{
	return task_cpu(te_waiter_of(sync)->actor->task) ==
	       raw_smp_processor_id();
}

static void on_reminder(struct timer_list *timer)
{
	te_port_wake(&container_of(timer, struct te_waiter, reminder)->sync);
}

void te_port_remind(struct te_sync *sync, u64 when)
{
	struct te_waiter *waiter = te_waiter_of(sync);
	u64 now = ktime_get_ns();

	set_bit(TE_BIT_REMINDED, &waiter->flags);
	mod_timer(&waiter->reminder,
		  jiffies + 1 +
			  (when > now ? nsecs_to_jiffies(when - now) : 0));
}

static enum hrtimer_restart on_timer(struct hrtimer *timer)
{
	te_port_wake(&container_of(timer, struct te_waiter, timer)->sync);
	return HRTIMER_NORESTART;
}

static void start_timer(struct te_waiter *waiter)
{
	u64 due;

	spin_lock(&waiter->timer_lock);
	due = max(te_sync_due(&waiter->sync), 1ULL);
	if (!waiter->armed)
		hrtimer_setup(&waiter->timer, on_timer, CLOCK_MONOTONIC,
			      HRTIMER_MODE_ABS);
	if (due != waiter->armed || !hrtimer_is_queued(&waiter->timer))
		hrtimer_start(&waiter->timer, ns_to_ktime(due),
			      HRTIMER_MODE_ABS);
	waiter->armed = due;
	spin_unlock(&waiter->timer_lock);
}

static inline void arm_timer(struct te_waiter *waiter)
{
	if (te_sync_due(&waiter->sync) < TE_FOREVER &&
	    te_sync_is_waiting(&waiter->sync))
		start_timer(waiter);
}

/* What the search allocates is charged to the owner's cgroup, not to the worker's. */
static void drive_for_owner(struct te_waiter *waiter)
{
	struct mem_cgroup *old = set_active_memcg(waiter->actor->memcg);

	te_sync_stand_in(&waiter->sync);
	arm_timer(waiter);
	set_active_memcg(old);
}

static void stand_in(struct work_struct *work)
{
	struct te_waiter *waiter =
		container_of(to_delayed_work(work), struct te_waiter, stand_in);

	if (!refcount_inc_not_zero(&waiter->sync.refs))
		goto unpin;
	if (!test_bit(TE_BIT_WORK, &waiter->flags) ||
	    !te_sync_is_waiting(&waiter->sync))
		goto put;

	if (te_waiter_is_async(waiter) &&
	    !test_and_set_bit(TE_BIT_NUDGED, &waiter->flags)) {
		announce(waiter);
		call_stand_in(waiter);
	} else if (test_and_clear_bit(TE_BIT_WORK, &waiter->flags)) {
		drive_for_owner(waiter);
	}
put:
	te_waiter_put(waiter);
unpin:
	unpin(waiter);
}

/* What is as it was when a waiter is freed, and so is set up once. */
static void construct(void *memory)
{
	struct te_waiter *waiter = memory;

	rcuwait_init(&waiter->wait);
	waiter->relay = NULL;
	RB_CLEAR_NODE(&waiter->in_context);
	INIT_LIST_HEAD(&waiter->in_ready);
	spin_lock_init(&waiter->watch_lock);
	waiter->watches = RB_ROOT;
	spin_lock_init(&waiter->timer_lock);
	timer_setup(&waiter->reminder, on_reminder, 0);
	INIT_DELAYED_WORK(&waiter->stand_in, stand_in);
	INIT_DELAYED_WORK(&waiter->lookout, look_out);
}

static struct te_waiter *allocate(struct te_actor *actor)
{
	struct te_account *account = &actor->user->account;
	struct te_waiter *waiter;

	if (te_charge(account, TE_WAITER_FOOTPRINT))
		return ERR_PTR(-EDQUOT);
	waiter = xchg(&actor->spare, NULL) ?:
					     kmem_cache_alloc(te_sync_cache,
							      GFP_KERNEL | __GFP_NOWARN);
	if (waiter)
		return waiter;
	te_uncharge(account, TE_WAITER_FOOTPRINT);
	return ERR_PTR(-ENOMEM);
}

/* Takes over the reference to @actor. The waiter is attended, and has no event yet. */
struct te_waiter *te_waiter_new(struct te_actor *actor, u64 deadline)
{
	struct te_waiter *waiter = allocate(actor);

	if (IS_ERR(waiter)) {
		te_actor_put(actor);
		return waiter;
	}
	te_sync_init(&waiter->sync, &actor->user->account,
		     &actor->process->holder, &actor->identity, deadline);
	waiter->flags = 0;
	waiter->woken_at = 0;
	atomic_set(&waiter->presence, TE_OWNER_ATTENDING);
	waiter->actor = actor;
	INIT_LIST_HEAD(&waiter->in_process);
	waiter->context = NULL;
	waiter->id = 0;
	waiter->fds = NULL;
	waiter->nr_fds = 0;
	refcount_set(&waiter->pins, 1);
	waiter->armed = 0;
	return waiter;
}

/* The watches are gone by now, so after the timers nothing can call a stand-in. */
static inline void wind_down(struct te_waiter *waiter)
{
	struct te_process *process = waiter->actor->process;

	if (waiter->armed)
		hrtimer_cancel(&waiter->timer);
	if (test_bit(TE_BIT_REMINDED, &waiter->flags))
		timer_delete_sync(&waiter->reminder);
	if (refcount_read(&waiter->pins) > 1 &&
	    cancel_delayed_work(&waiter->stand_in))
		unpin(waiter);
	if (refcount_read(&waiter->pins) > 1 &&
	    cancel_delayed_work(&waiter->lookout))
		unpin(waiter);

	spin_lock(&process->lock);
	list_del_init(&waiter->in_process);
	spin_unlock(&process->lock);
	if (waiter->fds)
		te_free(waiter->sync.account, waiter->fds,
			waiter->max_fds * sizeof(*waiter->fds));
}

/* Make a kept waiter as new. It counts as attended, so that a kick calls no stand-in. */
void te_waiter_park(struct te_waiter *waiter)
{
	atomic_set(&waiter->presence, TE_OWNER_ATTENDING);
	wind_down(waiter);
	WRITE_ONCE(waiter->flags, 0);
	waiter->fds = NULL;
	waiter->nr_fds = 0;
	waiter->armed = 0;
}

void te_port_free_sync(struct te_sync *sync)
{
	struct te_waiter *waiter = te_waiter_of(sync);

	wind_down(waiter);
	if (waiter->context)
		te_context_put(waiter->context);
	unpin(waiter);
}

/* Start a waiter whose event has been loaded. */
void te_waiter_start(struct te_waiter *waiter)
{
	const struct te_graph *graph = waiter->sync.graph;
	struct te_process *process = waiter->actor->process;
	bool leases = te_graph_has(graph, TE_OP_TAKE) ||
		      te_graph_has(graph, TE_OP_CONVERT);

	for (u32 i = 0; te_exits_pending() && i < graph->nr_points; i++)
		te_settle_queue(graph->points[i].object);
	for (u32 i = 0; leases && i < graph->nr_points; i++) {
		u8 op = graph->points[i].op;

		if ((op == TE_OP_TAKE || op == TE_OP_CONVERT) &&
		    te_exits_pending())
			te_settle_pool_until(
				te_pool_of(graph->points[i].object),
				waiter->sync.deadline);
	}
	spin_lock(&process->lock);
	list_add_tail(&waiter->in_process, &process->waiters);
	spin_unlock(&process->lock);
	te_sync_start(&waiter->sync);
	set_bit(TE_BIT_STARTED, &waiter->flags);
}

/* Become the thread that acts for the owner, unless there is one. */
bool te_waiter_attend(struct te_waiter *waiter)
{
	int was = atomic_xchg(&waiter->presence, TE_OWNER_ATTENDING);

	lockdep_assert_held(&waiter->context->lock);
	if (was == TE_OWNER_AWAY)
		te_sync_set_away(&waiter->sync, false);
	/* It may have been passed over, and need not wait for the lookout to see it back. */
	if (was == TE_OWNER_AWAY &&
	    test_and_clear_bit(TE_ASSUMED_HALTED, &waiter->sync.assumed))
		te_sync_kick(&waiter->sync);
	return was != TE_OWNER_ATTENDING;
}

/* Do what the sync needs of the attending thread. */
void te_waiter_work(struct te_waiter *waiter)
{
	if (READ_ONCE(waiter->flags) &
	    (BIT(TE_BIT_WORK) | BIT(TE_BIT_REPOLL) | BIT(TE_BIT_NUDGED))) {
		bool changed;

		clear_bit(TE_BIT_NUDGED, &waiter->flags);
		test_and_clear_bit(TE_BIT_WORK, &waiter->flags);
		changed = test_and_clear_bit(TE_BIT_REPOLL, &waiter->flags);
		te_watches_refresh(waiter);
		if (changed)
			te_sync_raise_need(&waiter->sync, TE_NEED_FRESH);
		te_sync_drive(&waiter->sync);
	}
	arm_timer(waiter);
}

/* The attending thread goes back to user space, and the sync lives on. */
void te_waiter_leave(struct te_waiter *waiter, enum te_presence presence)
{
	if (presence == TE_OWNER_AWAY)
		te_sync_set_away(&waiter->sync, true);
	arm_timer(waiter);
	atomic_xchg(&waiter->presence, presence);
	if (te_waiter_is_async(waiter) && te_waiter_is_wanted(waiter))
		announce(waiter);
	if (test_bit(TE_BIT_WORK, &waiter->flags))
		call_stand_in(waiter);
	call_lookout(waiter, FIRST_LOOK);
}

/* Walk the syncs of @process: this takes a reference to the next, and puts that to @previous. */
struct te_waiter *te_next_waiter(struct te_process *process,
				 struct te_waiter *previous)
{
	struct te_waiter *waiter =
		list_prepare_entry(previous, &process->waiters, in_process);
	struct te_waiter *found = NULL;

	spin_lock(&process->lock);
	list_for_each_entry_continue(waiter, &process->waiters, in_process) {
		if (refcount_inc_not_zero(&waiter->sync.refs)) {
			found = waiter;
			break;
		}
	}
	spin_unlock(&process->lock);
	if (previous)
		te_waiter_put(previous);
	cond_resched();
	return found;
}

int te_waiters_init(void)
{
	/* Without the last flag, debugobjects would forget a timer at each free. */
	te_sync_cache = kmem_cache_create(
		"te_waiter", sizeof(struct te_waiter), 0,
		SLAB_HWCACHE_ALIGN | SLAB_ACCOUNT | SLAB_DEBUG_OBJECTS,
		construct);
	if (!te_sync_cache)
		return -ENOMEM;
	stand_ins = alloc_workqueue("te_stand_in", WQ_UNBOUND, 0);
	if (stand_ins)
		return 0;
	kmem_cache_destroy(te_sync_cache);
	return -ENOMEM;
}

void te_waiters_exit(void)
{
	destroy_workqueue(stand_ins);
	kmem_cache_destroy(te_sync_cache);
}
