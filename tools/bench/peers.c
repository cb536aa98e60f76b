// SPDX-License-Identifier: MIT
/*
 * Baselines that are programs of their own, in peers/, so that te-bench builds
 * without their packages. Such a peer checks its own results, and writes one byte
 * to its standard output after each batch of operations.
 */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <unistd.h>

#include "bench.h"

#define ROUDI "/usr/bin/iox-roudi"
#define ROUDI_CONFIG "/tmp/roudi.toml"
#define ICEORYX_BATCH 256
/* Divided by the number of channels, this is the batch. */
#define GO_CASES_IN_A_BATCH 4096

#define TEXT(number) #number
#define AS_TEXT(macro) TEXT(macro)

/* Peers are built beside this program. Gives a descriptor, or -1 and errno. */
static int open_peer(const char *name)
{
	char self[PATH_MAX] = "", path[PATH_MAX];

	SYS(readlink("/proc/self/exe", self, sizeof(self) - 1));
	snprintf(path, sizeof(path), "%s/%s", dirname(self), name);
	return open(path, O_PATH | O_CLOEXEC);
}

static void become(int peer, char *const *argv, int output)
{
	SYS(dup2(output, STDOUT_FILENO));
	SYS(fexecve(peer, argv, environ));
}

/* Gives batches a second, and closes @ticks. */
static double count_batches(const int ticks[2], double seconds)
{
	double rate;

	if (team_counter(ANY_CPU)) {
		for (char tick;; team_count())
			CHECK(SYS(read(ticks[0], &tick, 1)) == 1);
	}
	rate = team_measure(seconds).total;
	close(ticks[0]);
	close(ticks[1]);
	return rate;
}

/* The work of choice(), between two goroutines of one process. */
double choice_go(int arg, double seconds)
{
	int peer = open_peer("go-choice"), batch = GO_CASES_IN_A_BATCH / arg,
	    ticks[2];
	char channels[16], size[16];

	if (peer < 0)
		return skip("go-choice, which `make bench` builds with Go",
			    errno);
	snprintf(channels, sizeof(channels), "%d", arg);
	snprintf(size, sizeof(size), "%d", batch);
	SYS(pipe(ticks));
	if (team_member(ANY_CPU))
		become(peer, (char *[]){ "go-choice", channels, size, NULL },
		       ticks[1]);
	close(peer);
	return batch * count_batches(ticks, seconds);
}

/*
 * iceoryx needs its daemon, RouDi, whose files have fixed names. With mounts of
 * its own it meets no other RouDi, and leaves nothing behind. It stores its pid
 * in @outcome, or a negative errno.
 */
static void run_roudi(pid_t *outcome)
{
	static const char config[] =
		"[general]\nversion = 1\n[[segment]]\n"
		"[[segment.mempool]]\nsize = 128\ncount = 1000\n";
	bool failed = access(ROUDI, X_OK) || unshare(CLONE_NEWNS) ||
		      mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) ||
		      mount("tmpfs", "/tmp", "tmpfs", 0, NULL) ||
		      mount("tmpfs", "/dev/shm", "tmpfs", 0, NULL);

	*outcome = failed ? -errno : getpid();
	team_ready();
	if (failed)
		for (;;)
			pause();
	SYS(write(SYS(creat(ROUDI_CONFIG, 0600)), config, sizeof(config) - 1));
	/* It announces its memory at any log level. */
	SYS(dup2(SYS(open("/dev/null", O_WRONLY)), STDOUT_FILENO));
	SYS(dup2(STDOUT_FILENO, STDERR_FILENO));
	SYS(execl(ROUDI, ROUDI, "--log-level", "error", "--monitoring-mode",
		  "off", "--config-file", ROUDI_CONFIG, NULL));
}

static void join_roudi(pid_t roudi)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/ns/mnt", roudi);
	SYS(setns(SYS(open(path, O_RDONLY | O_CLOEXEC)), CLONE_NEWNS));
}

/* The work of pingpong(). Receivers poll if @arg, or else sleep in a WaitSet. */
double pingpong_iceoryx(int arg, double seconds)
{
	int peer = open_peer("iceoryx-pingpong"), ticks[2];
	pid_t *outcome, roudi;

	if (peer < 0)
		return skip(
			"iceoryx-pingpong, which `make bench` builds with iceoryx",
			errno);
	outcome = shared_memory(sizeof(*outcome));
	if (team_member(ANY_CPU))
		run_roudi(outcome);
	team_await(1);
	roudi = *outcome;
	munmap(outcome, sizeof(*outcome));
	if (roudi < 0) {
		team_end();
		close(peer);
		return skip(ROUDI " in a mount namespace", -roudi);
	}

	SYS(pipe(ticks));
	for (int cpu = 0; cpu < 2; cpu++) {
		if (!team_member(cpu))
			continue;
		join_roudi(roudi);
		become(peer,
		       (char *[]){ "iceoryx-pingpong", cpu ? "pong" : "ping",
				   arg ? "poll" : "wait",
				   AS_TEXT(ICEORYX_BATCH), NULL },
		       ticks[1]);
	}
	close(peer);
	return ICEORYX_BATCH * count_batches(ticks, seconds);
}
