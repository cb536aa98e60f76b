/* SPDX-License-Identifier: MIT */
/* libte on tectl's terms: with -n, -w and -E, and with errors that end it. */
#ifndef TECTL_KERNEL_H
#define TECTL_KERNEL_H

#include <te.h>

#include "base/error.h"

/* The cure for a limit of the module. */
#define RAISE(parameter)                                       \
	"have root raise /sys/module/te/parameters/" parameter \
	" (for a broker, see --set in te-broker(1))"

/* How many messages a post lets a queue hold, unless the user says. */
#define DEFAULT_BACKLOG 1024

/* End with the status for an error of libte, in a shell user's words. */
__noreturn void die_te(int err);

/* The module's limits. Without a module, tectl ends here. */
const struct te_info *limits(void);

int open_channel(const char *path, unsigned int rights);
/* A pool of one slot is opened as a lock, unless @flags has TE_COUNTED. */
int open_pool(const char *path, unsigned int slots, unsigned int flags);

/* End with the status for @err from opening @path with @rights, in order to do @purpose. */
__noreturn void die_open(const char *path, const char *purpose,
			 unsigned int rights, int err);

/* End unless @count parties can meet and this one can bring @len bytes. */
void check_meeting(size_t count, size_t len);

/* Wait as long as -n and -w allow. Returns 0, -ETIMEDOUT or another error. */
int try_commit(te_event *event, te_value *result);

/* The same, but returns only after a commit. */
void commit(te_event *event, te_value *result);

/* Without -n and -w: @event on @channel, or TE_FAILED once nobody holds the other end. */
int sync_with_peer(int channel, te_event *event, te_value *result);

#endif /* TECTL_KERNEL_H */
