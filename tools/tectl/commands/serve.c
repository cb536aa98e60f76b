// SPDX-License-Identifier: MIT
/*
 * The server's side of what call.c describes. Only the server's own process holds
 * a reply channel, which is why it uses threads: its death is then a hang-up for
 * every caller, whatever its commands do.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <sys/wait.h>
#include <unistd.h>

#include "io/kernel.h"
#include "io/message.h"
#include "io/program.h"
#include "commands.h"
#include "retry.h"

#define CHUNK_SIZE 65536

/* The reply channel, a context, the input and both ends of the output's pipe. */
#define FDS_PER_JOB 5
#define SPARE_FDS 32

static struct {
	struct program program;
	sem_t free_jobs;
	int stop;
} server;

struct job {
	te_value request;
	/* Negative for a plain message, whose sender waits for nothing. */
	int reply;
};

static bool send_reply(int channel, te_value reply)
{
	return !sync_with_peer(channel, te_send(channel, reply), NULL);
}

static pid_t start_command(te_value request, int output)
{
	int input = file_with(request);
	pid_t pid;

	if (input < 0)
		return -1;
	pid = fork();
	if (!pid) {
		signal(SIGTERM, SIG_DFL);
		if (dup2(input, STDIN_FILENO) < 0 ||
		    (output >= 0 && dup2(output, STDOUT_FILENO) < 0))
			die_errno("redirect the command");
		exec_program(&server.program);
	}
	close(input);
	return pid;
}

/* If the caller goes, the command finds its pipe broken, as in any pipeline. */
static bool relay(int output, int channel)
{
	size_t size = MIN(CHUNK_SIZE, limits()->max_message);
	char chunk[CHUNK_SIZE];
	ssize_t len;

	while ((len = read(output, chunk, size)) > 0)
		if (!send_reply(channel, te_borrow(chunk, len)))
			return false;
	return !len;
}

static int await_command(pid_t pid)
{
	int status;

	if (pid < 0 || waitpid(pid, &status, 0) < 0)
		return EX_OSERR;
	return WIFSIGNALED(status) ? 128 + WTERMSIG(status) :
				     WEXITSTATUS(status);
}

static void answer(const struct job *job)
{
	int output[2] = { -1, -1 }, status;
	bool replying = job->reply >= 0;
	pid_t pid = -1;

	if (!replying || !pipe2(output, O_CLOEXEC))
		pid = start_command(job->request, output[1]);
	if (pid < 0) {
		complain("cannot start '%s': %s", server.program.argv[0],
			 explain(errno));
		save_message(job->request);
	}
	if (output[0] >= 0) {
		close(output[1]);
		replying = relay(output[0], job->reply);
		close(output[0]);
	}
	status = await_command(pid);
	if (replying && send_reply(job->reply, te_nothing()))
		send_reply(job->reply, te_int(status));
}

static void *run_job(void *arg)
{
	struct job *job = arg;

	answer(job);
	if (job->reply >= 0)
		close(job->reply);
	te_value_free(&job->request);
	free(job);
	sem_post(&server.free_jobs);
	return NULL;
}

static void start_job(struct job *job)
{
	pthread_t thread;

	job->reply = -1;
	for (unsigned int i = 0; i < job->request.nr_fds; i++) {
		if (job->reply >= 0)
			close(job->reply);
		job->reply = te_keep_fd(job->request, i);
	}
	/* The request is accepted, so it is served even with no thread to spare. */
	if (pthread_create(&thread, NULL, run_job, job))
		run_job(job);
	else
		pthread_detach(thread);
}

static void wait_for_free_job(void)
{
	while (sem_wait(&server.free_jobs))
		;
}

/* Returns TE_FAILED after SIGTERM, or an error of try_commit(). */
static int accept_requests(int channel)
{
	te_event *next = te_prefer(te_seq(te_ready(server.stop, POLLIN),
					  te_fail(te_nothing())),
				   te_recv_with(channel, TE_RECV_FDS));

	for (;;) {
		struct job *job = must(calloc(1, sizeof(*job)));
		int err;

		wait_for_free_job();
		err = try_commit(te_ref(next), &job->request);
		if (!err) {
			start_job(job);
			continue;
		}
		sem_post(&server.free_jobs);
		te_value_free(&job->request);
		free(job);
		te_unref(next);
		return err;
	}
}

static void request_stop(int number)
{
	int saved = errno;

	(void)number;
	eventfd_write(server.stop, 1);
	errno = saved;
}

static void prepare_server(long jobs)
{
	struct sigaction stop = { .sa_handler = request_stop,
				  .sa_flags = SA_RESTART };
	long max_fds = sysconf(_SC_OPEN_MAX);

	if (jobs > 1 && jobs > (max_fds - SPARE_FDS) / FDS_PER_JOB)
		die(EX_DATAERR,
		    "-j %ld needs more than the limit of %ld open files; lower it, or raise the limit with 'ulimit -n'",
		    jobs, max_fds);
	/* Threads will only read what this first call stores. */
	limits();
	server.stop = eventfd(0, EFD_CLOEXEC);
	if (server.stop < 0)
		die_errno("start the server");
	sem_init(&server.free_jobs, 0, jobs);
	sigaction(SIGTERM, &stop, NULL);
	/* If it came ignored, the commands' statuses would be thrown away. */
	signal(SIGCHLD, SIG_DFL);
}

/* A request must not be accepted by a server that could never run it. */
static void check_descriptors(long jobs)
{
	long count = jobs * FDS_PER_JOB;
	int *fds = new_array(count, sizeof(*fds));

	for (long i = 0; i < count; i++) {
		fds[i] = dup(server.stop);
		if (fds[i] < 0)
			die_errno("start the server");
	}
	while (count--)
		close(fds[count]);
	free(fds);
}

static int run_serve(int argc, char **argv)
{
	int channel, err;
	long jobs = 1, tries = 0;

	for (int key; (key = next_option(argc, argv));) {
		if (key == 'j')
			jobs = integer_arg("-j", optarg, 1, INT_MAX);
		else
			tries = integer_arg("--tries", optarg, 1, INT_MAX);
	}
	expect_arg_before_command(argc, argv, "a channel");
	server.program = program_after_dashes(argv + optind + 1);
	prepare_server(jobs);
	channel = open_channel(argv[optind], TE_RECV);
	if (tries)
		return serve_with_tries(
			&(struct retry){ &server.program, argv[optind], channel,
					 server.stop, jobs, tries });
	check_descriptors(jobs);

	err = accept_requests(channel);
	while (jobs--)
		wait_for_free_job();
	if (err == -ETIMEDOUT)
		return patience.status;
	if (err < 0)
		die_te(err);
	return 0;
}

static const struct opt serve_options[] = {
	{ 'j', "jobs", "N", "serve up to N requests at a time, not one" },
	{ OPT_LONG, "tries", "N",
	  "lease posted messages, and try each up to N times" },
	{ 0 },
};

const struct command cmd_serve = {
	.name = "serve",
	.summary = "run a command for each request on a channel",
	.usage = "[OPTION...] CHAN -- COMMAND...",
	.about =
		"Run COMMAND for each request, with the request as its standard input. Its\n"
		"output and status go to 'tectl call'; after a plain 'tectl send' the output\n"
		"appears here. On SIGTERM, or when -n or -w finds no next request, finish the\n"
		"requests that were accepted and exit.\n"
		"\n"
		"With --tries it takes only what 'tectl post' has queued. Unless COMMAND exits\n"
		"with 0, the message is delivered again, and $TE_TRY counts from 1. After the\n"
		"Nth failure the message is saved in a file.\n",
	.examples = "  tectl serve -j 4 upper -- tr a-z A-Z\n"
		    "  tectl serve --tries 3 jobs -- sh\n",
	.options = serve_options,
	.waits = true,
	.ordered = true,
	.run = run_serve,
};
