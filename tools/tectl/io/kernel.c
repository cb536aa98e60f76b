// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/options.h"
#include "kernel.h"

void die_te(int err)
{
	switch (-err) {
	case ENODEV:
		die(EX_UNAVAILABLE, "%s", te_strerror(err));
	case E2BIG:
	case EMSGSIZE:
	case EOVERFLOW:
	case ERANGE:
	case EUSERS:
		die(EX_DATAERR, "%s", te_strerror(err));
	default:
		die(EX_OSERR, "%s", te_strerror(err));
	}
}

const struct te_info *limits(void)
{
	static struct te_info info;
	int err = info.version ? 0 : te_module_info(&info, sizeof(info));

	if (err)
		die_te(err);
	return &info;
}

static __noreturn void die_open(const char *path, const char *purpose, int err)
{
	switch (-err) {
	case ENODEV:
		die_te(err);
	case EDQUOT:
	case EMFILE:
	case ENFILE:
	case ENOMEM:
		die(EX_OSERR, "cannot open '%s': %s", path, te_strerror(err));
	default:
		die(EX_NOINPUT, "cannot open '%s' to %s: %s", path, purpose,
		    strerror(-err));
	}
}

int open_channel(const char *path, unsigned int rights)
{
	static const char *const purposes[] = {
		[TE_RECV] = "receive",
		[TE_SEND] = "send",
		[TE_RECV | TE_SEND] = "send and receive",
	};
	int fd = te_channel_open(path, rights);

	if (fd < 0)
		die_open(path, purposes[rights], fd);
	return fd;
}

int open_pool(const char *path, unsigned int slots)
{
	unsigned int actual;
	int fd = te_pool_open(path, slots, 0, &actual);

	if (fd == -EEXIST)
		die(EX_USAGE, "'%s' is in use with %u slot%s, not %u", path,
		    actual, actual == 1 ? "" : "s", slots);
	if (fd == -ERANGE)
		die(EX_DATAERR, "%u slots are over the limit of %u in a pool",
		    slots, limits()->max_slots);
	if (fd < 0)
		die_open(path, "take it", fd);
	return fd;
}

void check_meeting(size_t count, size_t len)
{
	if (count > limits()->max_parties)
		die(EX_DATAERR,
		    "%zu parties are over the limit of %u in a transaction",
		    count, limits()->max_parties);
	if (len > limits()->max_message / count)
		die(EX_DATAERR,
		    "the value is over the limit of %zu bytes for each of %zu parties",
		    limits()->max_message / count, count);
}

int try_commit(te_event *event, te_value *result)
{
	int err;

	if (patience.timeout_ns == WAIT_FOREVER)
		return te_sync(event, result);
	if (patience.timeout_ns)
		return te_sync_for(event, patience.timeout_ns, result);
	err = te_poll(event, result);
	return err == -EAGAIN ? -ETIMEDOUT : err;
}

void commit(te_event *event, te_value *result)
{
	int err = try_commit(event, result);

	if (err == -ETIMEDOUT)
		exit(patience.status);
	if (err)
		die_te(err);
}

int sync_with_peer(int channel, te_event *event, te_value *result)
{
	return te_sync(te_choose(event, te_seq(te_hangup(channel),
					       te_fail(te_nothing()))),
		       result);
}
