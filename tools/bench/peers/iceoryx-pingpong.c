// SPDX-License-Identifier: MIT
/*
 * One end of a round trip through iceoryx: "ping" publishes a number, and "pong"
 * its complement. ../peers.c starts both.
 */
#include <err.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <iceoryx_binding_c/log.h>
#include <iceoryx_binding_c/publisher.h>
#include <iceoryx_binding_c/runtime.h>
#include <iceoryx_binding_c/subscriber.h>
#include <iceoryx_binding_c/wait_set.h>

static iox_pub_t publisher;
static iox_sub_t subscriber;
/* NULL to poll. */
static iox_ws_t wait_set;

static void put(uint64_t number)
{
	void *chunk;

	if (iox_pub_loan_chunk(publisher, &chunk, sizeof(number)) !=
	    AllocationResult_SUCCESS)
		errx(1, "cannot loan a chunk");
	*(uint64_t *)chunk = number;
	iox_pub_publish_chunk(publisher, chunk);
}

static uint64_t get(void)
{
	iox_notification_info_t notification;
	uint64_t number, missed;
	const void *chunk;

	while (iox_sub_take_chunk(subscriber, &chunk) !=
	       ChunkReceiveResult_SUCCESS)
		if (wait_set)
			iox_ws_wait(wait_set, &notification, 1, &missed);
	number = *(const uint64_t *)chunk;
	iox_sub_release_chunk(subscriber, chunk);
	return number;
}

static void attach(const char *me, const char *other, bool poll)
{
	static iox_pub_storage_t publisher_storage;
	static iox_sub_storage_t subscriber_storage;
	static iox_ws_storage_t wait_set_storage;

	iox_set_loglevel(Iceoryx_LogLevel_Error);
	iox_runtime_init(me);
	publisher =
		iox_pub_init(&publisher_storage, "bench", me, "number", NULL);
	subscriber = iox_sub_init(&subscriber_storage, "bench", other, "number",
				  NULL);
	if (!poll) {
		wait_set = iox_ws_init(&wait_set_storage);
		if (iox_ws_attach_subscriber_state(
			    wait_set, subscriber, SubscriberState_HAS_DATA, 0,
			    NULL) != WaitSetResult_SUCCESS)
			errx(1, "cannot attach to a WaitSet");
	}
	/* What is published to nobody is lost. */
	while (!iox_pub_has_subscribers(publisher))
		usleep(1000);
}

int main(int argc, char **argv)
{
	uint64_t batch = argc == 4 ? strtoul(argv[3], NULL, 10) : 0;
	bool ping;

	if (!batch)
		errx(2, "usage: iceoryx-pingpong ping|pong poll|wait BATCH");
	ping = !strcmp(argv[1], "ping");
	attach(argv[1], ping ? "pong" : "ping", !strcmp(argv[2], "poll"));
	if (!ping)
		for (;;)
			put(~get());
	for (uint64_t n = 1;; n++) {
		put(n);
		if (get() != ~n)
			errx(1, "wrong result");
		if (n % batch == 0 && write(STDOUT_FILENO, "", 1) < 0)
			err(1, "write");
	}
}
