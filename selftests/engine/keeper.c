// SPDX-License-Identifier: GPL-2.0
/* The host's side of kept syncs. Each process keeps one, as a context of the module does. */
#include "host.h"

static void park(struct te_sync *sync)
{
	struct waiter *waiter = waiter_of(sync);

	assert(!sync->search && list_empty(&sync->blocked) &&
	       list_empty(&sync->in_blocked));
	waiter->reminder = TE_FOREVER;
	waiter->woken = false;
	waiter->notified = false;
}

static void release(struct te_sync *sync)
{
	struct waiter *waiter = waiter_of(sync);

	if (waiter->process->kept == waiter)
		waiter->process->kept = NULL;
}

void host_drop_kept(struct process *process)
{
	struct waiter *waiter = process->kept;

	process->kept = NULL;
	if (waiter && te_sync_disown(&waiter->sync))
		te_sync_evict(&waiter->sync);
}

struct waiter *host_load_kept(struct process *process, u64 nodes, u32 nr_nodes)
{
	struct waiter *waiter = host_waiter(process, TE_NO_DEADLINE);

	host_drop_kept(process);
	waiter->keep = (struct te_keep){ .park = park, .release = release };
	if (te_sync_load(&waiter->sync, nodes, nr_nodes) ||
	    !te_sync_may_be_kept(&waiter->sync) ||
	    !te_sync_keep(&waiter->sync, &waiter->keep, 0)) {
		te_sync_put(&waiter->sync);
		return NULL;
	}
	process->kept = waiter;
	return waiter;
}

static bool has_same_descriptors(const struct te_graph *graph)
{
	for (u32 i = 0; i < graph->nr_points; i++) {
		const struct te_point *point = &graph->points[i];
		const struct file *file = host.fds[point->fd];

		if (point->object && (!file || file->object != point->object ||
				      file->rights != point->rights))
			return false;
	}
	return true;
}

struct waiter *host_reclaim(struct process *process, u64 deadline)
{
	struct waiter *waiter = process->kept;

	if (!waiter || te_sync_reclaim(&waiter->sync))
		return NULL;
	if (!has_same_descriptors(waiter->sync.graph)) {
		te_sync_give_up(&waiter->sync);
		return NULL;
	}
	te_sync_reset(&waiter->sync, deadline);
	return waiter;
}
