// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/port.h"
#include "broker/home.h"
#include "broker/packet.h"
#include "objects/handle.h"
#include "objects/registry.h"
#include "objects/succession.h"
#include "objects/tenure.h"

/* It is charged for its three sockets in the kernel too. */
#define HANDLE_COST 2048

static LIST_HEAD(, handle) table[NR_BUCKETS];

struct handle *handle_find(u64 cookie)
{
	struct handle *handle = LIST_FIRST(&table[cookie % NR_BUCKETS]);

	while (handle && handle->cookie != cookie)
		handle = LIST_NEXT(handle, in_table);
	return handle;
}

u32 handle_rights(const struct handle *handle)
{
	const struct resource *resource = handle->resource;

	if (handle->era == resource->era)
		return handle->rights;
	return gate_admits(&resource->gate, handle->user) ?
		       handle->rights & ~TE_SHUT_OUT :
		       handle->rights | TE_SHUT_OUT;
}

void handle_put(struct handle *handle)
{
	if (--handle->refs)
		return;
	if (handle->holder)
		te_port_put_holder(handle->holder);
	te_object_put(&handle->resource->object);
	te_uncharge(&handle->user->account, HANDLE_COST);
	free(handle);
}

static void close_handle(struct handle *handle)
{
	LIST_REMOVE(handle, in_table);
	held_close(&handle->end);
	if (handle->resource->kind == TE_KIND_CHANNEL)
		te_channel_drop_end(&handle->resource->object, handle->rights);
	if (handle->holder && handle->holder->is_file)
		tenures_close(file_holder_of(handle->holder));
	handle_put(handle);
}

static void on_last_close(struct held *held, u32 events)
{
	close_handle(container_of(held, struct handle, end));
}

/* Makes @listener a handle of @resource, and returns the broker's end or a negative errno. */
static int connect_to(int listener, const struct resource *resource)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	socklen_t len =
		offsetof(struct sockaddr_un, sun_path) + 1 +
		sprintf(address.sun_path + 1, WIRE_HANDLE_PREFIX "%llx:%s:%llx",
			resource_key(resource),
			resource->kind == TE_KIND_POOL ? "pool" : "channel",
			random_number());
	int end;

	/* A backlog of 0 has room for one connection, so nobody else can make another. */
	if (bind(listener, (struct sockaddr *)&address, len) ||
	    listen(listener, 0))
		return -errno;
	end = te_dial(&address, len, SOCK_NONBLOCK);
	/* Whoever accepts the connection after all cannot leave files in it for us to close. */
	if (end >= 0)
		shutdown(end, SHUT_RD);
	return end;
}

int handle_open(struct resource *resource, u32 rights, struct user *user)
{
	struct handle *handle;
	int listener, end;

	if (te_charge(&user->account, HANDLE_COST))
		return -EDQUOT;
	handle = malloc(sizeof(*handle));
	if (!handle) {
		te_uncharge(&user->account, HANDLE_COST);
		return -ENOMEM;
	}
	*handle = (struct handle){
		.refs = 1,
		.resource = resource_of(te_object_get(&resource->object)),
		.rights = rights,
		.era = resource->era,
		.user = user,
		.token = random_number() | 1,
	};
	listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	end = listener < 0 ? -errno : connect_to(listener, resource);
	if (end < 0) {
		close(listener);
		handle_put(handle);
		return end;
	}
	handle->cookie = te_socket_cookie(listener);
	LIST_INSERT_HEAD(&table[handle->cookie % NR_BUCKETS], handle, in_table);
	if (resource->kind == TE_KIND_CHANNEL)
		te_channel_add_end(&resource->object, rights);
	held_init(&handle->end, end);
	if (!held_watch(&handle->end, 0, on_last_close))
		return listener;
	close(listener);
	close_handle(handle);
	return -ENOMEM;
}

/* Descriptors in flight to the clients' end stay open as long as that does, even if we die. */
static void enclose_guards(struct handle *handle)
{
	const struct name *name = name_from(handle->resource, handle->user);
	int fds[MAX_GUARDED], count = 0;

	for (int i = 0; name && i < MAX_GUARDED; i++) {
		struct file *file = (struct file *[]){ name->file,
						       name->directory,
						       name->anchor }[i];

		if (file && file->guarded)
			fds[count++] = held_fd(&file->held);
	}
	if (count)
		te_packet_send(held_fd(&handle->end), "", 1, fds, count,
			       MSG_DONTWAIT);
}

int handle_open_proxy(const struct handle *pool, struct process *process,
		      bool file, bool heir, struct user *user)
{
	struct file_holder *holder = file ? calloc(1, sizeof(*holder)) : NULL;
	int fd = file && !holder ?
			 -ENOMEM :
			 handle_open(pool->resource, handle_rights(pool), user);
	struct handle *handle;
	struct stat st;

	if (fd < 0) {
		free(holder);
		return fd;
	}
	handle = handle_find(te_socket_cookie(fd));
	process_get(process)->has_proxy = true;
	handle->holder = file ? &holder->holder : &process->holder;
	if (!file)
		return fd;
	te_holder_init(&holder->holder);
	holder->holder.is_file = true;
	holder->refs = 1;
	holder->inode = fstat(fd, &st) ? handle->cookie : st.st_ino;
	holder->process = process;
	holder->hands_down = heir;
	enclose_guards(handle);
	return fd;
}
