/* SPDX-License-Identifier: MIT */
/* The words that may follow "tectl". */
#ifndef TECTL_COMMANDS_H
#define TECTL_COMMANDS_H

#include "base/options.h"

extern const struct command cmd_send, cmd_post, cmd_recv, cmd_sync, cmd_lock,
	cmd_sem, cmd_barrier, cmd_exchange, cmd_call, cmd_serve, cmd_ls,
	cmd_why, cmd_trace, cmd_stats;
extern const struct command cmd_hold, cmd_release, cmd_resize;

#endif /* TECTL_COMMANDS_H */
