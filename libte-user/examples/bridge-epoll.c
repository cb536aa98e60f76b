// SPDX-License-Identifier: MIT
/* A bridge from TCP to a channel: one epoll_wait() for sockets and syncs alike. */
#include <sys/epoll.h>

#include "bridge.h"

static struct bridge bridge;
static te_queue *queue;
static int epoll;

static void watch(int op, int fd, uint32_t events, void *what)
{
	struct epoll_event event = { .events = events, .data.ptr = what };

	if (epoll_ctl(epoll, op, fd, &event))
		err(1, "epoll_ctl");
}

/* A client is not read while its line waits, so TCP slows it down. */
static void go_on(struct client *client)
{
	if (!send_line(&bridge, queue, client))
		watch(EPOLL_CTL_MOD, client->fd, EPOLLIN | EPOLLONESHOT,
		      client);
}

static void on_connection(void)
{
	int fd = accept4(bridge.listener, NULL, NULL, SOCK_CLOEXEC);

	if (fd < 0)
		err(1, "accept");
	watch(EPOLL_CTL_ADD, fd, EPOLLIN | EPOLLONESHOT, new_client(fd));
} /* NOLINT(clang-analyzer-unix.Malloc): epoll keeps the client */

static void on_input(struct client *client)
{
	ssize_t got = read(client->fd, client->text + client->len,
			   sizeof(client->text) - client->len);

	if (got <= 0) {
		drop_client(client);
		return;
	}
	client->len += got;
	go_on(client);
}

static void on_syncs(void)
{
	struct te_completion done;

	while (must(te_queue_next(queue, &done), "next")) {
		te_value_free(&done.result);
		if (reply(done.data, done.status))
			go_on(done.data);
		else
			drop_client(done.data);
	}
}

int main(int argc, char **argv)
{
	struct epoll_event event;

	bridge = open_bridge(argc, argv);
	must(te_queue_new(&queue), "queue");
	epoll = epoll_create1(EPOLL_CLOEXEC);
	watch(EPOLL_CTL_ADD, bridge.listener, EPOLLIN, &bridge);
	watch(EPOLL_CTL_ADD, te_queue_fd(queue), EPOLLIN, queue);

	for (;;) {
		if (epoll_wait(epoll, &event, 1, -1) < 1)
			continue;
		if (event.data.ptr == &bridge)
			on_connection();
		else if (event.data.ptr == queue)
			on_syncs();
		else
			on_input(event.data.ptr);
	}
}
