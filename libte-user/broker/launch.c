// SPDX-License-Identifier: MIT
/*
 * Any number of processes may start a broker at once. Each broker closes its standard
 * error once it listens or has found that another does, and says there why if it cannot.
 */

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../refusal.h"
#include "home.h"
#include "launch.h"

#define STACK_SIZE (64 << 10)

/* Shared with the two children, each of which runs while its parent is suspended. */
struct launch {
	char path[PATH_MAX];
	int output;
	int error;
	_Alignas(16) char stacks[2][STACK_SIZE];
};

/* The sanitizers know nothing of the children's stacks. */
#define IN_CHILD __attribute__((no_sanitize_address))

IN_CHILD static int become_broker(void *data)
{
	struct launch *launch = data;
	char *argv[] = { launch->path, "--detach", NULL }, *env[] = { NULL };

	if (dup2(launch->output, STDERR_FILENO) >= 0 &&
	    !fcntl(STDERR_FILENO, F_SETFD, 0))
		execve(launch->path, argv, env);
	launch->error = errno;
	return 1;
}

IN_CHILD static int leave_an_orphan(void *data)
{
	struct launch *launch = data;

	if (clone(become_broker, launch->stacks[1] + STACK_SIZE,
		  CLONE_VM | CLONE_VFORK | SIGCHLD, launch) < 0)
		launch->error = errno;
	return 0;
}

/*
 * The program must notice nothing. So this is no fork(), which would run its handlers and
 * copy its memory, and the child sends no SIGCHLD and is hidden from its wait().
 */
static void spawn(struct launch *launch)
{
	sigset_t all, old;
	pid_t child;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	child = clone(leave_an_orphan, launch->stacks[0] + STACK_SIZE,
		      CLONE_VM | CLONE_VFORK, launch);
	if (child < 0)
		launch->error = errno;
	else
		waitpid(child, NULL, __WCLONE);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
}

static int run_broker(struct launch *launch)
{
	char complaint[256];
	int output[2];
	ssize_t len;

	if (!te_broker_locate(launch->path))
		return te_refuse(
			"the te module is not loaded, and te-broker is neither where it was installed nor on the path: install it, or run 'sudo modprobe te'");
	if (pipe2(output, O_CLOEXEC))
		return -errno;
	launch->output = output[1];
	launch->error = 0;
	spawn(launch);
	close(output[1]);
	len = TEMP_FAILURE_RETRY(read(output[0], complaint, sizeof(complaint)));
	close(output[0]);

	if (launch->error)
		return te_refuse("cannot start %s: %s", launch->path,
				 strerror(launch->error));
	if (len > 0)
		return te_refuse("%.*s",
				 (int)len - (complaint[len - 1] == '\n'),
				 complaint);
	return 0;
}

static int start_broker(void)
{
	struct launch *launch = malloc(sizeof(*launch));
	int err = launch ? run_broker(launch) : -ENOMEM;

	free(launch);
	return err;
}

/* Passes @fd on if it is an error, or if a process of this user listens. */
static int if_own(int fd)
{
	struct ucred peer;
	socklen_t len = sizeof(peer);

	if (fd < 0 || (!getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &len) &&
		       peer.uid == geteuid()))
		return fd;
	close(fd);
	return -ECONNREFUSED;
}

static bool is_shortage(int err)
{
	return err == -EMFILE || err == -ENFILE || err == -ENOMEM;
}

static int dial_home(const struct home *home)
{
	int fd = te_home_check(home);

	if (fd == -EPERM)
		return te_refuse(
			"%s is not a folder of this user's with mode 0700, so no broker there is trusted: remove it, or name another broker with TE_BROKER=SOCKET",
			home->folder);
	if (!fd)
		fd = if_own(te_dial_path(home->socket, 0));
	/* Anybody may listen at the spare address, and never accept. */
	if (fd < 0 && !is_shortage(fd) && home->spare_len) {
		fd = if_own(
			te_dial(&home->spare, home->spare_len, SOCK_NONBLOCK));
		if (fd >= 0)
			fcntl(fd, F_SETFL, 0);
	}
	return fd >= 0 || is_shortage(fd) ? fd : -EAGAIN;
}

int te_broker_dial(void)
{
	const char *setting = te_broker_setting();
	struct home home;
	int fd;

	if (setting) {
		fd = te_dial_path(setting, 0);
		if (fd >= 0 || is_shortage(fd))
			return fd;
		return te_refuse(
			"cannot reach the broker at %s, which TE_BROKER names: %s; run 'te-broker --socket' there, or unset the variable",
			setting, strerror(-fd));
	}
	te_home_find(&home);
	fd = dial_home(&home);
	return fd == -EAGAIN ? start_broker() ?: dial_home(&home) : fd;
}
