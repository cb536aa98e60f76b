// SPDX-License-Identifier: GPL-2.0
/*
 * The engine of a test. With $TH_BROKER, which names a te-broker, each test has a broker of
 * its own. Without it a test can reach none, so whatever passes has used the module.
 */
#include <err.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>

#include "internal.h"

static struct sockaddr_un address = { .sun_family = AF_UNIX };
static char folder[sizeof(address.sun_path) - 16];
static pid_t broker;

bool th_on_broker(void)
{
	const char *program = getenv("TH_BROKER");

	return program && *program;
}

static bool listens(void)
{
	int fd = socket(AF_UNIX, SOCK_SEQPACKET, 0);
	bool connected =
		!connect(fd, (struct sockaddr *)&address, sizeof(address));

	close(fd);
	return connected;
}

void th_start_engine(int output)
{
	const char *program = getenv("TH_BROKER");
	char pid[16];

	setenv("TE_BROKER", "off", 1);
	if (!program || !*program)
		return;
	snprintf(folder, sizeof(folder), "%s/te-broker.XXXXXX",
		 getenv("TMPDIR") ?: "/tmp");
	if (!mkdtemp(folder) || chmod(folder, 0755))
		err(1, "%s", folder);
	sprintf(address.sun_path, "%s/socket", folder);
	broker = fork();
	if (!broker) {
		dup2(output, STDERR_FILENO);
		closefrom(STDERR_FILENO + 1);
		execl(program, "te-broker", "--socket", address.sun_path, NULL);
		err(1, "%s", program);
	}
	while (!listens()) {
		if (broker < 0 || waitpid(broker, NULL, WNOHANG))
			errx(1, "%s did not start", program);
		usleep(1000);
	}
	sprintf(pid, "%d", broker);
	setenv("TE_BROKER", address.sun_path, 1);
	setenv("TH_BROKER_PID", pid, 1);
}

const char *th_stop_engine(void)
{
	int status = 0;

	if (!th_on_broker())
		return NULL;
	/* In this order: SIGCONT would undo the stop with which its leak check begins. */
	kill(broker, SIGCONT);
	kill(broker, SIGTERM);
	TEMP_FAILURE_RETRY(waitpid(broker, &status, 0));
	/* A test may kill its broker. */
	if (status && status != SIGKILL) {
		printf("# the broker ended with wait status %#x\n", status);
		th_verdict->failed = true;
	}
	return folder;
}
