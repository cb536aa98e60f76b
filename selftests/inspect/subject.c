// SPDX-License-Identifier: GPL-2.0
/*
 * Processes to look at, in states that tectl alone does not get into:
 *
 *	subject hold POOL [POOL]	takes the first, then on USR1 the second
 *	subject threads POOL		one thread holds it, another waits for it
 *	subject queue POOL		holds it, and waits for it in a queue
 *	subject mute CHANNEL		receives, into a continuation that never answers
 *	subject relay CHANNEL CHANNEL	receives, and its continuation sends
 *	subject loop send|recv CHANNEL	goes round for ever without a way out
 *	subject anonymous		receives on an anonymous channel
 *	subject chain COUNT		forwards from c0 to c1, from c1 to c2...
 *	subject churn COUNT		commits so many times, alone
 */
#include <err.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <te.h>
#include <unistd.h>

static int must(int result)
{
	if (result < 0)
		errx(1, "%s", te_strerror(result));
	return result;
}

static int channel(const char *path)
{
	return must(te_channel_open(path, TE_RECV | TE_SEND));
}

static te_event *lock(const char *path)
{
	return te_take(must(te_pool_open(path, 0, 0, NULL)), 1);
}

static void *take(void *path)
{
	must(te_sync(lock(path), NULL));
	return NULL;
}

static void hold(char **args)
{
	sigset_t usr1;

	sigemptyset(&usr1);
	sigaddset(&usr1, SIGUSR1);
	sigprocmask(SIG_BLOCK, &usr1, NULL);
	take(args[0]);
	if (args[1] && sigwaitinfo(&usr1, NULL) > 0)
		take(args[1]);
	pause();
}

static void threads(char **args)
{
	pthread_t thread;

	take(args[0]);
	pthread_create(&thread, NULL, take, args[0]);
	pause();
}

static void queue(char **args)
{
	struct te_completion done;
	te_queue *syncs;

	take(args[0]);
	must(te_queue_new(&syncs));
	te_queue_start(syncs, lock(args[0]), TE_NO_DEADLINE, NULL);
	must(te_queue_next(syncs, &done));
	pause();
}

static te_event *hang(te_value value, const void *env)
{
	(void)value;
	(void)env;
	pause();
	return te_never();
}

static void mute(char **args)
{
	must(te_sync(te_then(te_recv(channel(args[0])), hang, NULL, 0), NULL));
}

static te_event *forward(te_value value, const void *env)
{
	return te_send(*(const int *)env, value);
}

static void relay(char **args)
{
	int from = channel(args[0]), to = channel(args[1]);

	must(te_sync(te_then(te_recv(from), forward, TE_ENV(to)), NULL));
}

static te_event *step;

static te_event *again(te_value value, const void *env)
{
	(void)value;
	(void)env;
	return te_then(te_ref(step), again, NULL, 0);
}

static void loop(char **args)
{
	int fd = channel(args[1]);

	step = !strcmp(args[0], "send") ? te_send(fd, te_nothing()) :
					  te_recv(fd);
	for (;;)
		te_sync(again(te_nothing(), NULL), NULL);
}

static void anonymous(char **args)
{
	(void)args;
	must(te_sync(te_recv(te_channel()), NULL));
}

static int numbered(long n)
{
	char path[32];

	snprintf(path, sizeof(path), "c%ld", n);
	return channel(path);
}

static void chain(char **args)
{
	for (long i = strtol(args[0], NULL, 10); i--;)
		if (!fork())
			_exit(!!te_sync(
				te_seq(te_recv(numbered(i)),
				       te_send(numbered(i + 1), te_current())),
				NULL));
	pause();
}

static void churn(char **args)
{
	for (long i = strtol(args[0], NULL, 10); i--;)
		must(te_sync(te_always(te_nothing()), NULL));
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(char **args);
	} roles[] = {
		{ "hold", hold },	    { "threads", threads },
		{ "queue", queue },	    { "mute", mute },
		{ "relay", relay },	    { "loop", loop },
		{ "anonymous", anonymous }, { "chain", chain },
		{ "churn", churn },
	};

	for (size_t i = 0; argc > 1 && i < sizeof(roles) / sizeof(*roles);
	     i++) {
		if (!strcmp(argv[1], roles[i].name)) {
			roles[i].run(argv + 2);
			return 0;
		}
	}
	errx(2, "unknown role");
}
