// SPDX-License-Identifier: GPL-2.0
/*
 * te: transactional events for processes.
 *
 * The search and the commit are in engine/, which knows nothing of files or threads. The
 * other folders connect it to the kernel. docs/architecture.md has the map.
 */
#include <linux/miscdevice.h>
#include <linux/module.h>

#include "device/device.h"
#include "names/shelf.h"

/* The ceilings keep the engine's indexes and sums within their types. */
#define LIMIT(name, ceiling, description)                                    \
	static int set_##name(const char *text,                              \
			      const struct kernel_param *param)              \
	{                                                                    \
		return param_set_uint_minmax(text, param, 1, ceiling);       \
	}                                                                    \
	module_param_call(name, set_##name, param_get_uint, &te_limits.name, \
			  0644);                                             \
	MODULE_PARM_DESC(name, description)

LIMIT(max_message, 1 << 26, "Bytes in a message");
LIMIT(max_fds, 253, "Descriptors in a message");
LIMIT(max_nodes, 1 << 20, "Nodes in an event");
LIMIT(max_parties, 1 << 14, "Syncs in a transaction");
LIMIT(max_steps, 1 << 16, "Steps in a transaction");
LIMIT(grace_ms, 60000,
      "Milliseconds that prefer waits for partners' continuations");
LIMIT(decide_ms, 60000, "Milliseconds in which prefer must decide, or fail");
LIMIT(search_ms, 60000,
      "Milliseconds that a user's failing searches run at full speed");
module_param_named(user_quota, te_limits.user_quota, ulong, 0644);
MODULE_PARM_DESC(user_quota, "Bytes of kernel memory for each user");

/* Open to all: what a user can do with it is bounded by the quotas. */
static struct miscdevice device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "te",
	.mode = 0666,
	.fops = &te_context_fops,
};

static int __init te_init(void)
{
	int err;

	te_handoffs_init();
	te_relays_init();
	err = te_port_init() ?: te_users_init();
	if (err)
		return err;
	err = te_shelves_init();
	if (err)
		goto users;
	err = te_fates_init(&te_reaper);
	if (err)
		goto shelves;
	err = te_waiters_init();
	if (err)
		goto fates;
	err = misc_register(&device);
	if (!err)
		return 0;

	te_waiters_exit();
fates:
	te_fates_exit();
shelves:
	te_shelves_exit();
users:
	te_users_exit();
	return err;
}
module_init(te_init);

static void __exit te_exit(void)
{
	misc_deregister(&device);
	te_fates_exit();
	te_waiters_exit();
	te_relays_exit();
	te_handoffs_exit();
	te_shelves_exit();
	te_users_exit();
}
module_exit(te_exit);

MODULE_DESCRIPTION("Transactional events for processes");
MODULE_LICENSE("GPL");
