// SPDX-License-Identifier: GPL-2.0
/*
 * A named channel goes with its last user, but its messages last as long as its file. They
 * wait on a shelf, which the next channel of that file takes them from.
 *
 * A reference to the file would keep its mount busy. So a shelf has only an fsnotify mark
 * on the inode, which the kernel takes off when the file is deleted or its file system is
 * unmounted. Each shelf pins the module.
 */
#include <linux/fsnotify_backend.h>
#include <linux/module.h>
#include <linux/sched/mm.h>

#include "engine/protocol/describe.h"
#include "names/shelf.h"

/**
 * struct shelf - the messages of one file
 * @mark: its references are the shelf's. The tree has one.
 * @user: who had made the channel, and pays for the shelf
 * @label: see there
 * @spellings: the paths that the channel was opened by
 * @queue: the messages. This and what follows are under the shelves' lock.
 * @in_tree: by inode, while it has messages
 * @unmarked: the mark has been taken off
 */
struct shelf {
	struct fsnotify_mark mark;
	struct te_user *user;
	struct te_shelf_label label;
	struct te_spellings spellings;
	struct te_queue queue;
	struct rb_node in_tree;
	bool unmarked;
};

/* Guards the tree. It nests inside a channel's latch, and outside the channel's lock. */
static DEFINE_SPINLOCK(shelves_lock);
static struct rb_root shelves = RB_ROOT;
static struct fsnotify_group *group;
/* Those that are not freed yet. The last few no longer pin the module. */
static atomic_t nr_shelves;

static unsigned long key_of(const struct rb_node *node)
{
	return (unsigned long)rb_entry(node, struct shelf, in_tree)->label.inode;
}

static bool is_before(struct rb_node *a, const struct rb_node *b)
{
	return key_of(a) < key_of(b);
}

/* The first shelf whose inode lies at the address @from or above; or NULL. */
static struct shelf *first_from(unsigned long from)
{
	struct rb_node *node = shelves.rb_node, *found = NULL;

	lockdep_assert_held(&shelves_lock);
	while (node) {
		if (key_of(node) >= from)
			found = node;
		node = found == node ? node->rb_left : node->rb_right;
	}
	return rb_entry_safe(found, struct shelf, in_tree);
}

/* Returns whether it was there. If so it is the caller's now, to give to dismantle(). */
static bool take_down(struct shelf *shelf)
{
	lockdep_assert_held(&shelves_lock);
	if (RB_EMPTY_NODE(&shelf->in_tree))
		return false;
	rb_erase(&shelf->in_tree, &shelves);
	RB_CLEAR_NODE(&shelf->in_tree);
	return true;
}

static void dismantle(struct shelf *shelf)
{
	te_queue_clear(&shelf->queue);
	te_spellings_free(&shelf->spellings);
	te_uncharge(&shelf->user->account, te_footprint(sizeof(*shelf)));
	module_put(THIS_MODULE);
	fsnotify_put_mark(&shelf->mark);
}

/* The caller has a reference to the mark, so te_shelves_exit() waits for this to return. */
static void on_unmarked(struct fsnotify_mark *mark, struct fsnotify_group *from)
{
	struct shelf *shelf = container_of(mark, struct shelf, mark);
	bool ours;

	spin_lock(&shelves_lock);
	shelf->unmarked = true;
	ours = take_down(shelf);
	spin_unlock(&shelves_lock);
	if (ours)
		dismantle(shelf);
}

static void free_shelf(struct fsnotify_mark *mark)
{
	kfree(container_of(mark, struct shelf, mark));
	if (atomic_dec_and_test(&nr_shelves))
		wake_up_var(&nr_shelves);
}

static const struct fsnotify_ops shelf_ops = {
	.freeing_mark = on_unmarked,
	.free_mark = free_shelf,
};

/* Posts have been promised that their messages stay, so neither quota nor memory may fail. */
static struct shelf *new_shelf(struct te_resource *resource)
{
	struct shelf *shelf =
		kzalloc(sizeof(*shelf), GFP_KERNEL | __GFP_NOFAIL);
	struct inode *inode = te_name_inode(resource->name);

	shelf->user = resource->user;
	atomic_long_add(te_footprint(sizeof(*shelf)),
			&shelf->user->account.bytes);
	atomic_inc(&nr_shelves);
	__module_get(THIS_MODULE);
	shelf->label = (struct te_shelf_label){
		.inode = inode,
		.file = resource->name->id,
		.owner = inode->i_uid,
		.maker = resource->maker,
		.queue = te_describe_queue(&resource->channel.queue,
					   resource->id),
	};
	te_spellings_init(&shelf->spellings);
	list_splice_init(&resource->spellings.list, &shelf->spellings.list);
	te_queue_init(&shelf->queue);
	RB_CLEAR_NODE(&shelf->in_tree);
	fsnotify_init_mark(&shelf->mark, group);
	return shelf;
}

/* A file that nobody can delete, like a pipe or one in /proc, would keep its shelf for ever. */
static bool can_keep_messages(const struct te_name *name)
{
	return te_name_inode(name)->i_nlink &&
	       d_inode(name->parent)->i_op->unlink;
}

static bool mark_file(struct shelf *shelf, struct inode *inode)
{
	int err;

	while ((err = fsnotify_add_inode_mark(&shelf->mark, inode, 0)) ==
	       -ENOMEM)
		memalloc_retry_wait(GFP_KERNEL);
	return !err;
}

/*
 * The last reference to @resource is gone. If it has messages, nobody retires it or changes
 * its names until they have been moved. See te_is_being_shelved().
 */
void te_shelve(struct te_resource *resource)
{
	struct shelf *shelf;
	bool kept;

	if (!resource->object.named || !te_is_being_shelved(resource))
		return;
	shelf = new_shelf(resource);
	kept = can_keep_messages(resource->name) &&
	       mark_file(shelf, te_name_inode(resource->name));

	te_port_lock(&resource->object.latch);
	spin_lock(&shelves_lock);
	te_queue_move_out(&resource->object, &shelf->queue);
	kept = kept && !shelf->unmarked;
	if (kept)
		rb_add(&shelf->in_tree, &shelves, is_before);
	spin_unlock(&shelves_lock);
	te_port_unlock(&resource->object.latch);
	if (!kept)
		dismantle(shelf);
}

/* Whoever opens a channel by @inode comes here first, and waits for any other who is at it. */
void te_unshelve(struct te_resource *resource, const struct inode *inode)
{
	struct te_object *channel = &resource->object;
	struct shelf *shelf;

	te_port_lock(&channel->latch);
	spin_lock(&shelves_lock);
	shelf = first_from((unsigned long)inode);
	if (shelf && (shelf->label.inode != inode || !take_down(shelf)))
		shelf = NULL;
	spin_unlock(&shelves_lock);
	if (shelf)
		te_queue_move_in(channel, &shelf->queue);
	te_port_unlock(&channel->latch);
	if (!shelf)
		return;

	fsnotify_destroy_mark(&shelf->mark, group);
	dismantle(shelf);
	te_queue_kick_line(channel);
	te_port_channel_changed(channel);
}

/* Describe the first shelf from the address @from on. @path has room for PATH_MAX bytes. */
bool te_read_shelf(unsigned long from, struct te_shelf_label *label, char *path)
{
	struct shelf *shelf;

	spin_lock(&shelves_lock);
	shelf = first_from(from);
	if (shelf) {
		*label = shelf->label;
		if (!te_spellings_copy(&shelf->spellings, 0, path))
			*path = '\0';
	}
	spin_unlock(&shelves_lock);
	return shelf;
}

/* A file's next shelf may be marked before its last one has been unmarked. */
int te_shelves_init(void)
{
	group = fsnotify_alloc_group(&shelf_ops, FSNOTIFY_GROUP_DUPS);
	return PTR_ERR_OR_ZERO(group);
}

void te_shelves_exit(void)
{
	wait_var_event(&nr_shelves, !atomic_read(&nr_shelves));
	/* The work item that has freed the last may still be in free_shelf(). */
	fsnotify_wait_marks_destroyed();
	fsnotify_put_group(group);
}
