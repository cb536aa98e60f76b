// SPDX-License-Identifier: GPL-2.0
/* What loops cost when they run for ever. */
#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "party.h"

static te_event *same_again(te_value value, void *round)
{
	(void)value;
	return te_ref(*(te_event **)round);
}

/* A search may give up at the limit on steps, and then begins again. */
static void loop_for_ever(uid_t user, te_event *first, te_event *round)
{
	become(user);
	for (;;)
		ASSERT_EQ(-EOVERFLOW,
			  te_serve(te_ref(first), same_again, TE_ENV(round)));
}

static void trade_as(uid_t user)
{
	int c = channel();
	struct party partner;

	become(user);
	partner = start(then(te_recv(c), te_send(c, te_current())));
	ASSERT_YIELDS(then(put(c, "x"), te_recv(c)), "x");
	ASSERT_OUTCOME(partner, "");
}

static bool is_at_rest(pid_t pid)
{
	return waits(pid, 0) && !waits(pid, TE_WAITER_SEARCHING);
}

#define SEARCH_MS "/sys/module/te/parameters/search_ms"

static void set_search_ms(long value)
{
	FILE *file = fopen(SEARCH_MS, "we");

	ASSERT_TRUE(file);
	fprintf(file, "%ld", value);
	ASSERT_EQ(0, fclose(file));
}

/* A guest has no time for the whole slope. */
FIXTURE(slope)
{
	long search_ms;
};

FIXTURE_SETUP(slope)
{
	need_root();
	if (th_on_broker())
		return;
	self->search_ms = strtol(read_file(SEARCH_MS), NULL, 10);
	set_search_ms(200);
}

FIXTURE_TEARDOWN(slope)
{
	if (self->search_ms)
		set_search_ms(self->search_ms);
}

/* One can stop after an even number of messages, and the other after an odd one. */
TEST_F(slope, loops_that_never_end_together_stay_within_the_throttle)
{
	int c = channel();
	uid_t user = new_user();
	te_event *send_two = te_seq(put(c, "x"), put(c, "y"));
	te_event *receive_two = te_seq(te_recv(c), te_recv(c));
	pid_t even = SPAWN(loop_for_ever(user, send_two, send_two));
	pid_t odd = SPAWN(loop_for_ever(user, te_recv(c), receive_two));
	uint64_t begun = te_now(), used;

	/* On a fast machine the searches end first, at the limit on steps. */
	WAIT_UNTIL(waits(even, TE_WAITER_THROTTLED) ||
		   waits(odd, TE_WAITER_THROTTLED) ||
		   (is_at_rest(odd) && is_at_rest(even)));
	/* The slope lasts about twice as long as the full speed before it. */
	ASSERT_EQ(0, te_sync(te_after(2 * (te_now() - begun)), NULL));
	begun = te_now();
	used = cpu_time(even) + cpu_time(odd);
	sleep(4);
	used = cpu_time(even) + cpu_time(odd) - used;
	/* A round that has begun is paid for afterwards. */
	EXPECT_LE(used, (te_now() - begun) / 20 + 200 * TE_MSEC);

	JOIN(SPAWN(trade_as(0)));
	JOIN(SPAWN(trade_as(user)));
	ASSERT_YIELDS(te_ref(receive_two), "y");
	kill_and_reap(even);
	kill_and_reap(odd);
}

#define REQUEST_SIZE 1024

static int requests, nobody;

/* The most that the server has held, and the last request that it has judged. */
static struct {
	atomic_size_t heap;
	atomic_int judged;
} * server;

static te_event *judge(te_value request, const void *env)
{
	struct mallinfo2 info = mallinfo2();
	int number = *(const int *)request.data;

	(void)env;
	if (info.uordblks + info.hblkhd > server->heap)
		server->heap = info.uordblks + info.hblkhd;
	server->judged = number;
	if (number > 0)
		return te_always(request);
	/* This refusal holds a copy of the request, here and in the kernel. */
	return te_then(te_send(nobody, request), judge, request.data,
		       request.len);
}

static te_event *next_request(te_value value, void *state)
{
	(void)value, (void)state;
	return te_then(te_recv(requests), judge, TE_NO_ENV);
}

static size_t charged_to(uid_t uid)
{
	const struct te_record_user *user;
	te_snapshot *snapshot;
	size_t bytes = 0;

	ASSERT_EQ(0, te_snapshot_new(&snapshot));
	for (size_t i = 0; (user = te_snapshot_user(snapshot, i)); i++)
		if (user->uid == uid)
			bytes = user->bytes;
	te_snapshot_free(snapshot);
	return bytes;
}

/* A negative one is refused, and its client leaves once it has been judged. */
static void request(int number)
{
	int message[REQUEST_SIZE / sizeof(int)] = { number };
	te_event *event = te_send(requests, TE_VALUE(message));

	if (number > 0)
		ASSERT_EQ(0, te_sync(te_ref(event), NULL));
	while (number < 0 && server->judged != number)
		ASSERT_EQ(-EAGAIN, te_poll(te_ref(event), NULL));
	te_unref(event);
}

/* Gives the most kernel memory that the server was seen to hold. */
static size_t make_requests(uid_t user, int from, int to, int sign)
{
	size_t most = 0;

	for (int n = from; n < to; n++) {
		size_t bytes = n % 10 ? 0 : charged_to(user);

		most = bytes > most ? bytes : most;
		request(sign * n);
	}
	return most;
}

/* Keeping even 64 bytes for each of the later requests would be too much. */
static void check_constant_memory(int sign)
{
	enum {
		EARLY = 1000,
		LATE = 2000,
		SLACK = 64 * LATE
	};
	uid_t user = new_user();
	size_t kernel, heap;
	pid_t pid;

	requests = channel();
	nobody = channel();
	server = shared(sizeof(*server));
	pid = SPAWN(
		become(user);
		FAIL("te_serve: %d", te_serve(next_request(te_nothing(), NULL),
					      next_request, TE_NO_ENV)));

	kernel = make_requests(user, 1, EARLY, sign);
	heap = server->heap;
	ASSERT_GT(kernel, 0);
	ASSERT_LT(make_requests(user, EARLY, EARLY + LATE, sign),
		  kernel + SLACK);
	ASSERT_LT(server->heap, heap + SLACK);
	request(1);
	kill_and_reap(pid);
}

TEST(a_server_runs_in_constant_memory)
{
	check_constant_memory(1);
}

TEST(a_server_forgets_the_values_of_clients_that_have_gone)
{
	check_constant_memory(-1);
}
