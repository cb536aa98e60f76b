/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A FUSE file system whose answers a test can hold back. In it, "dir" is a
 * folder and every other name is an empty file that anybody may open. The kernel
 * caches nothing, so each use of a file asks the server.
 *
 *	struct slowfs *fs = slowfs_mount("slow", "");
 *
 *	slowfs_hold(fs, SLOWFS_GETATTR);
 *	child = SPAWN(stat("slow/file", &info));
 *	WAIT_UNTIL(fs->waiting);
 *	slowfs_hold(fs, 0);
 *	JOIN(child);
 *
 * A program that uses it adds $(SLOWFS) to its sources and -lfuse3 to its libraries.
 */
#ifndef SELFTESTS_SLOWFS_H
#define SELFTESTS_SLOWFS_H

#include <sys/types.h>

enum slowfs_request {
	SLOWFS_GETATTR = 1 << 0,
	SLOWFS_LOOKUP = 1 << 1,
	SLOWFS_ACCESS = 1 << 2,
	SLOWFS_POLL = 1 << 3,
	SLOWFS_FLUSH = 1 << 4,
	SLOWFS_RELEASE = 1 << 5,
	SLOWFS_ALL = (1 << 6) - 1,
};

/**
 * struct slowfs - a server, in memory that it shares with the test's processes
 * @server: its process, which ends with the test
 * @held: the kinds of request that get no answer for now
 * @waiting: how many requests are being held back
 * @requests: how many of the kinds above have arrived, held back or not
 * @revents: what poll() says of every file. Setting it wakes those who wait.
 */
struct slowfs {
	pid_t server;
	_Atomic unsigned int held;
	_Atomic unsigned int waiting;
	_Atomic unsigned int requests;
	_Atomic unsigned int revents;
};

/*
 * Moves the caller to a mount namespace of its own, makes the folder @path, and
 * mounts there. @options are further mount options, such as "default_permissions".
 * Skips the test without root or FUSE.
 */
struct slowfs *slowfs_mount(const char *path, const char *options);

/* Holds back these kinds of request from now on, and answers all others. */
static inline void slowfs_hold(struct slowfs *fs, unsigned int requests)
{
	fs->held = requests;
}

#endif /* SELFTESTS_SLOWFS_H */
