// SPDX-License-Identifier: GPL-2.0
/*
 * Letting go of the files in messages and watches. The last close of a file can take as
 * long as its owner likes, and the last reference to a sync may go in anybody's thread.
 * So what others drop is left to its user, as a chore. A plain fput() would not
 * do there: from a worker, it joins one list for the whole machine.
 */
#include <linux/slab.h>

#include "process/process.h"

struct parked_file {
	struct te_chore chore;
	struct file *file;
	struct te_account *account;
};

static void close_parked(struct te_chore *chore)
{
	struct parked_file *parked =
		container_of(chore, struct parked_file, chore);

	__fput_sync(parked->file);
	te_uncharge(parked->account, TE_FILE_COST);
	kfree(parked);
}

void te_port_close_file(struct file *file, struct te_account *account)
{
	struct te_user *user = container_of(account, struct te_user, account);
	struct parked_file *parked;

	if (te_user_is_current(user)) {
		fput(file);
		return;
	}
	/* The user goes on paying, so files cannot pile up behind one that hangs. */
	atomic_long_add(TE_FILE_COST, &account->bytes);
	parked = kmalloc(sizeof(*parked), GFP_KERNEL | __GFP_NOFAIL);
	parked->file = file;
	parked->account = account;
	te_user_run(user, &parked->chore, close_parked);
}
