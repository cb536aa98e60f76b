// SPDX-License-Identifier: MIT
/* Opening channels and pools. */

#include <fcntl.h>

#include "context.h"
#include "fd.h"
#include "te.h"

#define RIGHTS (TE_RECV | TE_SEND)
/* How often a file may be replaced under one open. */
#define MAX_TRIES 1000

static int open_object(int fd, enum te_kind kind, unsigned int flags,
		       unsigned int *slots)
{
	struct te_open_args args = {
		.size = sizeof(args),
		.flags = (flags & TE_INHERIT ? TE_OPEN_INHERIT : 0) |
			 (flags & TE_NONBLOCK ? TE_OPEN_NONBLOCK : 0) |
			 (flags & TE_COUNTED ? TE_OPEN_COUNTED : 0),
		.fd = fd,
		.kind = kind,
		.rights = flags & RIGHTS,
		.slots = slots ? *slots : 0,
	};
	int ret = te_context_call(CALL_OPEN, &args);

	/* A module that knows no such flag cannot resize either, so it makes no difference. */
	if (ret == -EINVAL && flags & TE_COUNTED) {
		args.flags &= ~TE_OPEN_COUNTED;
		ret = te_context_call(CALL_OPEN, &args);
	}
	if (slots)
		*slots = args.slots;
	return ret;
}

static int open_name(const char *path, unsigned int flags)
{
	static const int modes[] = {
		[TE_RECV] = O_RDONLY,
		[TE_SEND] = O_WRONLY,
		[RIGHTS] = O_RDWR,
	};
	/* Opening a FIFO or a device must not wait. */
	int mode = modes[flags & RIGHTS] | O_NONBLOCK;
	int fd = te_open_file(path, mode);

	/* O_CREAT fails on a directory, and on another's file in a sticky one. */
	if (fd == -ENOENT && !(flags & TE_EXISTING))
		fd = te_open_file(path, mode | O_CREAT);
	/* A FIFO with no reader opens for writing only if we read it too. */
	if (fd == -ENXIO && (flags & RIGHTS) == TE_SEND) {
		int both = te_open_file(path, O_RDWR | O_NONBLOCK);

		if (both >= 0)
			return both;
	}
	return fd;
}

static int open_named(const char *path, enum te_kind kind, unsigned int flags,
		      unsigned int *slots)
{
	/* Without an engine, say so, and create no file. */
	int ret = te_need_context();
	unsigned int wanted = slots ? *slots : 0;

	if (ret < 0)
		return ret;
	for (int tries = 0; tries < MAX_TRIES; tries++) {
		int file = open_name(path, flags);
		bool stayed;

		if (file < 0)
			return file;
		ret = open_object(file, kind, flags, slots);
		/* Of a file that was moved before the engine saw it, it knows the wrong path. */
		stayed = !slots || te_is_at(file, path);
		te_close(file);
		if (stayed)
			return ret;
		if (ret >= 0)
			te_close(ret);
		*slots = wanted;
	}
	return -ESTALE;
}

static bool valid_channel_flags(unsigned int flags, unsigned int extra)
{
	return flags & RIGHTS &&
	       !(flags & ~(RIGHTS | TE_INHERIT | TE_NONBLOCK | extra));
}

int te_channel(void)
{
	return open_object(-1, TE_KIND_CHANNEL, RIGHTS, NULL);
}

int te_channel_pair(int ends[2])
{
	int both = te_channel();
	int reader, writer;

	if (both < 0)
		return both;
	reader = te_channel_reopen(both, TE_RECV);
	writer = reader < 0 ? reader : te_channel_reopen(both, TE_SEND);
	te_close(both);
	if (writer < 0) {
		if (reader >= 0)
			te_close(reader);
		return writer;
	}
	ends[0] = reader;
	ends[1] = writer;
	return 0;
}

int te_channel_open(const char *path, unsigned int flags)
{
	if (!path || !valid_channel_flags(flags, TE_EXISTING))
		return -EINVAL;
	return open_named(path, TE_KIND_CHANNEL, flags, NULL);
}

int te_channel_reopen(int fd, unsigned int flags)
{
	if (fd < 0)
		return -EBADF;
	if (!valid_channel_flags(flags, 0))
		return -EINVAL;
	return open_object(fd, TE_KIND_CHANNEL, flags, NULL);
}

int te_pool(unsigned int slots)
{
	if (!slots)
		return -ERANGE;
	return open_object(-1, TE_KIND_POOL, TE_RECV, &slots);
}

int te_pool_open(const char *path, unsigned int slots, unsigned int flags,
		 unsigned int *actual)
{
	int fd;

	if (!path || flags & ~(TE_INHERIT | TE_EXISTING | TE_COUNTED))
		return -EINVAL;
	fd = open_named(path, TE_KIND_POOL, flags | TE_RECV, &slots);
	if (actual && (fd >= 0 || fd == -EEXIST))
		*actual = slots;
	return fd;
}

int te_recheck(int channel)
{
	return te_context_call(CALL_RECHECK, &channel);
}
