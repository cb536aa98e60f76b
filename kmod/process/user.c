// SPDX-License-Identifier: GPL-2.0
/* Whose quota a thread uses, and whose time. */
#include <linux/cred.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "process/process.h"

static DEFINE_XARRAY(users);
/* Runs at most one work item for each user. */
static struct workqueue_struct *chore_queue;

static void do_chores(struct work_struct *work)
{
	struct te_user *user = container_of(work, struct te_user, chore_work);
	struct te_chore *chore, *next;

	llist_for_each_entry_safe(chore, next, llist_del_all(&user->chores),
				  link) {
		chore->run(chore);
		cond_resched();
	}
}

/* Whoever makes a user namespace pays for all the users in it, unless that is root. */
kuid_t te_uid_paying_for_namespace(void)
{
	kuid_t uid = current_uid();

	for (const struct user_namespace *ns = current_user_ns(); ns->parent;
	     ns = ns->parent) {
		if (!uid_eq(ns->owner, GLOBAL_ROOT_UID))
			uid = ns->owner;
	}
	return uid;
}

/* Whether the current thread's time is @user's own. */
bool te_user_is_current(const struct te_user *user)
{
	return !(current->flags & PF_KTHREAD) &&
	       uid_eq(user->uid, te_paying_uid());
}

/* A thread of @user runs @chore at once. Any other leaves it to that user's work item. */
void te_user_run(struct te_user *user, struct te_chore *chore,
		 void (*run)(struct te_chore *chore))
{
	chore->run = run;
	if (te_user_is_current(user))
		run(chore);
	else if (llist_add(&chore->link, &user->chores))
		queue_work(chore_queue, &user->chore_work);
}

/* Returns NULL for lack of memory. */
struct te_user *te_current_user(void)
{
	kuid_t uid = te_paying_uid();
	struct te_user *user = xa_load(&users, __kuid_val(uid)), *other;

	if (user)
		return user;
	user = kzalloc(sizeof(*user), GFP_KERNEL);
	if (!user)
		return NULL;
	te_account_init(&user->account);
	user->uid = uid;
	mutex_init(&user->query_lock);
	INIT_WORK(&user->chore_work, do_chores);

	other = xa_cmpxchg(&users, __kuid_val(uid), NULL, user, GFP_KERNEL);
	if (!other)
		return user;
	kfree(user);
	return xa_is_err(other) ? NULL : other;
}

/* The first user from *@index on, which is moved past it. */
struct te_user *te_next_user(unsigned long *index)
{
	struct te_user *user = xa_find(&users, index, ULONG_MAX, XA_PRESENT);

	++*index;
	return user;
}

int te_users_init(void)
{
	chore_queue = alloc_workqueue("te_chore", WQ_UNBOUND, 0);
	return chore_queue ? 0 : -ENOMEM;
}

void te_users_exit(void)
{
	struct te_user *user;
	unsigned long index;

	destroy_workqueue(chore_queue);
	xa_for_each(&users, index, user) {
		WARN(atomic_long_read(&user->account.bytes),
		     "te: uid %lu leaked memory\n", index);
		kfree(user);
	}
	xa_destroy(&users);
}
