// SPDX-License-Identifier: GPL-2.0
/*
 * An open file would keep its mount busy, so a shelf closes it and has inotify tell when it
 * is deleted or unmounted. But the guard against other engines goes with the open file. So
 * that stays open on the mounts of / and /tmp, and wherever inotify cannot be had.
 */
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/inotify.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/port.h"
#include "base/proc.h"
#include "base/timer.h"
#include "objects/shelf.h"

/* For the structure, its path and its watch. */
#define SHELF_COST 1024
/* How often the files that have no watch are looked at. */
#define PATROL_TIME (1000 * TE_MSEC)

struct list_head shelves = { &shelves, &shelves };

static LIST_HEAD(bucket, shelf) by_inode[NR_BUCKETS], by_watch[NR_BUCKETS];
static struct held inotify = { .number = -1 };

static void dismantle(struct shelf *shelf)
{
	list_del(&shelf->in_list);
	LIST_REMOVE(shelf, by_inode);
	if (shelf->watch >= 0) {
		LIST_REMOVE(shelf, by_watch);
		inotify_rm_watch(inotify.number, shelf->watch);
	}
	te_queue_clear(&shelf->queue);
	file_put(shelf->file);
	te_uncharge(&shelf->user->account, SHELF_COST);
	free(shelf->path);
	free(shelf);
}

static bool look_at(int directory, const char *path, struct statx *st)
{
	return !statx(directory, path, AT_EMPTY_PATH | AT_STATX_DONT_SYNC,
		      STATX_NLINK | STATX_MNT_ID, st);
}

/* A slow file system is not asked, so there only the loss of the one name shows. */
static bool is_gone(struct file *file)
{
	int fd = held_fd(&file->held);
	char path[PATH_MAX];
	struct statx st;
	bool gone;

	if (file->type == FILE_PLAIN) {
		gone = look_at(fd, "", &st) && !st.stx_nlink;
	} else {
		proc_fd_target(fd, path);
		gone = deleted_suffix(path);
	}
	held_make_room();
	return gone;
}

static void take_note(const struct inotify_event *event)
{
	struct shelf *shelf =
		LIST_FIRST(&by_watch[(u32)event->wd % NR_BUCKETS]);

	while (shelf && shelf->watch != event->wd)
		shelf = LIST_NEXT(shelf, by_watch);
	if (shelf &&
	    (event->mask & IN_IGNORED || (shelf->file && is_gone(shelf->file))))
		dismantle(shelf);
}

/* Events about a file itself carry no name. */
static void read_events(struct held *held, u32 events)
{
	struct inotify_event event;

	while (read(held->number, &event, sizeof(event)) == sizeof(event))
		take_note(&event);
}

static void patrol(struct timer *timer)
{
	for (struct list_head *at = shelves.next; at != &shelves;) {
		struct shelf *shelf = container_of(at, struct shelf, in_list);

		at = at->next;
		if (shelf->watch >= 0)
			continue;
		if (is_gone(shelf->file))
			dismantle(shelf);
		else
			timer_set(timer, te_port_now() + PATROL_TIME);
	}
}

static bool have_inotify(void)
{
	int fd;

	if (inotify.number >= 0)
		return true;
	fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	if (fd < 0)
		return false;
	held_init(&inotify, fd);
	held_fix(&inotify);
	if (!held_watch(&inotify, EPOLLIN, read_events))
		return true;
	held_close(&inotify);
	return false;
}

static bool is_on_lasting_mount(int fd)
{
	static const char *const mounts[] = { "/", "/tmp" };
	struct statx file, mount;

	for (size_t i = 0; i < ARRAY_SIZE(mounts); i++) {
		if (look_at(fd, "", &file) &&
		    look_at(AT_FDCWD, mounts[i], &mount) &&
		    file.stx_mnt_id == mount.stx_mnt_id)
			return true;
	}
	return false;
}

static void watch(struct shelf *shelf, struct file *file)
{
	static struct timer next_patrol = { .ring = patrol };
	bool keep_open = true;
	char link[32];

	if (file->type == FILE_PLAIN && have_inotify()) {
		int fd = held_fd(&file->held);

		keep_open = is_on_lasting_mount(fd);
		sprintf(link, "/proc/self/fd/%d", fd);
		shelf->watch = inotify_add_watch(inotify.number, link,
						 keep_open ? IN_ATTRIB :
							     IN_DELETE_SELF);
		held_make_room();
	}
	if (shelf->watch >= 0)
		LIST_INSERT_HEAD(&by_watch[shelf->watch % NR_BUCKETS], shelf,
				 by_watch);
	else if (!next_patrol.set)
		timer_set(&next_patrol, te_port_now() + PATROL_TIME);
	if (keep_open || shelf->watch < 0)
		shelf->file = file_get(file);
}

/* A file that nobody can delete, like a pipe or one in /proc, would keep its shelf for ever. */
static bool can_keep_messages(struct file *file)
{
	struct statfs fs;

	if (file->type != FILE_PLAIN)
		return file->type == FILE_SLOW;
	return fstatfs(held_fd(&file->held), &fs) ||
	       (fs.f_type != PROC_SUPER_MAGIC && fs.f_type != SYSFS_MAGIC);
}

void shelve(struct resource *channel, const struct name *name)
{
	char path[PATH_MAX];
	struct shelf *shelf;

	if (!channel->channel.queue.count || !can_keep_messages(name->file))
		return;
	/* Posts have been promised that their messages stay. */
	while (!(shelf = malloc(sizeof(*shelf))))
		usleep(1000);
	name_path(name, path);
	*shelf = (struct shelf){ .id = channel->id,
				 .user = name->file->user,
				 .file_id = name->id,
				 .audience = name->audience,
				 .path = strdup(path),
				 .watch = -1 };
	shelf->user->account.bytes.counter += SHELF_COST;
	te_queue_init(&shelf->queue);
	te_port_lock(&channel->object.latch);
	te_queue_move_out(&channel->object, &shelf->queue);
	te_port_unlock(&channel->object.latch);
	list_add_tail(&shelf->in_list, &shelves);
	LIST_INSERT_HEAD(&by_inode[bucket_of(name->id.dev, name->id.ino)],
			 shelf, by_inode);

	/* In this order, no deletion goes unseen. */
	watch(shelf, name->file);
	if (is_gone(name->file))
		dismantle(shelf);
}

struct shelf *shelf_find(const struct file_id *id)
{
	struct shelf *shelf;

	/* The number of a deleted file may be another's already. */
	if (!list_empty(&shelves) && inotify.number >= 0)
		read_events(&inotify, 0);
	LIST_FOREACH(shelf, &by_inode[bucket_of(id->dev, id->ino)], by_inode)
	{
		if (shelf->file_id.dev == id->dev &&
		    shelf->file_id.ino == id->ino)
			break;
	}
	return shelf;
}

void unshelve(struct resource *channel, const struct file_id *id)
{
	struct shelf *shelf = shelf_find(id);

	if (!shelf)
		return;
	te_port_lock(&channel->object.latch);
	te_queue_move_in(&channel->object, &shelf->queue);
	te_port_unlock(&channel->object.latch);
	dismantle(shelf);
	te_queue_kick_line(&channel->object);
	te_port_channel_changed(&channel->object);
}
