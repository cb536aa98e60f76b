// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "base/port.h"
#include "base/proc.h"
#include "engine/protocol/protocol.h"
#include "objects/registry.h"
#include "objects/tenure.h"

/**
 * struct tenure - the leases of one process on one named pool
 * @ward: the process, and the guarded files, with references
 * @tie: the other end of the pin's socket, until the holder has closed its own
 * @pool: see above
 * @leases: their number
 * @line: in the ledger
 * @link: in the table
 */
struct tenure {
	struct ward ward;
	struct held tie;
	const struct resource *pool;
	unsigned int leases;
	int line;
	LIST_ENTRY(tenure) link;
};

static LIST_HEAD(bucket, tenure) table[NR_BUCKETS];

static struct bucket *bucket_for(const struct process *process,
				 const struct resource *pool)
{
	return &table[bucket_of(process->key, pool->id)];
}

static struct tenure *find(const struct process *process,
			   const struct resource *pool)
{
	struct tenure *tenure = LIST_FIRST(bucket_for(process, pool));

	while (tenure &&
	       (tenure->ward.holder != process || tenure->pool != pool))
		tenure = LIST_NEXT(tenure, link);
	return tenure;
}

/* An exit closes descriptors before pidfds hear of it, and the parent may reap it at any moment. */
static bool is_ending(struct process *process)
{
	int pidfd = held_fd(&process->pidfd);
	struct proc_stat stat;

	if (pidfd_has_ended(pidfd))
		return true;
	return (proc_read_stat(process->pid, &stat) && stat.ending) ||
	       pidfd_has_ended(pidfd);
}

static void on_pin_closed(struct held *held, u32 events)
{
	struct tenure *tenure = container_of(held, struct tenure, tie);

	held_close(held);
	if (!is_ending(tenure->ward.holder))
		ward_begin(&tenure->ward);
}

/* Returns the holder's end; or NULL. */
static struct file *tie(struct tenure *tenure, struct user *user)
{
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return NULL;
	shutdown(ends[1], SHUT_RD);
	held_init(&tenure->tie, ends[1]);
	if (!held_watch(&tenure->tie, 0, on_pin_closed))
		return file_adopt(ends[0], user);
	held_close(&tenure->tie);
	close(ends[0]);
	return NULL;
}

/* A name may go while the pool lives on, and the reference keeps its guard. */
static void add_guarded(struct ward *ward, struct file *file)
{
	if (file && file->guarded)
		ward->files[ward->nr_files++] = file_get(file);
}

/* A holder gets no file but one that its own user has brought. */
static struct pin guard_tenure(struct tenure *tenure, struct user *user)
{
	const struct name *own = name_from(tenure->pool, user);
	const struct name *name =
		own && own->file->guarded ? own : main_name(tenure->pool);
	struct ward *ward = &tenure->ward;
	struct pin pin = { 0 };

	add_guarded(ward, name->file);
	add_guarded(ward, name->directory);
	add_guarded(ward, name->anchor);
	pin.files[ward->nr_files] = name == own ? tie(tenure, user) : NULL;
	if (!pin.files[ward->nr_files]) {
		/* A tie that has no other end is about to do this. */
		if (tenure->tie.number < 0)
			ward_begin(ward);
		return pin;
	}
	for (u32 i = 0; i < ward->nr_files; i++)
		pin.files[i] = file_get(ward->files[i]);
	pin.count = ward->nr_files + 1;
	return pin;
}

struct pin tenure_begin(struct process *process, struct resource *pool,
			struct user *user)
{
	struct tenure *tenure = find(process, pool);

	if (tenure) {
		tenure->leases++;
		return (struct pin){ 0 };
	}
	tenure = malloc(sizeof(*tenure));
	if (!tenure)
		return (struct pin){ 0 };
	*tenure = (struct tenure){
		.ward.holder = process,
		.tie.number = -1,
		.pool = pool,
		.leases = 1,
		.line = ledger_enter(&main_name(pool)->id, process),
	};
	LIST_INSERT_HEAD(bucket_for(process, pool), tenure, link);
	return guard_tenure(tenure, user);
}

void pin_put(struct pin *pin)
{
	while (pin->count)
		file_put(pin->files[--pin->count]);
}

void tenure_end(struct process *process, struct resource *pool)
{
	struct tenure *tenure = find(process, pool);

	if (!tenure || --tenure->leases)
		return;
	ledger_strike(tenure->line);
	ward_end(&tenure->ward);
	while (tenure->ward.nr_files)
		file_put(tenure->ward.files[--tenure->ward.nr_files]);
	if (tenure->tie.number >= 0)
		held_close(&tenure->tie);
	LIST_REMOVE(tenure, link);
	free(tenure);
}

void tenures_end_with(struct process *process)
{
	struct te_lease *lease;

	if (list_empty(&process->holder.leases) && !process->has_proxy)
		return;
	list_for_each_entry(lease, &process->holder.leases, in_holder)
		tenure_end(process, resource_of(&lease->pool->object));
	te_holder_exit(&process->holder,
		       pidfd_ending(held_fd(&process->pidfd), process->pid));
}

/* Who has closed a handle cannot be known, so this goes by the process that it was opened for. */
static enum te_ending ending_so_far(struct process *process)
{
	struct proc_stat stat;
	bool killed;

	if (process->holder.ended)
		return process->holder.ending;
	killed = proc_read_stat(process->pid, &stat) && stat.killed;
	if (pidfd_has_ended(held_fd(&process->pidfd)))
		return pidfd_ending(held_fd(&process->pidfd), process->pid);
	return killed ? TE_ENDED_KILLED : TE_ENDED_GIVEN;
}

void tenures_close(struct file_holder *file)
{
	struct process *process = file->process;
	struct te_lease *lease;

	if (!file->hands_down || process->holder.ended) {
		te_holder_close(&file->holder, NULL,
				list_empty(&file->holder.leases) ?
					TE_ENDED_GIVEN :
					ending_so_far(process));
		return;
	}
	list_for_each_entry(lease, &file->holder.leases, in_holder) {
		if (lease->pool->object.named)
			tenure_begin(process, resource_of(&lease->pool->object),
				     NULL);
	}
	te_holder_close(&file->holder, &process->holder, TE_ENDED_GIVEN);
}
