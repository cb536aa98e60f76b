/* SPDX-License-Identifier: GPL-2.0 */
/* The open files that clients send. Nothing here lets one of them hold up the main thread. */
#ifndef BROKER_FILE_H
#define BROKER_FILE_H

#include <sys/stat.h>

#include "base/process.h"

/**
 * enum file_type - what a file is, as far as the broker cares
 * @FILE_HANDLE: a channel or a pool
 * @FILE_STALE: one of another broker's
 * @FILE_UNIX: any other Unix socket
 * @FILE_SOCKET: any other socket
 * @FILE_PIPE: a pipe with no name
 * @FILE_RING: an io_uring
 * @FILE_EPOLL: an epoll instance, which is as slow to poll as what is in it
 * @FILE_SIGNALS: a signalfd, which answers for whoever polls it
 * @FILE_ANONYMOUS: any other file that is in no file system
 * @FILE_UNSEEN: one that is in a file system, until file_inspect()
 * @FILE_PLAIN: such a file, on a file system that the administrator has mounted
 * @FILE_SLOW: one on FUSE, or one that could not be looked at
 */
enum file_type {
	FILE_HANDLE,
	FILE_STALE,
	FILE_UNIX,
	FILE_SOCKET,
	FILE_PIPE,
	FILE_RING,
	FILE_EPOLL,
	FILE_SIGNALS,
	FILE_ANONYMOUS,
	FILE_UNSEEN,
	FILE_PLAIN,
	FILE_SLOW,
};

/**
 * struct file - an open file of a client's
 * @held: its descriptor, which is fixed while closing it might wait
 * @refs: held by requests, messages, watches and names
 * @type: see there
 * @user: who sent it, and pays for it until it is closed
 * @handle: for FILE_HANDLE
 * @guarded: it has a lock of the broker's, which must go even if others have it open
 * @watches: the syncs that wait for it to be ready
 * @closing: for its end
 */
struct file {
	struct held held;
	unsigned int refs;
	enum file_type type;
	struct user *user;
	struct handle *handle;
	bool guarded;
	struct list_head watches;
	struct chore closing;
};

/*
 * Takes over @fd, whatever comes of it. Returns NULL for lack of memory. It is charged even
 * beyond the quota, as it is here already.
 */
struct file *file_adopt(int fd, struct user *user);

/* For a chore: what an unseen file is. The main thread then calls file_settle(). */
enum file_type file_inspect(const struct file *file);
void file_settle(struct file *file, enum file_type type);

/*
 * Whether the main thread may do a chore on this fixed file itself, which saves two wake-ups.
 * That is so for a trusted user's file, on a mount that an earlier chore has found to be local.
 */
bool file_is_quick(const struct file *file);

static inline struct file *file_get(struct file *file)
{
	file->refs++;
	return file;
}

/* @file may be NULL. */
void file_put(struct file *file);

/* Closes @fd in the time of @user, if that could take any. */
void close_for(struct user *user, int fd);

#endif /* BROKER_FILE_H */
