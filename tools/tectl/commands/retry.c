// SPDX-License-Identifier: MIT
/*
 * serve --tries. A child takes the lease and then becomes the command, so the engine itself
 * settles the message or puts it back, whatever becomes of the server. A message that has
 * failed too often is noticed by whoever leases it next.
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "io/kernel.h"
#include "io/message.h"
#include "retry.h"

/* What a child tells the server. One that ends in an error says nothing. */
enum news {
	NEWS_ERROR,
	NEWS_RUNNING,
	NEWS_NO_MESSAGE,
	NEWS_STOPPED,
};

static void give_up(const struct retry *retry, te_value message)
{
	char *path;
	int err;

	if (!save_in_file(message, &path))
		die(EX_IOERR,
		    "a message has failed %u time%s, and stays on '%s': cannot write %s: %s",
		    message.aux, message.aux == 1 ? "" : "s", retry->path,
		    path ?: "a file", explain(errno));
	complain("a message on '%s' has failed %u time%s, and is saved in %s",
		 retry->path, message.aux, message.aux == 1 ? "" : "s", path);
	free(path);
	err = te_sync(te_give(retry->channel, TE_ANY_SLOT), NULL);
	if (err)
		die_te(err);
}

static enum news lease_message(const struct retry *retry, te_value *message)
{
	for (;;) {
		te_event *stop = te_seq(te_ready(retry->stop, POLLIN),
					te_fail(te_nothing()));
		int err =
			try_commit(te_prefer(stop, te_recv_with(retry->channel,
								TE_RECV_LEASE)),
				   message);

		if (err == TE_FAILED)
			return NEWS_STOPPED;
		if (err == -ETIMEDOUT)
			return NEWS_NO_MESSAGE;
		if (err)
			die_te(err);
		if (message->aux < retry->tries)
			return NEWS_RUNNING;
		give_up(retry, *message);
		te_value_free(message);
	}
}

static void prepare_command(te_value message)
{
	int input = file_with(message);
	char try[16];

	if (input < 0 || dup2(input, STDIN_FILENO) < 0)
		die_errno("give the command its input");
	snprintf(try, sizeof(try), "%u", message.aux + 1);
	export("TE_TRY", try);
	prctl(PR_SET_PDEATHSIG, 0);
	signal(SIGTERM, SIG_DFL);
	signal(SIGPIPE, SIG_IGN);
}

static __noreturn void be_worker(const struct retry *retry, pid_t server,
				 int report)
{
	struct sigaction on_pipe;
	te_value message;
	char news;

	/* Until it has a message, it stops with the server. */
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	if (getppid() != server)
		exit(0);
	sigaction(SIGPIPE, NULL, &on_pipe);
	news = lease_message(retry, &message);
	if (news == NEWS_RUNNING)
		prepare_command(message);
	write_all(report, &news, 1);
	if (news != NEWS_RUNNING)
		exit(0);
	sigaction(SIGPIPE, &on_pipe, NULL);
	exec_program(retry->program);
}

/* Waits for the child @pid, or for any with -1. Returns its status as a shell would. */
static int reap(pid_t pid)
{
	siginfo_t child;

	if (waitid(pid < 0 ? P_ALL : P_PID, pid, &child, WEXITED | WNOWAIT))
		die_errno("wait for the command");
	/* Before Linux 6.15, a broker can learn a status only until it is collected. */
	te_poll(te_never(), NULL);
	waitpid(child.si_pid, NULL, 0);
	return child.si_status + (child.si_code == CLD_EXITED ? 0 : 128);
}

/* Unless the worker runs the command, it has ended with *@status when this returns. */
static enum news start_worker(const struct retry *retry, int *status)
{
	pid_t server = getpid(), pid = -1;
	char news = NEWS_ERROR;
	int report[2];

	if (!pipe2(report, O_CLOEXEC))
		pid = fork();
	if (pid < 0)
		die_errno("start the command");
	if (!pid)
		be_worker(retry, server, report[1]);
	close(report[1]);
	if (read(report[0], &news, 1) != 1 || news != NEWS_RUNNING)
		*status = reap(pid);
	close(report[0]);
	return news;
}

int serve_with_tries(const struct retry *retry)
{
	enum news news = NEWS_RUNNING;
	long running = 0;
	int status = 0;

	while (news == NEWS_RUNNING || running) {
		if (news == NEWS_RUNNING && running < retry->jobs) {
			news = start_worker(retry, &status);
			running += news == NEWS_RUNNING;
			/* Whoever has killed an idle worker did not mean the server. */
			if (news == NEWS_ERROR && status > 128)
				news = NEWS_RUNNING;
			continue;
		}
		running--;
		/* A failure has put a message back, so there is one again. */
		if (reap(-1) && news == NEWS_NO_MESSAGE)
			news = NEWS_RUNNING;
	}
	return news == NEWS_NO_MESSAGE ? patience.status : status;
}
