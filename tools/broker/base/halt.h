/* SPDX-License-Identifier: GPL-2.0 */
/* Whether another process cannot run until somebody lets it, as far as /proc tells. */
#ifndef BROKER_HALT_H
#define BROKER_HALT_H

#include <stdbool.h>
#include <sys/types.h>

/* Of thread @tid; or of all the threads, if @pid has no such thread. */
bool is_halted(pid_t pid, pid_t tid);

#endif /* BROKER_HALT_H */
