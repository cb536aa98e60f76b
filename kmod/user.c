// SPDX-License-Identifier: GPL-2.0
/* Whose quota a thread uses. */
#include <linux/cred.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "process.h"

static DEFINE_XARRAY(users);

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
	INIT_WORK(&user->closer, te_close_parked_files);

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

void te_users_exit(void)
{
	struct te_user *user;
	unsigned long index;

	xa_for_each(&users, index, user) {
		WARN(atomic_long_read(&user->account.bytes),
		     "te: uid %lu leaked memory\n", index);
		kfree(user);
	}
	xa_destroy(&users);
}
