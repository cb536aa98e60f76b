// SPDX-License-Identifier: MIT
/* Messages between two processes, which are pinned unless a workload says otherwise. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bench.h"

#define BULK_SIZE (256 << 10)
#define BULK_STRIDE 4096
#define BUSY_PAIRS 4
#define MAX_TIMES (1 << 20)

struct times {
	size_t nr;
	double us[MAX_TIMES];
};

static uint64_t number_at(const void *bytes)
{
	uint64_t number;

	memcpy(&number, bytes, sizeof(number));
	return number;
}

uint64_t sync_number(te_event *event)
{
	te_value result;
	uint64_t number;

	TRY(te_sync(event, &result));
	CHECK(result.len == sizeof(number));
	number = number_at(result.data);
	te_value_free(&result);
	return number;
}

uint64_t read_number(int fd)
{
	uint64_t number;

	CHECK(SYS(read(fd, &number, sizeof(number))) == sizeof(number));
	return number;
}

void write_number(int fd, uint64_t number)
{
	CHECK(SYS(write(fd, &number, sizeof(number))) == sizeof(number));
}

/* With @times, also read the clock around each round trip. */
static struct link *start_round_trips(enum link_kind kind, int cpu,
				      int echo_cpu, struct times *times)
{
	struct link *link = link_new(kind, sizeof(uint64_t));

	if (team_member(echo_cpu)) {
		link_attach(link, 0);
		for (;;) {
			uint64_t reply = ~number_at(link_get(link));

			link_put(link, &reply);
		}
	}
	if (team_counter(cpu)) {
		link_attach(link, 1);
		for (uint64_t n = 0;; n++) {
			uint64_t start = times ? te_now() : 0;

			link_put(link, &n);
			CHECK(number_at(link_get(link)) == ~n);
			if (times && team_measuring() && times->nr < MAX_TIMES)
				times->us[times->nr++] =
					(te_now() - start) / 1e3;
			team_count();
		}
	}
	return link;
}

static double measure_links(struct link **links, int nr, double seconds)
{
	double rate = team_measure(seconds).total;

	for (int i = 0; i < nr; i++)
		link_free(links[i]);
	return rate;
}

static double round_trips(enum link_kind kind, int echo_cpu,
			  struct times *times, double seconds)
{
	struct link *link = start_round_trips(kind, 0, echo_cpu, times);

	return measure_links(&link, 1, seconds);
}

/*
 * Round trips over a link of kind @arg: 8 bytes there, and their complement
 * back. With te that is two rendezvous, and two syncs in each process.
 */
double pingpong(int arg, double seconds)
{
	return round_trips(arg, 1, NULL, seconds);
}

/* The same, with both processes on one CPU. */
double pingpong_1cpu(int arg, double seconds)
{
	return round_trips(arg, 0, NULL, seconds);
}

/* The same by four pairs at once, on any CPU, so that none is idle. */
double pingpong_busy(int arg, double seconds)
{
	struct link *links[BUSY_PAIRS];

	for (int i = 0; i < BUSY_PAIRS; i++)
		links[i] = start_round_trips(arg, ANY_CPU, ANY_CPU, NULL);
	return measure_links(links, BUSY_PAIRS, seconds);
}

/* The spread of single round trips of pingpong. */
void latency(double seconds)
{
	static const enum link_kind kinds[] = { LINK_TE, LINK_PIPE };
	struct times *times = shared_memory(sizeof(*times));

	for (int i = 0; i < 2; i++) {
		times->nr = 0;
		round_trips(kinds[i], 1, times, seconds / 2);
		report("%-14s pingpong, %s: median %.1f us, 99th percentile %.1f us\n",
		       "latency", kinds[i] == LINK_TE ? "te" : "pipe",
		       quantile(times->us, times->nr, 0.5),
		       quantile(times->us, times->nr, 0.99));
	}
	munmap(times, sizeof(*times));
}

/*
 * A client on one CPU sends a number and receives a reply, in one transaction
 * with a server on another. The reply to n is n * @factor.
 */
static double ask(int requests, int replies, uint64_t factor, double seconds)
{
	double rate;

	if (team_counter(0)) {
		for (uint64_t n = 0;; n++) {
			CHECK(sync_number(te_seq(te_send(requests, TE_VALUE(n)),
						 te_recv(replies))) ==
			      n * factor);
			team_count();
		}
	}
	rate = team_measure(seconds).total;
	close(requests);
	close(replies);
	return rate;
}

/*
 * Transactions of a send and then a receive. The partner sends back what it has
 * received, which the kernel does with no continuation.
 */
double exchange(int arg __attribute__((unused)), double seconds)
{
	int requests = TRY(te_channel()), replies = TRY(te_channel());

	if (team_member(1))
		for (;;)
			TRY(te_sync(te_seq(te_recv(requests),
					   te_send(replies, te_current())),
				    NULL));
	return ask(requests, replies, 1, seconds);
}

static te_event *send_triple(te_value request, const void *replies)
{
	uint64_t triple = 3 * number_at(request.data);

	return te_send(*(const int *)replies, TE_VALUE(triple));
}

/* The same, but a C continuation computes the reply. No request repeats. */
double call(int arg __attribute__((unused)), double seconds)
{
	int requests = TRY(te_channel()), replies = TRY(te_channel());

	if (team_member(1))
		for (;;)
			TRY(te_sync(te_then(te_recv(requests), send_triple,
					    TE_ENV(replies)),
				    NULL));
	return ask(requests, replies, 3, seconds);
}

static te_event *reply_triple(te_value asked,
			      const void *env __attribute__((unused)))
{
	uint64_t triple = 3 * number_at(asked.data);

	return te_reply(asked, TE_VALUE(triple));
}

/* The same through te_request() and te_reply(), which any number of clients can share. */
double request(int arg __attribute__((unused)), double seconds)
{
	int requests = TRY(te_channel());
	double rate;

	if (team_member(1))
		for (;;)
			TRY(te_sync(te_then(te_recv_with(requests, TE_RECV_FDS),
					    reply_triple, TE_NO_ENV),
				    NULL));
	if (team_counter(0)) {
		for (uint64_t n = 0;; n++) {
			CHECK(sync_number(te_request(requests, TE_VALUE(n))) ==
			      3 * n);
			team_count();
		}
	}
	rate = team_measure(seconds).total;
	close(requests);
	return rate;
}

/* Every BULK_STRIDE bytes of a message hold its number plus their offset. */
static struct link *start_stream(enum link_kind kind, size_t size, int from_cpu,
				 int to_cpu)
{
	struct link *link = link_new(kind, size);

	if (team_member(from_cpu)) {
		static uint64_t message[BULK_SIZE / sizeof(uint64_t)];

		link_attach(link, 0);
		for (uint64_t n = 0;; n++) {
			for (size_t at = 0; at < size; at += BULK_STRIDE)
				message[at / sizeof(*message)] = n + at;
			link_put(link, message);
		}
	}
	if (team_counter(to_cpu)) {
		link_attach(link, 1);
		for (uint64_t n = 0;; n++) {
			const char *message = link_get(link);

			for (size_t at = 0; at < size; at += BULK_STRIDE)
				CHECK(number_at(message + at) == n + at);
			team_count();
		}
	}
	return link;
}

static double stream(enum link_kind kind, size_t size, int to_cpu,
		     double seconds)
{
	struct link *link = start_stream(kind, size, 0, to_cpu);

	return measure_links(&link, 1, seconds);
}

/* Messages of 256 KiB from one CPU to the other, over a link of kind @arg. */
double bulk(int arg, double seconds)
{
	return stream(arg, BULK_SIZE, 1, seconds);
}

/* The same with 8 bytes. */
double one_way(int arg, double seconds)
{
	return stream(arg, sizeof(uint64_t), 1, seconds);
}

/* The same, with both processes on one CPU. */
double one_way_1cpu(int arg, double seconds)
{
	return stream(arg, sizeof(uint64_t), 0, seconds);
}

/* Messages of 8 bytes within 1 or 2 (@arg) pairs, each with a CPU of its own. */
double pairs(int arg, double seconds)
{
	struct link *links[2];

	for (int i = 0; i < arg; i++)
		links[i] = start_stream(LINK_TE, sizeof(uint64_t), i, i);
	return measure_links(links, arg, seconds);
}
