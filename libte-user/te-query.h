/* SPDX-License-Identifier: MIT */
/*
 * Looking inside: objects, their holders and their waiters. te.h includes this.
 *
 * A snapshot holds the records of <linux/te.h>. Every pointer that it gives out
 * is valid until te_snapshot_free(). A function that takes an index returns
 * NULL past the end, so a loop needs no count:
 *
 *	for (size_t i = 0; (object = te_snapshot_object(snapshot, i)); i++)
 *		puts(te_object_path(object));
 */
#ifndef LIBTE_TE_QUERY_H
#define LIBTE_TE_QUERY_H

#include <linux/te.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

typedef struct te_snapshot te_snapshot;

/**
 * te_snapshot_new() - describe what the caller may see
 * @snapshot: receives the snapshot
 *
 * A snapshot describes channels and pools, with their holders and waiters. It includes a
 * named object if the caller may open its file, and an anonymous object if the same user
 * made it. Of another user's sync it includes only the steps on those objects. It never
 * holds a message.
 *
 * A snapshot is not taken at one instant, so things may come and go while it is taken. It
 * never changes afterwards, so threads may share it. The pointers that it gives out are
 * valid until te_snapshot_free().
 *
 * Return: 0, -ENODEV if the module is not loaded, or another negative errno.
 */
int te_snapshot_new(te_snapshot **snapshot);

/**
 * te_snapshot_of_file() - describe the objects that one file names
 * @snapshot: receives the snapshot
 * @fd: the file, which may be open with O_PATH
 *
 * As te_snapshot_new(), but its only objects are the channel and the pool that
 * opening the file would reach, if they are in use. It finds them through any
 * mount or hard link, and gives them the path of @fd.
 *
 * Return: as te_snapshot_new(); -EBADF; or -ENOTTY if the module is too old.
 */
int te_snapshot_of_file(te_snapshot **snapshot, int fd);

/**
 * te_snapshot_free() - free a snapshot and all its records
 * @snapshot: a snapshot, or NULL
 */
void te_snapshot_free(te_snapshot *snapshot);

/**
 * te_snapshot_totals() - get the module's counters
 * @snapshot: a snapshot
 *
 * Return: the counters since the module was loaded.
 */
const struct te_record_totals *te_snapshot_totals(const te_snapshot *snapshot);

/**
 * te_snapshot_user() - get a user's use of the quotas
 * @snapshot: a snapshot
 * @index: from 0
 *
 * Return: the record, or NULL past the last.
 */
const struct te_record_user *te_snapshot_user(const te_snapshot *snapshot,
					      size_t index);

/**
 * te_snapshot_object() - get a channel or pool, in the order of their ids
 * @snapshot: a snapshot
 * @index: from 0
 *
 * Return: the record, or NULL past the last.
 */
const struct te_record_object *te_snapshot_object(const te_snapshot *snapshot,
						  size_t index);

/**
 * te_snapshot_lease() - get a lease, on any pool
 * @snapshot: a snapshot
 * @index: from 0
 *
 * Return: the record, or NULL past the last.
 */
const struct te_record_lease *te_snapshot_lease(const te_snapshot *snapshot,
						size_t index);

/**
 * te_snapshot_queue() - get the figures of a channel that has posted messages
 * @snapshot: a snapshot
 * @index: from 0
 *
 * Return: the record, or NULL past the last.
 */
const struct te_record_queue *te_snapshot_queue(const te_snapshot *snapshot,
						size_t index);

/**
 * te_snapshot_loan() - get a lease on a posted message, of any channel
 * @snapshot: a snapshot
 * @index: from 0
 *
 * Return: the record, or NULL past the last.
 */
const struct te_record_loan *te_snapshot_loan(const te_snapshot *snapshot,
					      size_t index);

/**
 * te_snapshot_sync() - get a waiting sync
 * @snapshot: a snapshot
 * @index: from 0
 *
 * Return: the record, or NULL past the last.
 */
const struct te_record_sync *te_snapshot_sync(const te_snapshot *snapshot,
					      size_t index);

/**
 * te_snapshot_search() - get the long search of a waiting sync
 * @snapshot: a snapshot
 * @sync: the sync's index
 *
 * Return: the record, or NULL if that sync is in no long search.
 */
const struct te_record_search *te_snapshot_search(const te_snapshot *snapshot,
						  size_t sync);

/**
 * te_snapshot_step() - get a step of a waiting sync
 * @snapshot: a snapshot
 * @sync: the sync's index
 * @index: the step's index. Step 0 is the root of the event. A step names its children
 *	by such indexes too, unless the sync has the flag TE_WAITER_PARTIAL.
 *
 * Return: the record, or NULL past the last.
 */
const struct te_record_step *te_snapshot_step(const te_snapshot *snapshot,
					      size_t sync, size_t index);

/**
 * te_object_path() - get the path of the file that names an object
 * @object: a record from a snapshot
 *
 * Return: the path, which may hold any byte but NUL; "" if it is anonymous.
 */
const char *te_object_path(const struct te_record_object *object);

/**
 * te_lease_slots() - get the numbers of the slots that a lease holds
 * @lease: a record from a snapshot
 *
 * Return: an array of @lease->nr_slots numbers.
 */
const uint32_t *te_lease_slots(const struct te_record_lease *lease);

/**
 * te_lease_detail() - get what else is known of a lease
 * @lease: a record from a snapshot
 *
 * Return: whether its holder is stopped, and whether it belongs to an open file. It is all
 * zero if the module is too old to tell.
 */
const struct te_lease_detail *
te_lease_detail(const struct te_record_lease *lease);

/**
 * te_lease_is_held_by() - tell whether a process has a lease
 * @lease: a record from a snapshot
 * @pid: the process
 *
 * A lease that belongs to an open file is held by the process for which that was opened, and by
 * each that has it open. Those are found through /proc, which hides other users' descriptors.
 *
 * Return: 1 or 0.
 */
int te_lease_is_held_by(const struct te_record_lease *lease, int pid);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBTE_TE_QUERY_H */
