// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/proc.h"
#include "broker/packet.h"
#include "objects/file.h"
#include "objects/guard.h"
#include "objects/handle.h"

/* The engine charges as much again while a file is in a message. */
#define FILE_COST 512

/* Since Linux 6.8. */
#ifndef STATX_MNT_ID_UNIQUE
#define STATX_MNT_ID_UNIQUE 0x4000U
#endif

/* Some values of mount_of() for which a chore has found a local file system. */
static _Atomic u64 local_mounts[31];

static enum file_type type_of_socket(int fd)
{
	socklen_t len = sizeof(int);
	int family = AF_UNIX;

	getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &len);
	if (family != AF_UNIX)
		return FILE_SOCKET;
	return te_handle_key(fd) ? FILE_STALE : FILE_UNIX;
}

static enum file_type type_by_name(int fd)
{
	static const struct {
		const char *start;
		enum file_type type;
	} names[] = {
		{ "pipe:", FILE_PIPE },
		{ "anon_inode:[io_uring]", FILE_RING },
		{ "anon_inode:[eventpoll]", FILE_EPOLL },
		{ "anon_inode:[signalfd]", FILE_SIGNALS },
		{ "anon_inode:", FILE_ANONYMOUS },
		{ "pidfd:", FILE_ANONYMOUS },
	};
	char name[PATH_MAX];

	proc_fd_target(fd, name);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!strncmp(name, names[i].start, strlen(names[i].start)))
			return names[i].type;
	return FILE_UNSEEN;
}

static struct file *wrap(int fd, struct user *user, enum file_type type)
{
	struct file *file = calloc(1, sizeof(*file));

	if (!file) {
		close(fd);
		return NULL;
	}
	held_init(&file->held, fd);
	file->refs = 1;
	file->type = type;
	file->user = user;
	INIT_LIST_HEAD(&file->watches);
	atomic_long_set(&user->account.bytes,
			atomic_long_read(&user->account.bytes) + FILE_COST);
	return file;
}

struct file *file_adopt(int fd, struct user *user)
{
	u64 cookie = te_socket_cookie(fd);
	struct handle *handle = cookie ? handle_find(cookie) : NULL;
	struct file *file = wrap(fd, user,
				 handle ? FILE_HANDLE :
				 cookie ? type_of_socket(fd) :
					  type_by_name(fd));

	if (file && handle)
		file->handle = handle_get(handle);
	if (file && file->type == FILE_UNSEEN)
		held_fix(&file->held);
	return file;
}

/* A number that no other file system will have, or 0. It asks no server. */
static u64 mount_of(int fd)
{
	struct statx st;

	if (statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC,
		  STATX_MNT_ID_UNIQUE, &st))
		return 0;
	if (st.stx_mask & STATX_MNT_ID_UNIQUE)
		return st.stx_mnt_id;
	return st.stx_dev_major ?
		       (u64)st.stx_dev_major << 32 | st.stx_dev_minor :
		       0;
}

static _Atomic u64 *entry_for(u64 mount)
{
	return &local_mounts[mount % ARRAY_SIZE(local_mounts)];
}

static bool is_local(const struct statfs *fs)
{
	static const u32 types[] = {
		BTRFS_SUPER_MAGIC,     EXT4_SUPER_MAGIC, F2FS_SUPER_MAGIC,
		OVERLAYFS_SUPER_MAGIC, TMPFS_MAGIC,	 XFS_SUPER_MAGIC,
	};

	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if ((u32)fs->f_type == types[i])
			return true;
	return false;
}

bool file_is_quick(const struct file *file)
{
	u64 mount = file->user->trusted && file->held.fixed ?
			    mount_of(file->held.number) :
			    0;

	return mount && *entry_for(mount) == mount;
}

enum file_type file_inspect(const struct file *file)
{
	struct statfs fs;

	if (fstatfs(file->held.number, &fs) || fs.f_type == FUSE_SUPER_MAGIC)
		return FILE_SLOW;
	if (is_local(&fs)) {
		u64 mount = mount_of(file->held.number);

		*entry_for(mount) = mount;
	}
	return FILE_PLAIN;
}

void file_settle(struct file *file, enum file_type type)
{
	file->type = type;
	if (type == FILE_PLAIN)
		held_unfix(&file->held);
}

static struct file *file_closing(struct chore *chore)
{
	return container_of(chore, struct file, closing);
}

static void close_file(struct chore *chore)
{
	const struct file *file = file_closing(chore);

	if (file->guarded)
		unguard(file->held.number);
	close(file->held.number);
}

static void free_file(struct chore *chore)
{
	struct file *file = file_closing(chore);

	if (file->handle)
		handle_put(file->handle);
	te_uncharge(&file->user->account, FILE_COST);
	free(file);
}

/* A socket may linger, a terminal drain, and a Unix socket hold any of those in flight. */
static bool closes_at_once(const struct file *file)
{
	return file->type == FILE_HANDLE ||
	       (file->user->trusted && file->type != FILE_SOCKET &&
		file->type != FILE_UNSEEN && file->type != FILE_SLOW);
}

void file_put(struct file *file)
{
	if (!file || --file->refs)
		return;
	file->held.number = held_release(&file->held);
	file->closing = (struct chore){ .work = close_file, .done = free_file };
	if (closes_at_once(file)) {
		close_file(&file->closing);
		free_file(&file->closing);
	} else {
		chore_start(&file->user->crew, &file->closing);
	}
}

void close_for(struct user *user, int fd)
{
	if (fd >= 0)
		file_put(wrap(fd, user, FILE_UNIX));
}

void te_port_put_file(struct file *file)
{
	file_put(file);
}

void te_port_close_file(struct file *file, struct te_account *account)
{
	file_put(file);
}

struct file *te_port_new_channel(const struct te_sync *sync)
{
	struct user *user = container_of(sync->account, struct user, account);
	struct resource *resource =
		resource_new(user, TE_KIND_CHANNEL, 0, false);
	struct file *file;
	int fd;

	if (IS_ERR(resource))
		return (struct file *)resource;
	fd = handle_open(resource, TE_RIGHT_SEND, user);
	te_object_put(&resource->object);
	if (fd < 0)
		return ERR_PTR(fd);
	file = file_adopt(fd, user);
	return file ? file : ERR_PTR(-ENOMEM);
}

/* No cycle would harm the broker, but a program should run on either engine. */
bool te_port_may_pass(struct file *file)
{
	return file->type != FILE_UNIX && file->type != FILE_RING &&
	       file->type != FILE_STALE;
}

struct te_object *te_port_file_object(struct file *file, u32 *rights)
{
	if (!file->handle)
		return NULL;
	*rights = handle_rights(file->handle);
	return &file->handle->resource->object;
}

struct te_holder *te_port_file_holder(struct file *file)
{
	return file->handle->holder;
}
