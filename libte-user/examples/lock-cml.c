// SPDX-License-Identifier: MIT
/*
 * The locks of lock-server.c as Concurrent ML has to write them. A request
 * joins a queue, and brings a channel on which the server grants it or the
 * client withdraws it. A client that dies leaves its request there for ever.
 */
#include <unistd.h>

#include "example.h"

#define NR_LOCKS 64
#define QUEUE_SIZE 8

static int requests;

/* The server */

static bool held[NR_LOCKS];
static int nr_queued;
static struct {
	int lock, channel;
} queue[QUEUE_SIZE];

/* With a channel it is a request to acquire, and without one to release. */
static int enqueue(te_value *request, const void *env)
{
	int64_t lock;

	(void)env;
	if (te_to_int(*request, &lock) || lock < 0 || lock >= NR_LOCKS)
		return 0;
	if (!request->nr_fds) {
		held[lock] = false;
		return 0;
	}
	queue[nr_queued].lock = lock;
	queue[nr_queued++].channel = te_keep_fd(*request, 0);
	return 0;
}

static int dequeue(te_value *result, const void *env)
{
	int i = *(const int *)env;

	(void)result;
	close(queue[i].channel);
	memmove(&queue[i], &queue[i + 1], (--nr_queued - i) * sizeof(*queue));
	return 0;
}

static int grant(te_value *result, const void *env)
{
	held[queue[*(const int *)env].lock] = true;
	return dequeue(result, env);
}

static te_event *server_event(void)
{
	/* With a full queue, only releases are received. */
	unsigned int flags = nr_queued < QUEUE_SIZE ? TE_RECV_FDS : 0;
	te_event *event =
		te_wrap(te_recv_with(requests, flags), enqueue, TE_NO_ENV);

	for (int i = 0; i < nr_queued; i++) {
		int channel = queue[i].channel;

		event = te_choose(event, te_wrap(te_recv(channel), dequeue,
						 TE_ENV(i)));
		if (!held[queue[i].lock])
			event = te_choose(
				event, te_wrap(te_send(channel, te_nothing()),
					       grant, TE_ENV(i)));
	}
	return event;
}

/* The client */

static void withdraw(const void *env)
{
	int channel = *(const int *)env;

	must(te_sync(te_send(channel, te_nothing()), NULL), "withdraw");
	close(channel);
}

static void granted(te_value value, const void *env)
{
	(void)value;
	close(*(const int *)env);
}

static te_event *request(const void *env)
{
	int channel = must(te_channel(), "channel");
	te_value lock = te_with_fds(te_int(*(const int *)env), &channel, 1);

	must(te_sync(te_send(requests, lock), NULL), "request");
	return te_wrap_abort(te_on_commit(te_recv(channel), granted,
					  TE_ENV(channel)),
			     withdraw, TE_ENV(channel));
}

static te_event *acquire(int lock)
{
	return te_guard(request, TE_ENV(lock));
}

int main(int argc, char **argv)
{
	te_event *event;

	if (argc == 3 && !strcmp(argv[1], "serve")) {
		requests = open_channel(argv[2], TE_RECV);
		for (;;)
			must(te_sync(server_event(), NULL), "serve");
	} else if (argc == 5 && !strcmp(argv[1], "acquire")) {
		int lock = number(argv[3], 0, NR_LOCKS - 1);
		uint64_t patience = number(argv[4], 0, INT32_MAX) * TE_MSEC;

		requests = open_channel(argv[2], TE_SEND);
		event = te_timeout(acquire(lock), patience);
	} else if (argc == 4 && !strcmp(argv[1], "release")) {
		requests = open_channel(argv[2], TE_SEND);
		event = te_send(requests,
				te_int(number(argv[3], 0, NR_LOCKS - 1)));
	} else {
		errx(2,
		     "usage: lock-cml serve CHANNEL | acquire CHANNEL LOCK MILLISECONDS | release CHANNEL LOCK");
	}
	if (must(te_sync(event, NULL), argv[1]) == TE_FAILED)
		errx(1, TE_TIMED_OUT);
	return 0;
}
