// SPDX-License-Identifier: MIT
/*
 * Round trips to a server that listens on many channels. A client on one CPU
 * sends a number on one of them, a different one each time, and the server on
 * another CPU sends its complement back on a channel for replies.
 */
#include <sys/epoll.h>
#include <unistd.h>

#include "bench.h"

#define MAX_CHANNELS 255
/* A prime, so that every channel gets its turn, and not in the server's order. */
#define STRIDE 97

/* The server builds its choice among @arg channels once, as one does an epoll set. */
double choice(int arg, double seconds)
{
	int channels[MAX_CHANNELS], replies = TRY(te_channel());
	double rate;

	CHECK(arg > 0 && arg <= MAX_CHANNELS);
	for (int i = 0; i < arg; i++)
		channels[i] = TRY(te_channel());
	if (team_member(1)) {
		te_event *each[MAX_CHANNELS], *any;

		for (int i = 0; i < arg; i++)
			each[i] = te_recv(channels[i]);
		any = te_choose_all(each, arg);
		for (;;) {
			uint64_t reply = ~sync_number(te_ref(any));

			TRY(te_sync(te_send(replies, TE_VALUE(reply)), NULL));
		}
	}
	if (team_counter(0)) {
		for (uint64_t n = 0;; n++) {
			TRY(te_sync(te_send(channels[n * STRIDE % arg],
					    TE_VALUE(n)),
				    NULL));
			CHECK(sync_number(te_recv(replies)) == ~n);
			team_count();
		}
	}
	rate = team_measure(seconds).total;
	for (int i = 0; i < arg; i++)
		close(channels[i]);
	close(replies);
	return rate;
}

static void serve_pipes(int (*pipes)[2], int nr, int replies)
{
	int epoll = SYS(epoll_create1(0));
	struct epoll_event event = { .events = EPOLLIN };

	for (int i = 0; i < nr; i++) {
		event.data.fd = pipes[i][0];
		SYS(epoll_ctl(epoll, EPOLL_CTL_ADD, event.data.fd, &event));
	}
	for (;;) {
		SYS(epoll_wait(epoll, &event, 1, -1));
		write_number(replies, ~read_number(event.data.fd));
	}
}

/* The same with @arg pipes in an epoll set. */
double choice_epoll(int arg, double seconds)
{
	int pipes[MAX_CHANNELS + 1][2];
	const int *replies = pipes[arg];
	double rate;

	CHECK(arg > 0 && arg <= MAX_CHANNELS);
	for (int i = 0; i <= arg; i++)
		SYS(pipe(pipes[i]));
	if (team_member(1))
		serve_pipes(pipes, arg, replies[1]);
	if (team_counter(0)) {
		for (uint64_t n = 0;; n++) {
			write_number(pipes[n * STRIDE % arg][1], n);
			CHECK(read_number(replies[0]) == ~n);
			team_count();
		}
	}
	rate = team_measure(seconds).total;
	for (int i = 0; i <= arg; i++) {
		close(pipes[i][0]);
		close(pipes[i][1]);
	}
	return rate;
}
