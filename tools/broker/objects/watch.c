// SPDX-License-Identifier: GPL-2.0
#include <poll.h>

#include "engine/base/sync.h"
#include "objects/file.h"
#include "objects/handle.h"
#include "objects/watch.h"

#define READABLE (POLLIN | POLLRDNORM)
#define WRITABLE (POLLOUT | POLLWRNORM)

/**
 * struct te_probe - a file that a sync waits for
 * @sync: the sync
 * @file: with a reference
 * @events: what it waits for
 * @seen: those that were there at the last poll
 * @link: in the list of the file or, for a handle, of its object
 */
struct te_probe {
	struct te_sync *sync;
	struct file *file;
	u32 events;
	u32 seen;
	struct list_head link;
};

/* A poll of /proc/self/mounts, say, consumes the event that it reports. */
static u32 lasting(const struct file *file, u32 events)
{
	return file->type == FILE_PLAIN && events & POLLPRI ? events : 0;
}

static u32 poll_handle(const struct handle *handle)
{
	struct te_object *object = &handle->resource->object;
	u32 events = 0;

	if (handle->resource->kind != TE_KIND_CHANNEL)
		return READABLE | WRITABLE;
	if (handle->rights & TE_RIGHT_RECV &&
	    te_channel_has_waiter(object, TE_SENDERS))
		events |= READABLE;
	if (handle->rights & TE_RIGHT_SEND &&
	    te_channel_has_waiter(object, TE_RECEIVERS))
		events |= WRITABLE;
	if (te_channel_has_hung_up(object, handle->rights))
		events |= handle->rights & TE_RIGHT_RECV ? POLLHUP : POLLERR;
	return events;
}

u32 te_port_ready(struct te_probe *probe)
{
	struct file *file = probe->file;
	u32 events = file->handle ? poll_handle(file->handle) :
				    held_poll(&file->held, probe->events);

	probe->seen = (events | lasting(file, probe->seen)) & probe->events;
	return probe->seen;
}

bool watch_peek(const struct te_probe *probe)
{
	return probe->seen;
}

static void on_event(struct held *held, u32 events)
{
	struct file *file = container_of(held, struct file, held);
	struct te_probe *probe;

	list_for_each_entry(probe, &file->watches, link) {
		if (!(events & probe->events))
			continue;
		probe->seen |= lasting(file, events) & probe->events;
		te_sync_kick(probe->sync);
	}
}

void te_port_channel_changed(struct te_object *channel)
{
	struct te_probe *probe;

	list_for_each_entry(probe, &resource_of(channel)->watches, link)
		te_sync_kick(probe->sync);
}

static bool can_be_polled(const struct file *file)
{
	return file->type != FILE_SIGNALS && file->type != FILE_SLOW &&
	       file->type != FILE_UNSEEN &&
	       (file->type != FILE_EPOLL || file->user->trusted);
}

struct te_probe *te_port_watch(struct te_sync *sync, struct file *file,
			       u32 events)
{
	struct te_probe *probe;
	int err = 0;

	if (!can_be_polled(file))
		return ERR_PTR(-EMEDIUMTYPE);
	probe = te_alloc(sync->account, sizeof(*probe));
	if (IS_ERR(probe))
		return probe;
	*probe = (struct te_probe){
		.sync = sync,
		.file = file_get(file),
		.events = events | POLLERR | POLLHUP,
	};
	list_add_tail(&probe->link, file->handle ?
					    &file->handle->resource->watches :
					    &file->watches);
	te_port_ready(probe);
	if (!file->handle)
		err = held_watch(&file->held, file->held.events | events,
				 on_event);
	held_make_room();
	/* epoll refuses a file that is always ready. */
	if (!err || err == -EPERM)
		return probe;
	te_port_unwatch(probe);
	return ERR_PTR(err == -ENOSPC	    ? -ENOMEM :
		       err == -ETOOMANYREFS ? -ERESTART :
					      err);
}

void te_port_unwatch(struct te_probe *probe)
{
	list_del(&probe->link);
	file_put(probe->file);
	te_free(probe->sync->account, probe, sizeof(*probe));
}

/* Only the kernel runs eBPF, so there never is a filter to call the other two for. */
struct te_probe *te_port_get_filter(int fd)
{
	return ERR_PTR(-EOPNOTSUPP);
}

int te_port_filter(struct te_probe *probe, const void *data, u32 len)
{
	abort();
}

void te_port_put_filter(struct te_probe *probe)
{
	abort();
}
