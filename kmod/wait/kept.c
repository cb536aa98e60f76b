// SPDX-License-Identifier: GPL-2.0
/* TE_SYNC_KEEP: the one sync that a context keeps, to start it again. See struct te_keep. */
#include <linux/fdtable.h>

#include "engine/objects/parking.h"
#include "names/resource.h"
#include "wait/context.h"

/* The partner that has ended a sync may need a moment more to let go of it. */
#define RECLAIM_TIME (50 * TE_USEC)

/**
 * struct sighting - the file that the descriptor of a step was last seen to be
 * @step: the step
 * @file: with no reference; only ever compared
 * @closes: te_resource.closes at that time. While it is the same, @file has not been
 *	freed, so a file at that address is that file.
 */
struct sighting {
	const struct te_point *step;
	const struct file *file;
	long closes;
};

/**
 * struct kept - the host's side of a kept sync
 * @keep: the engine's side
 * @nr_steps: the length of @sightings
 * @sightings: one for each step. They belong to the thread that starts the sync.
 */
struct kept {
	struct te_keep keep;
	u32 nr_steps;
	struct sighting sightings[];
};

static struct kept *kept_of(const struct te_waiter *waiter)
{
	return container_of(waiter->sync.keep, struct kept, keep);
}

static size_t kept_size(u32 nr_steps)
{
	return sizeof(struct kept) + nr_steps * sizeof(struct sighting);
}

static long closes_of(const struct te_point *step)
{
	return atomic_long_read(&te_resource_of(step->object)->closes);
}

/* Whether the descriptor names the step's object, with the same rights. */
static bool look_up(struct sighting *sighting)
{
	const struct te_point *step = sighting->step;
	struct fd fd = fdget(step->fd);
	u32 rights = 0;
	bool same;

	if (!fd_file(fd))
		return false;
	same = te_port_file_object(fd_file(fd), &rights) == step->object &&
	       rights == step->rights;
	sighting->file = fd_file(fd);
	sighting->closes = closes_of(step);
	fdput(fd);
	return same;
}

/* The first of the sightings from @at on that may be out of date, or @end. */
static struct sighting *next_doubtful(struct sighting *at,
				      const struct sighting *end)
{
	struct files_struct *files = current->files;

	rcu_read_lock();
	for (; at < end && at->file; at++) {
		if (files_lookup_fd_raw(files, at->step->fd) != at->file)
			break;
		/* A file is counted as closed before its memory can be installed as another. */
		smp_rmb();
		if (closes_of(at->step) != at->closes)
			break;
	}
	rcu_read_unlock();
	return at;
}

static bool has_same_descriptors(struct kept *kept)
{
	struct sighting *at = kept->sightings, *end = at + kept->nr_steps;

	while ((at = next_doubtful(at, end)) < end) {
		if (!look_up(at++))
			return false;
	}
	return true;
}

static void park(struct te_sync *sync)
{
	te_waiter_park(te_waiter_of(sync));
}

static void release(struct te_sync *sync)
{
	struct te_waiter *waiter = te_waiter_of(sync);
	struct te_context *context = waiter->context;
	struct kept *kept = kept_of(waiter);

	spin_lock(&context->lock);
	if (context->kept == waiter)
		context->kept = NULL;
	spin_unlock(&context->lock);
	te_free(sync->account, kept, kept_size(kept->nr_steps));
}

/* Have @context keep @waiter, which may be NULL, in place of the sync that it has kept. */
void te_context_replace_kept(struct te_context *context,
			     struct te_waiter *waiter)
{
	struct te_waiter *old;

	spin_lock(&context->lock);
	old = context->kept;
	context->kept = waiter;
	if (old && !te_sync_disown(&old->sync))
		old = NULL;
	spin_unlock(&context->lock);
	if (old)
		te_sync_evict(&old->sync);
}

static bool keep(struct te_waiter *waiter)
{
	struct te_sync *sync = &waiter->sync;
	const struct te_graph *graph = sync->graph;
	u32 nr_steps = 0;
	struct kept *kept;

	for (u32 i = 0; i < graph->nr_points; i++)
		nr_steps += !!graph->points[i].object;
	kept = te_alloc(sync->account, kept_size(nr_steps));
	if (IS_ERR(kept))
		return false;
	*kept = (struct kept){ .keep = { .park = park, .release = release } };
	for (u32 i = 0; i < graph->nr_points; i++) {
		if (graph->points[i].object)
			kept->sightings[kept->nr_steps++] =
				(struct sighting){ .step = &graph->points[i] };
	}
	if (te_sync_keep(sync, &kept->keep,
			 TE_WAITER_FOOTPRINT +
				 te_footprint(kept_size(nr_steps))))
		return true;
	te_free(sync->account, kept, kept_size(nr_steps));
	return false;
}

/* te_waiter_start(), for a waiter that its context is to keep if it can. */
void te_waiter_start_kept(struct te_waiter *waiter)
{
	bool kept = te_sync_may_be_kept(&waiter->sync);

	if (kept) {
		te_context_replace_kept(waiter->context, NULL);
		kept = keep(waiter);
	}
	te_waiter_start(waiter);
	if (!kept)
		return;
	if (has_same_descriptors(kept_of(waiter)))
		te_context_replace_kept(waiter->context, waiter);
	else if (te_sync_disown(&waiter->sync))
		te_sync_evict(&waiter->sync);
}

/* Returns the waiter or, as an error pointer, what te_sync_reclaim() has said. */
static struct te_waiter *try_reclaim(struct te_context *context,
				     const struct te_actor *actor,
				     const struct te_sync_args *args)
{
	struct te_waiter *waiter;
	int err = -ESTALE;

	spin_lock(&context->lock);
	waiter = context->kept;
	if (waiter && waiter->actor == actor && waiter->id == args->id &&
	    RB_EMPTY_NODE(&waiter->in_context) &&
	    waiter->sync.graph->nr_points == args->nr_nodes &&
	    args->nr_nodes <= te_limit(max_nodes))
		err = te_sync_reclaim(&waiter->sync);
	spin_unlock(&context->lock);
	return err ? ERR_PTR(err) : waiter;
}

static struct te_waiter *reclaim(struct te_context *context,
				 const struct te_actor *actor,
				 const struct te_sync_args *args)
{
	u64 until = 0;

	for (;;) {
		struct te_waiter *waiter = try_reclaim(context, actor, args);

		if (waiter != ERR_PTR(-EBUSY))
			return waiter;
		until = until ?: ktime_get_ns() + RECLAIM_TIME;
		if (ktime_get_ns() > until)
			return waiter;
		cond_resched();
		cpu_relax();
	}
}

/* Start the kept sync again, and return it attended; or NULL if @args need a new one. */
struct te_waiter *te_context_restart(struct te_context *context,
				     const struct te_actor *actor,
				     const struct te_sync_args *args)
{
	struct te_waiter *waiter = reclaim(context, actor, args);

	if (IS_ERR(waiter))
		return NULL;
	te_sync_reset(&waiter->sync, args->deadline);
	if (!has_same_descriptors(kept_of(waiter)) ||
	    te_context_insert(waiter)) {
		te_sync_give_up(&waiter->sync);
		return NULL;
	}
	te_waiter_start(waiter);
	return waiter;
}
