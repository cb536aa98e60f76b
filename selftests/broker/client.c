// SPDX-License-Identifier: GPL-2.0
/* Threads that all make their first call at once, and what the program sees of a broker's start. */
#include <err.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <te.h>

#define THREADS 8

static pthread_barrier_t start, opened;
static volatile sig_atomic_t signals;
static int channel;

static void count_signal(int number __attribute__((unused)))
{
	signals++;
}

static void *meet(void *first)
{
	int status;

	pthread_barrier_wait(&start);
	status = te_channel();
	if (first)
		channel = status;
	pthread_barrier_wait(&opened);
	if (status >= 0)
		status = te_sync(te_meet(channel, THREADS, te_nothing()), NULL);
	if (status)
		errx(1, "%s", te_strerror(status));
	return NULL;
}

int main(void)
{
	pthread_t threads[THREADS];

	signal(SIGCHLD, count_signal);
	pthread_barrier_init(&start, NULL, THREADS);
	pthread_barrier_init(&opened, NULL, THREADS);
	for (int i = 0; i < THREADS; i++)
		if (pthread_create(&threads[i], NULL, meet, i ? NULL : threads))
			errx(1, "no thread");
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	printf("%d threads met, %d children, %d signals\n", THREADS,
	       waitpid(-1, NULL, WNOHANG | __WALL) >= 0, signals);
	return 0;
}
