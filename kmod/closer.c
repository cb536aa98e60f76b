// SPDX-License-Identifier: GPL-2.0
/*
 * Letting go of the files in messages and watches. The last close of a file can take as
 * long as its owner likes, and the last reference to a sync may go in anybody's thread.
 * So each user has a work item that closes what others drop. A plain fput() would not
 * do there: from a worker, it joins one list for the whole machine.
 */
#include <linux/slab.h>

#include "process.h"

struct parked_file {
	struct llist_node link;
	struct file *file;
};

static struct workqueue_struct *closers;

void te_close_parked_files(struct work_struct *work)
{
	struct te_user *user = container_of(work, struct te_user, closer);
	struct parked_file *parked, *next;

	llist_for_each_entry_safe(parked, next, llist_del_all(&user->parked),
				  link) {
		__fput_sync(parked->file);
		kfree(parked);
		te_uncharge(&user->account, TE_FILE_COST);
		cond_resched();
	}
}

void te_port_close_file(struct file *file, struct te_account *account)
{
	struct te_user *user = container_of(account, struct te_user, account);
	struct parked_file *parked;

	if (!(current->flags & PF_KTHREAD) &&
	    uid_eq(user->uid, te_paying_uid())) {
		fput(file);
		return;
	}
	/* The user goes on paying, so files cannot pile up behind one that hangs. */
	atomic_long_add(TE_FILE_COST, &account->bytes);
	parked = kmalloc(sizeof(*parked), GFP_KERNEL | __GFP_NOFAIL);
	parked->file = file;
	if (llist_add(&parked->link, &user->parked))
		queue_work(closers, &user->closer);
}

int te_closers_init(void)
{
	closers = alloc_workqueue("te_close", WQ_UNBOUND, 0);
	return closers ? 0 : -ENOMEM;
}

void te_closers_exit(void)
{
	destroy_workqueue(closers);
}
