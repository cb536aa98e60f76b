// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>

#include "base/port.h"
#include "objects/guard.h"

/* Files that are open only for writing cannot share a lock, so each has its own byte. */
#define SERIALS (1LL << 24)
#define BROKERS TE_GUARD_PLACE_SPAN

_Static_assert(TE_GUARD_SPAN / SERIALS == BROKERS, "a kind's range is full");

static s64 own_number;

void guards_init(void)
{
	own_number = 1 + random_number() % (BROKERS - 2);
}

static int set_lock(int fd, short type, s64 start, s64 len)
{
	struct flock lock = { .l_type = type, .l_start = start, .l_len = len };

	if (!fcntl(fd, F_OFD_SETLK, &lock))
		return 0;
	return errno == EAGAIN || errno == EACCES ? -EADDRINUSE : -errno;
}

/* A program's lock on the whole file counts too, as it may hide a broker's. */
static int test_range(int fd, s64 start, s64 end)
{
	struct flock lock = { .l_type = F_WRLCK,
			      .l_start = start,
			      .l_len = end - start };

	if (fcntl(fd, F_OFD_GETLK, &lock))
		return -errno;
	return lock.l_type == F_UNLCK ? 0 : -EADDRINUSE;
}

/* The range from @start has @width bytes for each broker. */
static int test_others(int fd, s64 start, s64 width)
{
	s64 own = start + own_number * width;

	return test_range(fd, start, own) ?:
		       test_range(fd, own + width, start + BROKERS * width);
}

int guard_file(int fd, enum te_kind kind)
{
	static _Atomic unsigned int serial;
	bool readable = (fcntl(fd, F_GETFL) & O_ACCMODE) != O_WRONLY;
	s64 start = TE_GUARD_START + kind * TE_GUARD_SPAN;
	s64 own = start + own_number * SERIALS;

	if (!readable)
		own += 1 + serial++ % (SERIALS - 1);
	return set_lock(fd, readable ? F_RDLCK : F_WRLCK, own, 1) ?:
		       test_others(fd, start, SERIALS);
}

int guard_place(int directory, s64 start)
{
	return set_lock(directory, F_RDLCK, start + own_number, 1) ?:
		       test_others(directory, start, 1);
}

void unguard(int fd)
{
	set_lock(fd, F_UNLCK, TE_GUARD_START, 0);
}
