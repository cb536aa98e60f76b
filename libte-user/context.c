// SPDX-License-Identifier: MIT
/*
 * A thread's context is a descriptor that the program does not know of, so the program
 * may close it and reuse its number. A call that finds it lost is repeated on a new one.
 */

#include <pthread.h>

#include "context.h"
#include "sync.h"

THREAD_LOCAL struct thread te_self;
unsigned int te_generation;

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_key_t exit_key;
static int setup_error;

/* Guards the list, and the opening and closing of threads' contexts. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, thread) threads;

static void thread_exit(void *unused __attribute__((unused)))
{
	pthread_mutex_lock(&lock);
	te_transport()->disconnect(&te_self.context);
	LIST_REMOVE(&te_self, link);
	pthread_mutex_unlock(&lock);
	te_self.known = false;
	te_forget_held();
	te_memory_stop();
}

static void before_fork(void)
{
	pthread_mutex_lock(&lock);
}

static void in_parent(void)
{
	pthread_mutex_unlock(&lock);
}

static void in_child(void)
{
	for (struct thread *t = LIST_FIRST(&threads); t; t = LIST_NEXT(t, link))
		te_transport()->disconnect(&t->context);
	LIST_INIT(&threads);
	if (te_self.known)
		LIST_INSERT_HEAD(&threads, &te_self, link);
	te_generation++;
	pthread_mutex_unlock(&lock);
	te_forget_held();
}

static void setup(void)
{
	if (pthread_key_create(&exit_key, thread_exit) ||
	    pthread_atfork(before_fork, in_parent, in_child))
		setup_error = -ENOMEM;
}

static int enrol(void)
{
	if (te_self.known)
		return 0;
	pthread_once(&once, setup);
	if (setup_error || pthread_setspecific(exit_key, &te_self))
		return -ENOMEM;
	pthread_mutex_lock(&lock);
	LIST_INSERT_HEAD(&threads, &te_self, link);
	pthread_mutex_unlock(&lock);
	te_self.known = true;
	te_memory_start();
	return 0;
}

int te_context_open(struct context *context)
{
	int err = enrol();

	if (err)
		return err;
	pthread_mutex_lock(&lock);
	te_transport()->disconnect(context);
	err = te_connect(context, context != &te_self.context);

	/* The number was free, so a thread that still has it lost its context. */
	for (struct thread *t = LIST_FIRST(&threads); t; t = LIST_NEXT(t, link))
		if (&t->context != context && t->context.fd == context->fd)
			t->context.fd = 0;
	pthread_mutex_unlock(&lock);
	return err;
}

int te_context_reopen_and_call(enum call call, void *args)
{
	return te_context_open(&te_self.context) ?:
		       te_transport()->call(&te_self.context, call, args);
}
