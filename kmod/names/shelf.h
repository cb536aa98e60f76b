/* SPDX-License-Identifier: GPL-2.0 */
/* The queues of named channels that nobody has open. */
#ifndef TE_SHELF_H
#define TE_SHELF_H

#include "names/resource.h"

/**
 * struct te_shelf_label - what a query may learn of such a queue
 * @inode: its file; only ever compared
 * @file: the same, as stat() would say
 * @owner: whose file that was when the channel was closed
 * @maker: the effective uid that had made the channel
 * @queue: its figures, and the number that the channel had
 */
struct te_shelf_label {
	const struct inode *inode;
	struct te_file_id file;
	kuid_t owner;
	kuid_t maker;
	struct te_record_queue queue;
};

/* Whether a channel that has lost its last reference has yet to put its messages aside. */
static inline bool te_is_being_shelved(const struct te_resource *resource)
{
	return resource->object.kind == TE_KIND_CHANNEL &&
	       READ_ONCE(resource->channel.queue.count);
}

void te_shelve(struct te_resource *resource);
void te_unshelve(struct te_resource *resource, const struct inode *inode);
bool te_read_shelf(unsigned long from, struct te_shelf_label *label,
		   char *path);
int te_shelves_init(void);
void te_shelves_exit(void);

#endif /* TE_SHELF_H */
