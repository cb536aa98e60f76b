// SPDX-License-Identifier: MIT
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "team.h"

#define MAX_MEMBERS 1100
#define PATIENCE_S 120

enum phase {
	FORMING,
	WARMING,
	MEASURING,
	OVER,
	ENDING
};

struct counter {
	/* The last phase that it has seen, and when it first saw each. */
	atomic_int phase;
	uint64_t count[ENDING + 1];
	uint64_t ns[ENDING + 1];
	uint64_t children_ns[ENDING + 1];
};

/* The CPU time that a process has used, and when that was read. */
struct reading {
	uint64_t cpu_ns, ns;
};

static struct {
	atomic_int phase;
	atomic_int ready;
	struct counter counters[MAX_MEMBERS];
} * board;

static cpu_set_t allowed;
static pid_t parent, broker, members[MAX_MEMBERS];
static int nr_members, nr_counters;
static double load;
static volatile sig_atomic_t interrupted;

/* In a member. */
static struct counter *self;
static uint64_t count;
static int seen;

void die(const char *format, ...)
{
	bool member = parent && getpid() != parent;
	char message[512];
	va_list args;

	/* It has only noticed that its partner was killed first. */
	if (member && board->phase == ENDING)
		_exit(1);
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	fprintf(stderr, "te-bench: %s\n", message);
	if (member)
		_exit(1);
	if (nr_members)
		team_end();
	exit(1);
}

void die_errno(const char *what, int error)
{
	die("%s: %s", what, strerror(error));
}

void *shared_memory(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		die_errno("mmap", errno);
	return memory;
}

static void interrupt(int signal)
{
	interrupted = signal;
}

/* A broker's channel is a socket on which the broker listens. */
static pid_t find_broker(void)
{
	int channel = TRY(te_channel());
	struct ucred peer;
	socklen_t size = sizeof(peer);

	SYS(getsockopt(channel, SOL_SOCKET, SO_PEERCRED, &peer, &size));
	close(channel);
	if (!peer.pid || peer.pid == getpid())
		die("cannot read the broker's CPU time: run it in this pid namespace");
	return peer.pid;
}

void team_init(void)
{
	struct sigaction action = { .sa_handler = interrupt,
				    .sa_flags = SA_RESTART };

	board = shared_memory(sizeof(*board));
	parent = getpid();
	if (!te_require(1, TE_FEATURE_BROKER))
		broker = find_broker();
	SYS(sched_getaffinity(0, sizeof(allowed), &allowed));
	/* Leave through exit(), whose handlers remove files and semaphores. */
	SYS(sigaction(SIGINT, &action, NULL));
	SYS(sigaction(SIGTERM, &action, NULL));
}

int team_cpus(void)
{
	return CPU_COUNT(&allowed);
}

static void pin(int nth)
{
	cpu_set_t set;
	int cpu = 0;

	while (!CPU_ISSET(cpu, &allowed) || nth--)
		cpu++;
	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	SYS(sched_setaffinity(0, sizeof(set), &set));
}

bool team_member(int cpu)
{
	pid_t pid;

	CHECK(nr_members < MAX_MEMBERS && cpu < team_cpus());
	pid = SYS(fork());
	if (pid) {
		members[nr_members++] = pid;
		return false;
	}
	SYS(prctl(PR_SET_PDEATHSIG, SIGKILL));
	if (getppid() != parent)
		_exit(1);
	if (cpu != ANY_CPU)
		pin(cpu);
	return true;
}

bool team_counter(int cpu)
{
	self = &board->counters[nr_counters++];
	self->phase = FORMING;
	return team_member(cpu);
}

static uint64_t children_ns(void)
{
	struct rusage usage;

	SYS(getrusage(RUSAGE_CHILDREN, &usage));
	return (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * TE_SEC +
	       (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) * TE_USEC;
}

void team_count(void)
{
	int phase = atomic_load_explicit(&board->phase, memory_order_relaxed);

	count++;
	if (phase == seen)
		return;
	self->count[phase] = count;
	self->ns[phase] = te_now();
	self->children_ns[phase] = children_ns();
	self->phase = seen = phase;
}

bool team_measuring(void)
{
	return seen == MEASURING;
}

bool team_has_measured(void)
{
	return seen >= OVER;
}

void team_ready(void)
{
	board->ready++;
}

static void nap(double seconds)
{
	struct timespec time = { .tv_sec = (time_t)seconds };
	int status;

	time.tv_nsec = (long)((seconds - time.tv_sec) * 1e9);
	if (!interrupted)
		nanosleep(&time, NULL);
	if (interrupted)
		die("%s", strsignal(interrupted));

	pid_t pid = waitpid(-1, &status, WNOHANG);

	if (pid <= 0)
		return;
	/* Its number is free again, and must not be killed. */
	for (int i = 0; i < nr_members; i++)
		if (members[i] == pid)
			members[i] = members[--nr_members];
	if (WIFSIGNALED(status))
		die("a process died: %s", strsignal(WTERMSIG(status)));
	die("a process failed");
}

static void await(const atomic_int *value, int least)
{
	uint64_t deadline = te_now() + PATIENCE_S * TE_SEC;

	while (*value < least) {
		if (te_now() > deadline)
			die("a process got nowhere in %d seconds", PATIENCE_S);
		nap(0.005);
	}
}

void team_await(int nr)
{
	await(&board->ready, nr);
}

/* Sleep first, so that the polling falls outside the phase's time. */
static void run_phase(enum phase phase, double seconds)
{
	board->phase = phase;
	nap(seconds);
	for (int i = 0; i < nr_counters; i++)
		await(&board->counters[i].phase, phase);
}

/* Of a member, or with @nr_members of the broker, if there is one. */
static struct reading read_cpu(int member)
{
	pid_t pid = member < nr_members ? members[member] : broker;
	struct timespec time = { 0 };
	clockid_t clock;

	if (pid) {
		int error = clock_getcpuclockid(pid, &clock);

		if (error)
			die_errno("reading a process's CPU time", error);
		SYS(clock_gettime(clock, &time));
	}
	return (struct reading){ time.tv_sec * TE_SEC + time.tv_nsec,
				 te_now() };
}

/* The clock of a running process moves at each tick, which may be yet to come. */
static double load_since(const struct reading *starts)
{
	for (;;) {
		double sum = 0;

		for (int i = 0; i <= nr_members; i++) {
			struct reading end = read_cpu(i);

			sum += (double)(end.cpu_ns - starts[i].cpu_ns) /
			       (end.ns - starts[i].ns);
		}
		if (sum > 0)
			return sum;
		nap(0.001);
	}
}

double team_load(void)
{
	return load;
}

void team_set_load(double cpus)
{
	load = cpus;
}

struct rates team_measure(double seconds)
{
	static struct reading starts[MAX_MEMBERS + 1];
	struct rates rates = { 0 };

	run_phase(WARMING, seconds / 8);
	for (int i = 0; i <= nr_members; i++)
		starts[i] = read_cpu(i);
	run_phase(MEASURING, seconds);
	run_phase(OVER, 0.002);
	load = load_since(starts);
	for (int i = 0; i < nr_counters; i++) {
		const struct counter *c = &board->counters[i];
		double ns = c->ns[OVER] - c->ns[MEASURING];
		double rate = 1e9 * (c->count[OVER] - c->count[MEASURING]) / ns;

		load += (c->children_ns[OVER] - c->children_ns[MEASURING]) / ns;
		rates.total += rate;
		if (!i || rate < rates.least)
			rates.least = rate;
		if (rate > rates.most)
			rates.most = rate;
	}
	team_end();
	return rates;
}

void team_end(void)
{
	board->phase = ENDING;
	for (int i = 0; i < nr_members; i++)
		kill(members[i], SIGKILL);
	for (int i = 0; i < nr_members; i++)
		waitpid(members[i], NULL, 0);
	nr_members = nr_counters = 0;
	board->ready = 0;
	board->phase = FORMING;
}
