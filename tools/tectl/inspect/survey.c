// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "io/holders.h"
#include "io/kernel.h"
#include "survey.h"

static te_snapshot *take_snapshot(void)
{
	te_snapshot *snapshot;
	int err = te_snapshot_new(&snapshot);

	if (err)
		die_te(err);
	return snapshot;
}

static int compare(uint64_t a, uint64_t b)
{
	return (a > b) - (a < b);
}

static int by_id(const void *id, const void *object)
{
	return compare(*(const uint64_t *)id,
		       ((const struct object *)object)->record->id);
}

static int older_lease(const void *a, const void *b)
{
	return compare(((const struct lease *)b)->record->age_ns,
		       ((const struct lease *)a)->record->age_ns);
}

static int older_waiter(const void *a, const void *b)
{
	return compare(((const struct waiter *)b)->record->age_ns,
		       ((const struct waiter *)a)->record->age_ns);
}

struct object *find_object(const struct survey *survey, uint64_t id)
{
	return bsearch(&id, survey->objects, survey->nr_objects,
		       sizeof(*survey->objects), by_id);
}

static void gather_objects(struct survey *survey)
{
	size_t count = 0;

	while (te_snapshot_object(survey->snapshot, count))
		count++;
	survey->objects = new_array(count, sizeof(*survey->objects));
	survey->nr_objects = count;
	for (size_t i = 0; i < count; i++)
		survey->objects[i].record =
			te_snapshot_object(survey->snapshot, i);
}

/* A process that has ended is of no help to somebody who looks for the holder. */
static void gather_lease(struct lease *lease,
			 const struct te_record_lease *record)
{
	struct te_record_process heir;

	lease->record = record;
	if (!find_heir(record, &heir))
		return;
	lease->copy = memcpy(must(malloc(record->head.size)), record,
			     record->head.size);
	lease->copy->holder = heir;
	lease->record = lease->copy;
}

static void gather_leases(struct survey *survey)
{
	size_t count = 0;

	while (te_snapshot_lease(survey->snapshot, count))
		count++;
	survey->leases = new_array(count, sizeof(*survey->leases));
	survey->nr_leases = count;
	for (size_t i = 0; i < count; i++)
		gather_lease(&survey->leases[i],
			     te_snapshot_lease(survey->snapshot, i));
	qsort(survey->leases, count, sizeof(*survey->leases), older_lease);

	while (count--) {
		struct lease *lease = &survey->leases[count];
		struct object *pool =
			find_object(survey, lease->record->object);

		if (pool) {
			lease->next = pool->leases;
			pool->leases = lease;
		}
	}
}

static void gather_queues(struct survey *survey)
{
	const struct te_record_queue *queue;
	struct object *channel;
	size_t count = 0;

	for (size_t i = 0; (queue = te_snapshot_queue(survey->snapshot, i));
	     i++) {
		channel = find_object(survey, queue->object);
		if (channel)
			channel->queue = *queue;
	}
	while (te_snapshot_loan(survey->snapshot, count))
		count++;
	survey->loans = new_array(count, sizeof(*survey->loans));
	survey->nr_loans = count;
	while (count--) {
		struct loan *loan = &survey->loans[count];

		loan->record = te_snapshot_loan(survey->snapshot, count);
		channel = find_object(survey, loan->record->object);
		if (channel) {
			loan->next = channel->loans;
			channel->loans = loan;
		}
	}
}

static void gather_steps(struct survey *survey, size_t index)
{
	struct waiter *waiter = &survey->waiters[index];

	waiter->record = te_snapshot_sync(survey->snapshot, index);
	waiter->search = te_snapshot_search(survey->snapshot, index);
	while (te_snapshot_step(survey->snapshot, index, waiter->nr_steps))
		waiter->nr_steps++;
	waiter->steps = new_array(waiter->nr_steps, sizeof(*waiter->steps));

	for (size_t i = 0; i < waiter->nr_steps; i++) {
		struct step *step = &waiter->steps[i];

		step->record = te_snapshot_step(survey->snapshot, index, i);
		step->object = find_object(survey, step->record->object);
		if (!(waiter->record->flags & TE_WAITER_PARTIAL) &&
		    !(step->record->flags & TE_STEP_REVEALED))
			waiter->nr_tree++;
	}
}

static void link_steps(struct waiter *waiter)
{
	for (size_t i = waiter->nr_steps; i--;) {
		struct step *step = &waiter->steps[i];

		step->waiter = waiter;
		if (step->object) {
			step->next = step->object->steps;
			step->object->steps = step;
		}
	}
}

static void gather_waiters(struct survey *survey)
{
	size_t count = 0;

	while (te_snapshot_sync(survey->snapshot, count))
		count++;
	survey->waiters = new_array(count, sizeof(*survey->waiters));
	survey->nr_waiters = count;
	for (size_t i = 0; i < count; i++)
		gather_steps(survey, i);
	qsort(survey->waiters, count, sizeof(*survey->waiters), older_waiter);
	while (count--)
		link_steps(&survey->waiters[count]);
}

static void gather(struct survey *survey)
{
	gather_objects(survey);
	gather_leases(survey);
	gather_queues(survey);
	gather_waiters(survey);
}

void survey_take(struct survey *survey)
{
	survey->snapshot = take_snapshot();
	gather(survey);
}

bool survey_file(struct survey *survey, const char *path)
{
	int fd = open(path, O_PATH | O_CLOEXEC), err;

	if (fd < 0)
		return false;
	err = te_snapshot_of_file(&survey->snapshot, fd);
	close(fd);
	if (!err)
		gather(survey);
	return !err;
}

void survey_free(struct survey *survey)
{
	for (size_t i = 0; i < survey->nr_waiters; i++)
		free(survey->waiters[i].steps);
	free(survey->waiters);
	for (size_t i = 0; i < survey->nr_leases; i++)
		free(survey->leases[i].copy);
	free(survey->leases);
	free(survey->loans);
	free(survey->objects);
	te_snapshot_free(survey->snapshot);
}

bool was_at(const struct te_record_object *object, const char *path)
{
	return object->flags & TE_OBJECT_DELETED &&
	       !strcmp(path, te_object_path(object));
}

const struct step *next_listed(const struct object *object,
			       const struct step *prev)
{
	const struct step *step = prev ? prev->next : object->steps;

	for (; step; step = step->next) {
		const struct step *same = step->waiter->steps;

		while (same->object != object ||
		       same->record->op != step->record->op)
			same++;
		if (same == step)
			break;
	}
	return step;
}

bool is_first(const struct step *step)
{
	for (const struct step *same = step;
	     same && same->waiter == step->waiter; same = same->next)
		if (same->record->op == step->record->op &&
		    same->record->flags & TE_STEP_FIRST)
			return true;
	return false;
}
