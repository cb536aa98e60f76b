// SPDX-License-Identifier: MIT
/*
 * Calls through Android's binder driver, with no libbinder on top. The server is
 * the device's context manager, which clients reach as handle 0. That role must
 * not be taken from anybody, so the device is the benchmark's own.
 */
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <linux/android/binder.h>

#include "bench.h"

#define DEVICE "/dev/te-bench-binder"
#define MAPPING_SIZE (128 << 10)

/* Commands wait in @out, and go with the next read, so that one ioctl does both. */
struct binder {
	int fd;
	size_t len;
	char out[256];
};

static void put(struct binder *binder, uint32_t command, const void *argument)
{
	char *at =
		mempcpy(binder->out + binder->len, &command, sizeof(command));

	if (argument)
		memcpy(at, argument, _IOC_SIZE(command));
	binder->len += sizeof(command) + _IOC_SIZE(command);
}

static size_t write_read(struct binder *binder, void *in, size_t size)
{
	struct binder_write_read io = {
		.write_buffer = (uintptr_t)binder->out,
		.write_size = binder->len,
		.read_buffer = (uintptr_t)in,
		.read_size = size,
	};

	SYS(ioctl(binder->fd, BINDER_WRITE_READ, &io));
	binder->len = 0;
	return io.read_consumed;
}

static void get(struct binder *binder, uint32_t wanted, void *argument)
{
	for (;;) {
		char in[256] = { 0 };
		size_t len = write_read(binder, in, sizeof(in));
		uint32_t news;

		for (size_t at = 0; at < len; at += _IOC_SIZE(news)) {
			memcpy(&news, in + at, sizeof(news));
			at += sizeof(news);
			if (news == wanted) {
				memcpy(argument, in + at, _IOC_SIZE(news));
				return;
			}
			CHECK(news == BR_NOOP ||
			      news == BR_TRANSACTION_COMPLETE);
		}
	}
}

/* @number must last until the next get(). */
static void put_number(struct binder *binder, uint32_t command,
		       const uint64_t *number)
{
	struct binder_transaction_data data = {
		.data_size = sizeof(*number),
		.data.ptr.buffer = (uintptr_t)number,
	};

	put(binder, command, &data);
}

static uint64_t get_number(struct binder *binder, uint32_t wanted)
{
	struct binder_transaction_data data;

	get(binder, wanted, &data);
	CHECK(data.data_size == sizeof(uint64_t));
	put(binder, BC_FREE_BUFFER, &data.data.ptr.buffer);
	return *(const uint64_t *)(uintptr_t)data.data.ptr.buffer;
}

static struct binder attach(void)
{
	struct binder binder = { .fd = SYS(open(DEVICE, O_RDWR)) };

	if (mmap(NULL, MAPPING_SIZE, PROT_READ, MAP_PRIVATE, binder.fd, 0) ==
	    MAP_FAILED)
		die_errno("mapping " DEVICE, errno);
	return binder;
}

static void serve(void)
{
	struct binder binder = attach();
	uint64_t triple;

	SYS(ioctl(binder.fd, BINDER_SET_CONTEXT_MGR, 0));
	put(&binder, BC_ENTER_LOOPER, NULL);
	team_ready();
	for (;;) {
		triple = 3 * get_number(&binder, BR_TRANSACTION);
		put_number(&binder, BC_REPLY, &triple);
	}
}

static void ask(void)
{
	struct binder binder = attach();

	for (uint64_t n = 0;; n++) {
		put_number(&binder, BC_TRANSACTION, &n);
		CHECK(get_number(&binder, BR_REPLY) == 3 * n);
		team_count();
	}
}

/* The work of request(). */
double binder_call(int arg __attribute__((unused)), double seconds)
{
	struct binder watcher = { .fd = open(DEVICE, O_RDWR) };
	struct binder_handle_cookie server = { 0 };
	binder_uintptr_t cookie;
	uint32_t handle = 0;
	double rate;

	if (watcher.fd < 0)
		return skip(DEVICE ", which only the guest of `make bench` has",
			    errno);
	if (team_member(1))
		serve();
	team_await(1);

	/* The driver frees the role some time after the death, and the next sample needs it. */
	put(&watcher, BC_ENTER_LOOPER, NULL);
	put(&watcher, BC_ACQUIRE, &handle);
	put(&watcher, BC_REQUEST_DEATH_NOTIFICATION, &server);
	write_read(&watcher, NULL, 0);

	if (team_counter(0))
		ask();
	rate = team_measure(seconds).total;
	get(&watcher, BR_DEAD_BINDER, &cookie);
	close(watcher.fd);
	return rate;
}
