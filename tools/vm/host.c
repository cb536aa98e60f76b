// SPDX-License-Identifier: MIT
/*
 * Usage: host STATUS-FILE PATIENCE pipes|merged|terminal QEMU ARG...
 *
 * The host's end of the port: start QEMU with the port as its descriptor 3,
 * and relay our standard streams. The command's status goes to STATUS-FILE.
 * A guest that is silent for PATIENCE seconds hangs, and is ended.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>

#include "frame.h"

#define QEMU_PORT_FD 3

enum {
	PORT,
	INPUT,
	RESIZE,
	QEMU,
	NR_FDS
};

/* A descriptor of -1 is one that we do not wait for at present. */
static struct pollfd fds[NR_FDS];
static struct termios saved_termios;

static void start_qemu(char **argv)
{
	int ends[2];
	pid_t pid;

	if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends))
		err(EXIT_RUNNER, "socketpair");
	pid = fork();
	if (pid < 0)
		err(EXIT_RUNNER, "fork");
	if (!pid) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		setsid();
		dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
		dup2(STDERR_FILENO, STDOUT_FILENO);
		dup2(ends[1], QEMU_PORT_FD);
		closefrom(QEMU_PORT_FD + 1);
		execvp(argv[0], argv);
		err(EXIT_RUNNER, "%s", argv[0]);
	}
	close(ends[1]);
	fds[PORT].fd = ends[0];
	fds[QEMU].fd = syscall(SYS_pidfd_open, pid, 0);
	if (fds[QEMU].fd < 0)
		err(EXIT_RUNNER, "pidfd_open");
}

static void restore_terminal(void)
{
	tcsetattr(STDIN_FILENO, TCSADRAIN, &saved_termios);
}

static void take_terminal(void)
{
	struct termios raw;
	sigset_t winch;

	if (tcgetattr(STDIN_FILENO, &saved_termios))
		err(EXIT_RUNNER, "standard input");
	raw = saved_termios;
	cfmakeraw(&raw);
	atexit(restore_terminal);
	tcsetattr(STDIN_FILENO, TCSADRAIN, &raw);

	sigemptyset(&winch);
	sigaddset(&winch, SIGWINCH);
	sigprocmask(SIG_BLOCK, &winch, NULL);
	fds[RESIZE].fd = signalfd(-1, &winch, 0);
	raise(SIGWINCH);
}

static void relay_resize(void)
{
	struct signalfd_siginfo info;
	struct winsize size;

	if (read(fds[RESIZE].fd, &info, sizeof(info)) > 0 &&
	    !ioctl(STDIN_FILENO, TIOCGWINSZ, &size))
		frame_send(fds[PORT].fd, FRAME_WINSIZE, &size, sizeof(size));
}

static void relay_input(void)
{
	struct frame frame;
	ssize_t n = read(STDIN_FILENO, frame.data, sizeof(frame.data));

	if (n < 0 && errno == EAGAIN)
		return;
	frame_send(fds[PORT].fd, FRAME_STDIN, frame.data, n < 0 ? 0 : n);
	fds[INPUT].fd = -1;
}

static void relay_output(int fd, const struct frame *frame)
{
	unsigned char stream = frame->type;

	if (write_all(fd, frame->data, frame->len))
		return;
	if (errno != EPIPE)
		err(EXIT_RUNNER, "writing the command's output");
	frame_send(fds[PORT].fd, FRAME_CLOSE, &stream, 1);
}

static void record_status(const char *path, int status)
{
	FILE *file = fopen(path, "w");

	if (!file || fprintf(file, "%d\n", status) < 0 || fclose(file))
		err(EXIT_RUNNER, "%s", path);
}

/* Closing the port tells the guest that it may power off. */
static void close_port(void)
{
	close(fds[PORT].fd);
	fds[PORT].fd = -1;
	fds[INPUT].fd = -1;
}

static void from_guest(const char *status_file, bool terminal)
{
	struct frame frame;

	if (!frame_recv(fds[PORT].fd, &frame)) {
		close_port();
		return;
	}
	switch (frame.type) {
	case FRAME_STDOUT:
		relay_output(STDOUT_FILENO, &frame);
		break;
	case FRAME_STDERR:
		relay_output(STDERR_FILENO, &frame);
		break;
	case FRAME_WANT_STDIN:
		/* Not earlier, so that ^C can interrupt the boot. */
		if (terminal && fds[RESIZE].fd < 0)
			take_terminal();
		fds[INPUT].fd = STDIN_FILENO;
		break;
	case FRAME_EXIT:
		record_status(status_file, frame.data[0]);
		close_port();
		break;
	}
}

int main(int argc, char **argv)
{
	int patience;

	program_invocation_short_name = "tools/vm/run";
	if (argc < 5)
		errx(EXIT_RUNNER, "the relay lacks arguments");
	patience = atoi(argv[2]);
	for (int i = 0; i < NR_FDS; i++)
		fds[i] = (struct pollfd){ .fd = -1, .events = POLLIN };

	/* However the runner ends, we follow it and QEMU follows us. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	start_qemu(argv + 4);
	signal(SIGPIPE, SIG_IGN);
	/* In the background of a terminal, input ends instead of stopping us. */
	signal(SIGTTIN, SIG_IGN);

	while (fds[PORT].fd >= 0 || !fds[QEMU].revents) {
		if (!poll(fds, NR_FDS, patience * 1000))
			errx(EXIT_RUNNER, "the guest hangs: silent for %d s",
			     patience);
		if (fds[RESIZE].revents)
			relay_resize();
		if (fds[INPUT].revents)
			relay_input();
		if (fds[PORT].revents)
			from_guest(argv[1], !strcmp(argv[3], "terminal"));
	}
	return 0;
}
