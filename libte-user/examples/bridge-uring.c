// SPDX-License-Identifier: MIT
/* A bridge from TCP to a channel: one ring for sockets and syncs alike. */
#include <te-uring.h>

#include "bridge.h"

static struct bridge bridge;
static struct io_uring ring;
static te_uring *uring;

static struct io_uring_sqe *next_sqe(void)
{
	if (!io_uring_sq_space_left(&ring))
		must(io_uring_submit(&ring), "submit");
	return io_uring_get_sqe(&ring);
}

static void accept_next(void)
{
	struct io_uring_sqe *sqe = next_sqe();

	io_uring_prep_accept(sqe, bridge.listener, NULL, NULL, SOCK_CLOEXEC);
	io_uring_sqe_set_data(sqe, NULL);
}

/* A client is not read while its line waits, so TCP slows it down. */
static void go_on(struct client *client)
{
	struct io_uring_sqe *sqe;

	if (send_line(&bridge, te_uring_queue(uring), client))
		return;
	sqe = next_sqe();
	io_uring_prep_recv(sqe, client->fd, client->text + client->len,
			   sizeof(client->text) - client->len, 0);
	io_uring_sqe_set_data(sqe, client);
}

static void on_io(struct client *client, int result)
{
	if (!client) {
		if (result < 0)
			errx(1, "accept: %s", strerror(-result));
		go_on(new_client(result));
		accept_next();
	} else if (result <= 0) {
		drop_client(client);
	} else {
		client->len += result;
		go_on(client);
	}
}

static void on_syncs(void)
{
	struct te_completion done;

	while (must(te_queue_next(te_uring_queue(uring), &done), "next")) {
		te_value_free(&done.result);
		if (reply(done.data, done.status))
			go_on(done.data);
		else
			drop_client(done.data);
	}
}

int main(int argc, char **argv)
{
	struct io_uring_cqe *cqe;

	bridge = open_bridge(argc, argv);
	errno = -io_uring_queue_init(256, &ring, 0);
	if (errno)
		err(1, "io_uring");
	must(te_uring_new(&ring, TE_URING_TAG, &uring), "queue");
	accept_next();

	for (;;) {
		must(te_uring_prepare(uring), "prepare");
		io_uring_submit_and_wait(&ring, 1);
		while (!io_uring_peek_cqe(&ring, &cqe)) {
			if (!must(te_uring_handle(uring, cqe), "read"))
				on_io(io_uring_cqe_get_data(cqe), cqe->res);
			io_uring_cqe_seen(&ring, cqe);
		}
		on_syncs();
	}
}
