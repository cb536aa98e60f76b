// SPDX-License-Identifier: GPL-2.0
/* Counts what the library asks of libc once it is warm. */

#include <malloc.h>
#include <time.h>

#include "common.h"

#define WARM_UP 3
#define ROUNDS 20

static struct {
	int mallocs;
	int ioctls;
	int others;
} calls;

void *__real_malloc(size_t size);
void *__wrap_malloc(size_t size);
int __real_ioctl(int fd, unsigned long cmd, void *arg);
int __wrap_ioctl(int fd, unsigned long cmd, void *arg);
long __real_syscall(long number, long a, long b, long c, long d);
long __wrap_syscall(long number, long a, long b, long c, long d);
int __real_clock_gettime(clockid_t clock, struct timespec *time);
int __wrap_clock_gettime(clockid_t clock, struct timespec *time);

void *__wrap_malloc(size_t size)
{
	calls.mallocs++;
	return __real_malloc(size);
}

int __wrap_ioctl(int fd, unsigned long cmd, void *arg)
{
	calls.ioctls++;
	return __real_ioctl(fd, cmd, arg);
}

long __wrap_syscall(long number, long a, long b, long c, long d)
{
	calls.others++;
	return __real_syscall(number, a, b, c, d);
}

int __wrap_clock_gettime(clockid_t clock, struct timespec *time)
{
	calls.others++;
	return __real_clock_gettime(clock, time);
}

static int channel;
static char large[256 << 10];

/* Syncs on what @make returns, which must cost @ioctls each time and nothing else. */
static void expect_cost(te_event *(*make)(void), int ioctls)
{
	for (int i = -WARM_UP; i < ROUNDS; i++) {
		te_value result;

		if (!i)
			memset(&calls, 0, sizeof(calls));
		ASSERT_EQ(0, te_sync(make(), &result));
		te_value_free(&result);
	}
	EXPECT_EQ(ROUNDS * ioctls, calls.ioctls);
	EXPECT_EQ(0, calls.mallocs);
	EXPECT_EQ(0, calls.others);
}

static te_event *send_small(void)
{
	return te_send(channel, te_int(12345678));
}

static te_event *send_large(void)
{
	return te_send(channel, te_borrow(large, sizeof(large)));
}

static te_event *receive(void)
{
	return te_recv(channel);
}

static te_event *receive_and_continue(void)
{
	return te_then(te_recv(channel), increment, TE_NO_ENV);
}

static void expect_costs(te_event *(*send)(void), te_event *(*recv)(void),
			 int recv_ioctls)
{
	pid_t child;

	channel = new_channel();
	child = SPAWN(expect_cost(send, 1));
	expect_cost(recv, recv_ioctls);
	JOIN(child);
}

TEST(a_rendezvous_is_one_system_call)
{
	expect_costs(send_small, receive, 1);
}

TEST(so_is_a_large_one)
{
	expect_costs(send_large, receive, 1);
}

TEST(a_continuation_adds_one)
{
	expect_costs(send_small, receive_and_continue, 2);
}

static size_t heap_in_use(void)
{
	struct mallinfo2 info = mallinfo2();

	return info.uordblks + info.hblkhd;
}

TEST(a_shared_event_is_compiled_once)
{
	te_event *event = te_always(te_nothing());

	/* Too many nodes for recycled memory, so compiling shows as malloc(). */
	for (int i = 0; i < 50; i++)
		event = te_choose(event, te_never());
	EXPECT_YIELDS("", te_ref(event));
	EXPECT_YIELDS("", te_ref(event));
	calls.mallocs = 0;
	EXPECT_YIELDS("", event);
	EXPECT_EQ(0, calls.mallocs);
}

static size_t heap_early, heap_late;

static te_event *count_requests(te_value value, void *state)
{
	int64_t number = 0;

	te_to_int(value, &number);
	*(int64_t *)state += 1;
	if (number == 100)
		heap_early = heap_in_use();
	heap_late = heap_in_use();
	return number < 1000 ? te_recv(channel) : te_stop();
}

TEST(a_server_runs_in_constant_memory)
{
	int64_t served = 0;
	pid_t child;

	channel = new_channel();
	child = SPAWN(for (int i = 1; i <= 1000; i++)
			      EXPECT_YIELDS("", te_send(channel, te_int(i))));
	EXPECT_EQ(0,
		  te_serve(te_recv(channel), count_requests, TE_ENV(served)));
	EXPECT_EQ(1000, served);
	EXPECT_EQ(heap_early, heap_late);
	JOIN(child);
}
