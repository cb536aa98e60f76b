// SPDX-License-Identifier: MIT
/*
 * A thread's context is a descriptor that the program does not know of, so the program
 * may close it and reuse its number. No sync pays for a check: the number is verified
 * after an error, and before it is closed.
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

static void close_context(struct thread *thread)
{
	int fd = atomic_exchange(&thread->context, 0);

	if (fd && te_transport.is_context(fd))
		te_transport.disconnect(fd);
}

static void thread_exit(void *unused __attribute__((unused)))
{
	pthread_mutex_lock(&lock);
	close_context(&te_self);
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
		close_context(t);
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

static int open_locked(bool polled)
{
	int fd = te_transport.connect(polled);

	/* The number was free, so a thread that still has it lost its context. */
	for (struct thread *t = LIST_FIRST(&threads); t; t = LIST_NEXT(t, link))
		if (t->context == fd)
			t->context = 0;
	return fd;
}

static int open_context(bool for_thread)
{
	int fd = enrol();

	if (fd)
		return fd;
	pthread_mutex_lock(&lock);
	fd = open_locked(!for_thread);
	if (for_thread)
		te_self.context = fd < 0 ? 0 : fd;
	pthread_mutex_unlock(&lock);
	return fd;
}

int te_context_open(void)
{
	return open_context(false);
}

int te_context(void)
{
	int fd = atomic_load_explicit(&te_self.context, memory_order_relaxed);

	return fd ?: open_context(true);
}

/* Whether @err came from a closed number or from another kind of file. */
static bool is_lost(int fd, int err)
{
	bool lost;

	if (err != -EBADF && err != -ENOTTY && err != -EINVAL && err != -ENOSYS)
		return false;
	pthread_mutex_lock(&lock);
	lost = !te_transport.is_context(fd);
	pthread_mutex_unlock(&lock);
	return lost;
}

int te_context_recover(int fd, int err, enum call call, void *args)
{
	if (!is_lost(fd, err))
		return err;
	fd = open_context(true);
	return fd < 0 ? fd : te_transport.call(fd, call, args);
}
