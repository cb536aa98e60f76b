// SPDX-License-Identifier: GPL-2.0
/* The port's files, and the objects and probes behind them. */
#include "host.h"

struct te_probe {
	struct list_head link;
	struct file *file;
	struct te_sync *sync;
	u32 events;
};

/* No descriptor from here on is open. */
static int nr_fds;

int host_open(enum file_kind kind)
{
	struct file *file = host_alloc(sizeof(*file));
	int fd = 0;

	file->refs = 1;
	file->kind = kind;
	INIT_LIST_HEAD(&file->probes);
	while (fd < nr_fds && host.fds[fd])
		fd++;
	assert(fd < HOST_FDS);
	nr_fds = max(nr_fds, fd + 1);
	host.fds[fd] = file;
	return fd;
}

/* Takes over the reference to @object. */
static int open_object(struct te_object *object, u32 rights)
{
	int fd = host_open(FILE_OBJECT);

	host.fds[fd]->object = object;
	host.fds[fd]->rights = rights;
	if (object->kind == TE_KIND_CHANNEL)
		te_channel_add_end(object, rights);
	return fd;
}

int host_channel(void)
{
	struct te_channel *channel = host_alloc(sizeof(*channel));

	te_channel_init(channel, false);
	return open_object(&channel->object, BOTH_RIGHTS);
}

int host_pool(u32 slots)
{
	struct te_pool *pool = host_alloc(sizeof(*pool) + slots);

	te_pool_init(pool, false, (u8 *)(pool + 1), slots);
	return open_object(&pool->object, TE_RIGHT_RECV);
}

int host_reopen(int fd, u32 rights)
{
	return open_object(te_object_get(host.fds[fd]->object), rights);
}

int host_proxy(int fd, struct process *process, bool file)
{
	int proxy = host_reopen(fd, host.fds[fd]->rights);

	if (process)
		te_port_get_holder(&process->holder);
	if (file) {
		struct process *heir = process;

		process = host_alloc(sizeof(*process));
		te_holder_init(&process->holder);
		process->holder.is_file = true;
		process->refs = 1;
		process->heir = heir;
	}
	host.fds[proxy]->holder = &process->holder;
	return proxy;
}

static void release_holder(struct te_holder *holder)
{
	struct process *heir =
		container_of(holder, struct process, holder)->heir;

	if (holder->is_file)
		te_holder_close(holder, heir ? &heir->holder : NULL,
				TE_ENDED_GIVEN);
	if (heir)
		te_port_put_holder(&heir->holder);
	te_port_put_holder(holder);
}

void host_close(int fd)
{
	struct file *file = host.fds[fd];

	host.fds[fd] = NULL;
	if (file)
		te_port_put_file(file);
}

void host_close_all(void)
{
	while (nr_fds)
		host_close(--nr_fds);
}

void host_raise(int fd, u32 events)
{
	struct te_probe *probe;

	host.fds[fd]->events = events;
	list_for_each_entry(probe, &host.fds[fd]->probes, link)
		te_sync_kick(probe->sync);
}

void te_port_free_object(struct te_object *object)
{
	for (int role = 0; role < TE_NR_ROLES; role++)
		assert(!object->index[role].count);
	assert(object->kind != TE_KIND_POOL ||
	       list_empty(&te_pool_of(object)->leases));
	if (object->kind == TE_KIND_CHANNEL)
		te_queue_clear(te_queue_of(object));
	else
		te_pool_destroy(te_pool_of(object));
	host_free(object);
}

struct file *te_port_get_file(int fd)
{
	if (fd < 0 || fd >= nr_fds || !host.fds[fd])
		return NULL;
	host.fds[fd]->refs++;
	return host.fds[fd];
}

void te_port_close_file(struct file *file,
			struct te_account *account __always_unused)
{
	te_port_put_file(file);
}

void te_port_put_file(struct file *file)
{
	if (--file->refs)
		return;
	if (file->object && file->object->kind == TE_KIND_CHANNEL)
		te_channel_drop_end(file->object, file->rights);
	if (file->holder)
		release_holder(file->holder);
	if (file->object)
		te_object_put(file->object);
	host_free(file);
}

struct file *te_port_new_channel(const struct te_sync *sync __always_unused)
{
	struct te_channel *channel = te_port_alloc(sizeof(*channel));
	struct file *file;
	int fd;

	if (!channel)
		return ERR_PTR(-ENOMEM);
	te_channel_init(channel, false);
	fd = open_object(&channel->object, TE_RIGHT_SEND);
	file = te_port_get_file(fd);
	host_close(fd);
	return file;
}

bool te_port_may_pass(struct file *file)
{
	return file->kind != FILE_SOCKET;
}

struct te_object *te_port_file_object(struct file *file, u32 *rights)
{
	assert(file->refs > 0);
	*rights = file->rights;
	return file->object;
}

struct te_holder *te_port_file_holder(struct file *file)
{
	return file->holder;
}

struct te_object *te_port_get_object(int fd, u32 *rights,
				     struct te_holder **holder)
{
	struct file *file = te_port_get_file(fd);
	struct te_object *object;

	if (!file)
		return ERR_PTR(-EBADF);
	object = te_port_file_object(file, rights);
	if (object)
		te_object_get(object);
	*holder = file->holder;
	if (*holder)
		te_port_get_holder(*holder);
	te_port_put_file(file);
	return object;
}

struct te_probe *te_port_watch(struct te_sync *sync, struct file *file,
			       u32 events)
{
	struct te_probe *probe = te_port_alloc(sizeof(*probe));

	if (!probe)
		return ERR_PTR(-ENOMEM);
	*probe = (struct te_probe){ .file = file,
				    .sync = sync,
				    .events = events };
	file->refs++;
	list_add(&probe->link, &file->probes);
	return probe;
}

u32 te_port_ready(struct te_probe *probe)
{
	return probe->file->events & probe->events;
}

void te_port_unwatch(struct te_probe *probe)
{
	list_del(&probe->link);
	te_port_put_filter(probe);
}

struct te_probe *te_port_get_filter(int fd)
{
	struct file *file = te_port_get_file(fd);
	struct te_probe *probe;

	if (!file)
		return ERR_PTR(-EBADF);
	if (file->kind != FILE_FILTER) {
		te_port_put_file(file);
		return ERR_PTR(-EBADFD);
	}
	probe = host_alloc(sizeof(*probe));
	probe->file = file;
	return probe;
}

int te_port_filter(struct te_probe *probe, const void *data, u32 len)
{
	void *packet = te_port_alloc(1);

	assert(probe->file->kind == FILE_FILTER);
	if (!packet)
		return -ENOMEM;
	host_free(packet);
	return len && *(const u8 *)data % 2;
}

void te_port_put_filter(struct te_probe *probe)
{
	te_port_put_file(probe->file);
	host_free(probe);
}
