// SPDX-License-Identifier: MIT
/*
 * Usage: guest PORT DIR ARGV ENVIRON pipes|merged|terminal
 *
 * The guest's end of the port: run the command in DIR and relay its streams.
 * ARGV and ENVIRON are files of NUL-terminated strings.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "frame.h"

enum {
	IN,
	OUT,
	ERR,
	PORT,
	CHILD,
	NR_FDS
};

static int fds[NR_FDS] = { -1, -1, -1, -1, -1 };

/* Input that the command has yet to take. */
static struct frame input;
static size_t input_done;

static char **read_strings(const char *path)
{
	FILE *file = fopen(path, "re");
	char **strings = NULL;
	size_t n = 0, size;

	if (!file)
		err(1, "%s", path);
	do {
		strings = reallocarray(strings, n + 1, sizeof(*strings));
		if (!strings)
			err(1, "%s", path);
		strings[n] = NULL;
	} while (getdelim(&strings[n++], &size, '\0', file) > 0);
	free(strings[n - 1]);
	strings[n - 1] = NULL;
	fclose(file);
	return strings;
}

static void open_pipes(int theirs[3])
{
	for (int i = IN; i <= ERR; i++) {
		int ends[2];

		/* The mode lets any user open /dev/stdout. */
		if (pipe2(ends, O_CLOEXEC) || fchmod(ends[0], 0666))
			err(1, "pipe");
		fds[i] = ends[i == IN];
		theirs[i] = ends[i != IN];
	}
}

static void open_terminal(int theirs[3])
{
	if (openpty(&fds[IN], &theirs[IN], NULL, NULL, NULL))
		err(1, "openpty");
	fds[OUT] = dup(fds[IN]);
	theirs[OUT] = dup(theirs[IN]);
	theirs[ERR] = dup(theirs[IN]);
}

static pid_t start(const char *dir, const char *args, const char *env,
		   const char *streams)
{
	bool terminal = !strcmp(streams, "terminal");
	int theirs[3];
	char **argv;
	pid_t pid;

	(terminal ? open_terminal : open_pipes)(theirs);
	pid = fork();
	if (pid < 0)
		err(1, "fork");
	if (pid) {
		for (int i = IN; i <= ERR; i++) {
			close(theirs[i]);
			fcntl(fds[i], F_SETFL, O_NONBLOCK);
		}
		return pid;
	}

	setsid();
	for (int i = IN; i <= ERR; i++)
		dup2(theirs[i], i);
	if (!strcmp(streams, "merged"))
		dup2(OUT, ERR);
	closefrom(ERR + 1);
	if (terminal)
		ioctl(IN, TIOCSCTTY, 0);
	argv = read_strings(args);
	environ = read_strings(env);
	program_invocation_short_name = "tools/vm/run";
	if (chdir(dir))
		err(EXIT_RUNNER, "%s", dir);
	if (!argv[0])
		errx(EXIT_RUNNER, "no command");
	execvp(argv[0], argv);
	err(errno == ENOENT ? 127 : 126, "%s", argv[0]);
}

static void to_host(enum frame_type type, const void *data, size_t len)
{
	if (!frame_send(fds[PORT], type, data, len))
		err(1, "writing to the host");
}

static void close_stream(int i)
{
	close(fds[i]);
	fds[i] = -1;
}

static bool relay_output(int i)
{
	unsigned char buf[sizeof(input.data)];
	ssize_t n = read(fds[i], buf, sizeof(buf));

	if (n > 0)
		to_host(i == OUT ? FRAME_STDOUT : FRAME_STDERR, buf, n);
	else if (!n || errno != EAGAIN)
		close_stream(i);
	return n > 0;
}

static void relay_input(void)
{
	ssize_t n;

	n = write(fds[IN], input.data + input_done, input.len - input_done);
	if (n < 0) {
		if (errno != EAGAIN)
			close_stream(IN);
		return;
	}
	input_done += n;
	if (input_done == input.len)
		to_host(FRAME_WANT_STDIN, NULL, 0);
}

static void from_host(void)
{
	struct frame frame;

	if (!frame_recv(fds[PORT], &frame))
		errx(1, "the host is gone");
	if (frame.type == FRAME_WINSIZE) {
		ioctl(fds[IN], TIOCSWINSZ, frame.data);
	} else if (frame.type == FRAME_CLOSE) {
		close_stream(frame.data[0] == FRAME_STDOUT ? OUT : ERR);
	} else if (frame.len) {
		input = frame;
		input_done = 0;
	} else {
		close_stream(IN);
	}
}

static void relay_until_exit(void)
{
	struct pollfd pfds[NR_FDS];

	to_host(FRAME_WANT_STDIN, NULL, 0);
	do {
		for (int i = 0; i < NR_FDS; i++)
			pfds[i] = (struct pollfd){ fds[i], POLLIN, 0 };
		pfds[IN].events = POLLOUT;
		if (input_done == input.len)
			pfds[IN].fd = -1;

		if (!poll(pfds, NR_FDS, HEARTBEAT_MS))
			to_host(FRAME_HEARTBEAT, NULL, 0);
		if (pfds[IN].revents)
			relay_input();
		for (int i = OUT; i <= ERR; i++)
			if (pfds[i].revents)
				relay_output(i);
		if (pfds[PORT].revents)
			from_host();
	} while (!pfds[CHILD].revents);
}

int main(int argc, char **argv)
{
	unsigned char status;
	int wstatus;
	pid_t pid;

	if (argc != 6)
		errx(1,
		     "usage: guest PORT DIR ARGV ENVIRON pipes|merged|terminal");
	fds[PORT] = open(argv[1], O_RDWR | O_CLOEXEC);
	if (fds[PORT] < 0)
		err(1, "%s", argv[1]);
	pid = start(argv[2], argv[3], argv[4], argv[5]);
	signal(SIGPIPE, SIG_IGN);
	fds[CHILD] = syscall(SYS_pidfd_open, pid, 0);
	if (fds[CHILD] < 0)
		err(1, "pidfd_open");

	relay_until_exit();
	if (waitpid(pid, &wstatus, 0) < 0)
		err(1, "waitpid");

	/* What the command left running would hold the pipes and the module. */
	kill(-1, SIGKILL);
	for (int i = OUT; i <= ERR; i++)
		while (relay_output(i))
			;
	status = WIFEXITED(wstatus) ? WEXITSTATUS(wstatus) :
				      128 + WTERMSIG(wstatus);
	to_host(FRAME_EXIT, &status, 1);

	/* Powering off before the host has read it all would lose the rest. */
	while (frame_recv(fds[PORT], &input))
		;
	return 0;
}
