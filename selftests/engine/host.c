// SPDX-License-Identifier: GPL-2.0
/* Processes, their threads, and the scheduler. */
#include "host.h"

#define PROCESSES 16
#define FUEL 20000000

struct host host;

static struct process *processes[PROCESSES];
static struct te_account accounts[PROCESSES];
static struct te_limits default_limits;

__attribute__((constructor)) static void boot(void)
{
	if (!default_limits.max_nodes)
		default_limits = te_limits;
	te_limits = default_limits;
	memset(&host, 0, offsetof(struct host, fds));
	host.now = HOST_SECOND;
	host.tick = 1;
	host.fuel = FUEL;
	INIT_LIST_HEAD(&host.waiters);
	for (int i = 0; i < PROCESSES; i++) {
		assert(!atomic_long_read(&accounts[i].bytes));
		assert(!atomic_long_read(&accounts[i].kept));
		te_account_init(&accounts[i]);
	}
}

struct process *host_process(int number)
{
	struct process *process;

	assert(number < PROCESSES);
	if (processes[number])
		return processes[number];
	process = host_alloc(sizeof(*process));
	te_holder_init(&process->holder);
	process->account = &accounts[number];
	process->identity.process = number;
	process->refs = 1;
	processes[number] = process;
	return process;
}

long host_bytes(const struct process *process)
{
	return atomic_long_read(&process->account->bytes);
}

void te_port_get_holder(struct te_holder *holder)
{
	container_of(holder, struct process, holder)->refs++;
}

void te_port_put_holder(struct te_holder *holder)
{
	struct process *process = container_of(holder, struct process, holder);

	assert(process->refs > 0);
	if (--process->refs)
		return;
	assert(list_empty(&holder->leases));
	host_free(process);
}

void host_look_again(void)
{
	struct waiter *waiter;

	list_for_each_entry(waiter, &host.waiters, link) {
		if (!waiter->watched)
			continue;
		waiter->watched = false;
		if (te_sync_look_again(&waiter->sync))
			waiter->watched = true;
	}
}

void host_exit(struct process *process, enum te_ending ending)
{
	struct waiter *waiter;

	process->dying = true;
	processes[process->identity.process] = NULL;
	host_drop_kept(process);
	list_for_each_entry(waiter, &host.waiters, link) {
		if (waiter->process == process)
			te_sync_abort(&waiter->sync, -ESRCH);
	}
	te_holder_leave_queues(&process->holder, false);
	te_holder_exit(&process->holder, ending);
	te_port_put_holder(&process->holder);
}

struct waiter *host_waiter(struct process *process, u64 deadline)
{
	struct waiter *waiter = host_alloc(sizeof(*waiter));

	te_port_get_holder(&process->holder);
	te_sync_init(&waiter->sync, process->account, &process->holder,
		     &process->identity, deadline);
	waiter->process = process;
	waiter->reminder = TE_FOREVER;
	return waiter;
}

void te_port_free_sync(struct te_sync *sync)
{
	assert(!sync->search && list_empty(&sync->blocked) &&
	       list_empty(&sync->in_blocked));
	te_port_put_holder(sync->holder);
	host_free(waiter_of(sync));
}

void host_offer(struct waiter *waiter)
{
	list_add_tail(&waiter->link, &host.waiters);
	waiter->busy = true;
	te_sync_start(&waiter->sync);
	waiter->busy = false;
}

int host_start(struct waiter *waiter, u64 nodes, u32 nr_nodes)
{
	int err;

	host.offering = true;
	err = te_sync_load(&waiter->sync, nodes, nr_nodes);
	if (err) {
		host.offering = false;
		te_sync_put(&waiter->sync);
		return err;
	}
	host_offer(waiter);
	return 0;
}

bool host_find_shortcut(struct te_shortcut *shortcut, struct process *process,
			const struct te_node *nodes, u32 nr_nodes)
{
	const struct te_node *steps[TE_STRAIGHT_STEPS];
	u32 count = nr_nodes > TE_STRAIGHT_NODES ?
			    0 :
			    te_straight_steps(nodes, nr_nodes, steps);

	/* The module leaves it uninitialised. */
	memset(shortcut, 0xa5, sizeof(*shortcut));
	te_shortcut_init(shortcut, process->account, &process->holder,
			 &process->identity);
	for (u32 i = 0; i < count; i++) {
		int fd = steps[i]->fd;
		struct file *file = fd >= 0 && fd < HOST_FDS ? host.fds[fd] :
							       NULL;

		if (!file || file->holder ||
		    !te_shortcut_add(shortcut, steps[i], file->object,
				     file->rights))
			return false;
	}
	return count;
}

int host_answer(struct waiter *waiter, u64 nodes, u32 nr_nodes)
{
	int err;

	waiter->busy = true;
	err = te_sync_resume(&waiter->sync, nodes, nr_nodes);
	waiter->busy = false;
	return err;
}

void host_forget(struct waiter *waiter)
{
	te_sync_abort(&waiter->sync, -ECANCELED);
	list_del(&waiter->link);
	te_sync_put(&waiter->sync);
}

/* A thread that never answers is a stopped one, so a worker stands in for it. */
static bool is_stopped(const struct waiter *waiter)
{
	return !waiter->continuation &&
	       te_graph_has(waiter->sync.graph, TE_OP_CALL);
}

/* When the sync is to be driven next. */
static u64 next_turn(const struct waiter *waiter, bool with_alarms)
{
	u64 when = waiter->woken ? 0 : waiter->reminder;

	if (with_alarms)
		when = min(when, te_sync_due(&waiter->sync));
	if (is_stopped(waiter))
		when = max(when, te_sync_stand_in_due(&waiter->sync));
	return when;
}

bool host_drive(struct waiter *waiter)
{
	if (!waits(waiter) || waiter->busy ||
	    next_turn(waiter, true) > host.now)
		return false;
	waiter->woken = false;
	if (waiter->reminder <= host.now)
		waiter->reminder = TE_FOREVER;
	waiter->busy = true;
	if (is_stopped(waiter))
		te_sync_stand_in(&waiter->sync);
	else
		te_sync_drive(&waiter->sync);
	waiter->busy = false;
	return true;
}

bool host_deliver(struct waiter *waiter)
{
	struct te_upcall upcall;
	struct te_value *value;
	bool asked;

	if (!waiter->notified || !waiter->continuation || waiter->busy)
		return false;
	waiter->notified = false;
	waiter->busy = true;
	if (atomic64_read(&waiter->sync.demoted_until) == TE_FOREVER)
		te_sync_set_away(&waiter->sync, false);
	asked = te_sync_get_upcall(&waiter->sync, &upcall);
	waiter->busy = false;
	if (!asked)
		return true;

	/* Like a real thread, the continuation has a copy and holds nothing. */
	value = host_alloc(sizeof(*value) + te_value_len(upcall.entry.value));
	value->len = te_value_len(upcall.entry.value);
	value->nr_fds = te_value_nr_fds(upcall.entry.value);
	value->data = memcpy(value + 1, te_value_data(upcall.entry.value),
			     value->len);
	te_sync_put_upcall(&waiter->sync, &upcall, true);
	upcall.entry.value = value;
	host.upcalls++;
	waiter->continuation(waiter, &upcall);
	host_free(value);
	return true;
}

static void run(u64 until, bool with_alarms)
{
	while (host.now < until) {
		u64 next = TE_FOREVER;
		struct waiter *waiter;
		bool idle = true;

		list_for_each_entry(waiter, &host.waiters, link) {
			idle &= !host_deliver(waiter);
			idle &= !host_drive(waiter);
			if (waits(waiter))
				next = min(next,
					   next_turn(waiter, with_alarms));
		}
		if (idle && !with_alarms && next == TE_FOREVER)
			return;
		if (idle)
			host.now = max(host.now, min(next, until));
	}
}

void host_run(u64 until)
{
	run(until, true);
}

void host_settle(void)
{
	run(TE_FOREVER, false);
}

void host_reset(void)
{
	host.preempt = NULL;
	host.on_commit = NULL;
	for (int i = 0; i < PROCESSES; i++) {
		if (processes[i])
			processes[i]->dying = true;
	}
	for (int i = 0; i < PROCESSES; i++) {
		if (processes[i])
			host_exit(processes[i], TE_ENDED_KILLED);
	}
	while (!list_empty(&host.waiters))
		host_forget(
			list_first_entry(&host.waiters, struct waiter, link));
	host_close_all();
	assert(!host.blocks && !host.references);
	boot();
}
