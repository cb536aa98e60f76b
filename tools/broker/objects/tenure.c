// SPDX-License-Identifier: GPL-2.0
#include "base/port.h"
#include "base/proc.h"
#include "engine/protocol/protocol.h"
#include "objects/registry.h"
#include "objects/tenure.h"

struct tenure {
	const struct process *process;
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

	while (tenure && (tenure->process != process || tenure->pool != pool))
		tenure = LIST_NEXT(tenure, link);
	return tenure;
}

void tenure_begin(struct process *process, struct resource *pool)
{
	struct tenure *tenure = find(process, pool);

	if (!tenure) {
		tenure = malloc(sizeof(*tenure));
		if (!tenure)
			return;
		*tenure = (struct tenure){ .process = process, .pool = pool };
		tenure->line = ledger_enter(&main_name(pool)->id, process);
		LIST_INSERT_HEAD(bucket_for(process, pool), tenure, link);
	}
	tenure->leases++;
}

void tenure_end(struct process *process, struct resource *pool)
{
	struct tenure *tenure = find(process, pool);

	if (!tenure || --tenure->leases)
		return;
	ledger_strike(tenure->line);
	LIST_REMOVE(tenure, link);
	free(tenure);
}

void tenures_end_with(struct process *process)
{
	struct te_lease *lease;

	if (list_empty(&process->holder.leases))
		return;
	list_for_each_entry(lease, &process->holder.leases, in_holder)
		tenure_end(process, resource_of(&lease->pool->object));
	te_holder_exit(&process->holder,
		       pidfd_ending(held_fd(&process->pidfd), process->pid));
}
