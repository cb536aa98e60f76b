// SPDX-License-Identifier: MIT
#include <unistd.h>

#include <te-uring.h>

#include "bench.h"

#define MAX_LANES 64

/* Lane i carries i, i + @nr and so on, one at a time. */
struct lanes {
	te_queue *queue;
	int channel, nr;
	uint64_t next[MAX_LANES];
	bool receives;
};

static void start(struct lanes *lanes, uint64_t *next)
{
	te_event *event = lanes->receives ?
				  te_recv(lanes->channel) :
				  te_send(lanes->channel, TE_VALUE(*next));

	TRY(te_queue_start(lanes->queue, event, TE_NO_DEADLINE, next));
}

static void complete(struct lanes *lanes, struct te_completion *done)
{
	uint64_t *next = done->data;

	TRY(done->status);
	if (lanes->receives) {
		uint64_t number;

		CHECK(done->result.len == sizeof(number));
		number = *(const uint64_t *)done->result.data;
		next = &lanes->next[number % lanes->nr];
		CHECK(number == *next);
		team_count();
	}
	te_value_free(&done->result);
	*next += lanes->nr;
	start(lanes, next);
}

static void run_ring(struct lanes *lanes)
{
	struct te_completion done;
	struct io_uring_cqe *cqe;
	struct io_uring ring;
	te_uring *uring;
	int error = io_uring_queue_init(4 * MAX_LANES, &ring, 0);

	if (error)
		die_errno("io_uring_queue_init", -error);
	TRY(te_uring_new(&ring, TE_URING_TAG, &uring));
	lanes->queue = te_uring_queue(uring);
	for (int i = 0; i < lanes->nr; i++) {
		lanes->next[i] = i;
		start(lanes, &lanes->next[i]);
	}
	for (;;) {
		TRY(te_uring_prepare(uring));
		error = io_uring_submit_and_wait(&ring, 1);
		if (error < 0)
			die_errno("io_uring_submit_and_wait", -error);
		while (!io_uring_peek_cqe(&ring, &cqe)) {
			CHECK(TRY(te_uring_handle(uring, cqe)));
			io_uring_cqe_seen(&ring, cqe);
		}
		while (TRY(te_queue_next(lanes->queue, &done)))
			complete(lanes, &done);
	}
}

/*
 * Messages of 8 bytes from a ring on one CPU to a ring on the other, over one
 * channel. Each ring keeps @arg syncs in flight.
 */
double rings(int arg, double seconds)
{
	struct lanes lanes = { .nr = arg };
	struct io_uring probe;
	int error = io_uring_queue_init(1, &probe, 0);
	double rate;

	if (error)
		return skip("io_uring", -error);
	io_uring_queue_exit(&probe);

	lanes.channel = TRY(te_channel());
	if (team_member(0))
		run_ring(&lanes);
	if (team_counter(1)) {
		lanes.receives = true;
		run_ring(&lanes);
	}
	rate = team_measure(seconds).total;
	close(lanes.channel);
	return rate;
}
