/* SPDX-License-Identifier: MIT */
/*
 * What the two bridges share. A client writes lines over TCP, each of which is
 * sent on a channel. It reads "ok" once a receiver has the line, or else why not.
 */
#ifndef BRIDGE_H
#define BRIDGE_H

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include "example.h"

struct bridge {
	int listener;
	int channel;
	uint64_t patience;
};

struct client {
	int fd;
	size_t len;
	char text[4096];
};

/* Listens on a free port of the loopback interface, and prints its number. */
static inline struct bridge open_bridge(int argc, char **argv)
{
	struct sockaddr_in address = { .sin_family = AF_INET };
	socklen_t size = sizeof(address);
	struct bridge bridge;

	if (argc != 3)
		errx(2, "usage: %s CHANNEL TIMEOUT_MS", argv[0]);
	bridge.patience = number(argv[2], 1, INT32_MAX) * TE_MSEC;
	bridge.channel = open_channel(argv[1], TE_SEND);
	bridge.listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
	if (bridge.listener < 0 ||
	    bind(bridge.listener, (struct sockaddr *)&address, size) ||
	    listen(bridge.listener, SOMAXCONN) ||
	    getsockname(bridge.listener, (struct sockaddr *)&address, &size))
		err(1, "cannot listen");
	dprintf(STDOUT_FILENO, "%d\n", ntohs(address.sin_port));
	return bridge;
}

static inline struct client *new_client(int fd)
{
	struct client *client = calloc(1, sizeof(*client));

	if (!client)
		err(1, "cannot take a client");
	client->fd = fd;
	return client;
}

static inline void drop_client(struct client *client)
{
	close(client->fd);
	free(client);
}

/* Starts a sync for the client's next line, if that is whole. */
static inline bool send_line(const struct bridge *bridge, te_queue *queue,
			     struct client *client)
{
	char *end = memchr(client->text, '\n', client->len);
	te_value line;
	int64_t id;

	if (!end)
		return false;
	line = te_bytes(client->text, end - client->text);
	id = te_queue_start(queue, te_send(bridge->channel, line),
			    te_now() + bridge->patience, client);
	if (id < 0)
		must(id, "start");
	client->len -= line.len + 1;
	memmove(client->text, end + 1, client->len);
	return true;
}

/* Fails, rather than stall the others, if the client does not read its replies. */
static inline bool reply(const struct client *client, int status)
{
	char text[256];
	int len = snprintf(text, sizeof(text), "%.250s\n",
			   status ? te_strerror(status) : "ok");

	return send(client->fd, text, len, MSG_DONTWAIT | MSG_NOSIGNAL) == len;
}

#endif /* BRIDGE_H */
