/* SPDX-License-Identifier: GPL-2.0 */
/* The threads beside the main one, none of which touches the engine. */
#ifndef BROKER_THREAD_H
#define BROKER_THREAD_H

#include <pthread.h>

#define THREAD_STACK_SIZE (256 << 10)

/* Nobody joins it. Returns 0 or a negative errno. */
static inline int start_thread(void *(*body)(void *), void *data)
{
	pthread_attr_t attributes;
	pthread_t thread;
	int err;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, THREAD_STACK_SIZE);
	pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
	err = pthread_create(&thread, &attributes, body, data);
	pthread_attr_destroy(&attributes);
	return -err;
}

#endif /* BROKER_THREAD_H */
