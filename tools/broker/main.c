// SPDX-License-Identifier: GPL-2.0
/*
 * te-broker: the engine of te in an ordinary process, for where nobody can load the module.
 *
 * libte-user/broker/wire.h describes the protocol. Each folder here uses only those before
 * it: base/ has descriptors, time and processes, objects/ has files, names and handles, and
 * clients/ has connections, requests and syncs. loop.c runs them, and door.c listens.
 */
#include <err.h>
#include <fcntl.h>
#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <unistd.h>

#include "base/process.h"
#include "base/timer.h"
#include "door.h"
#include "loop.h"
#include "objects/resource.h"

/* Long enough that the commands of a script share one broker. */
#define LINGER (3000 * TE_MSEC)
#define WORTH_TRIMMING (512 << 10)
#define TRIM_DELAY (500 * TE_MSEC)

static const char usage[] =
	"Usage: te-broker --socket PATH [--set LIMIT=VALUE]...\n"
	"\n"
	"Run te's engine without the kernel module. The library and tectl start a broker\n"
	"for their user by themselves. This runs one in the foreground, for all who can\n"
	"reach PATH and say TE_BROKER=PATH.\n"
	"\n"
	"      --socket PATH      listen there\n"
	"      --set LIMIT=VALUE  max_message, max_fds, max_nodes, max_parties, max_steps,\n"
	"                         grace_ms, decide_ms, search_ms or user_quota\n"
	"      --detach           be this user's own broker, as the library asks\n"
	"  -h, --help             show this\n"
	"  -V, --version          show the version\n";

static bool detached, stopping;

static void set_limit(const char *setting)
{
	static const struct {
		const char *name;
		unsigned int *value;
		unsigned long ceiling;
	} limits[] = {
		{ "max_message=", &te_limits.max_message, 1 << 26 },
		{ "max_fds=", &te_limits.max_fds, 253 },
		{ "max_nodes=", &te_limits.max_nodes, 1 << 20 },
		{ "max_parties=", &te_limits.max_parties, 1 << 14 },
		{ "max_steps=", &te_limits.max_steps, 1 << 16 },
		{ "grace_ms=", &te_limits.grace_ms, 60000 },
		{ "decide_ms=", &te_limits.decide_ms, 60000 },
		{ "search_ms=", &te_limits.search_ms, 60000 },
		{ "user_quota=", NULL, ~0UL >> 3 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		size_t len = strlen(limits[i].name);
		unsigned long value;
		char *end;

		if (strncmp(setting, limits[i].name, len))
			continue;
		value = strtoul(setting + len, &end, 10);
		if (*end || !value || value > limits[i].ceiling)
			errx(EX_USAGE, "%.*s takes a number from 1 to %lu",
			     (int)len - 1, setting, limits[i].ceiling);
		if (limits[i].value)
			*limits[i].value = value;
		else
			te_limits.user_quota = value;
		return;
	}
	errx(EX_USAGE, "'%s' sets no limit; --help lists them", setting);
}

/* Returns the path of the socket, or NULL for --detach. */
static const char *read_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "socket", required_argument, NULL, 's' },
		{ "set", required_argument, NULL, 'l' },
		{ "detach", no_argument, NULL, 'd' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ 0 },
	};
	const char *path = NULL;
	bool detach = false;
	int key;

	while ((key = getopt_long(argc, argv, "hV", options, NULL)) != -1) {
		if (key == 's')
			path = optarg;
		else if (key == 'l')
			set_limit(optarg);
		else if (key == 'd')
			detach = true;
		else if (key == 'h')
			exit(fputs(usage, stdout) < 0);
		else if (key == 'V')
			exit(puts("te-broker " VERSION) < 0);
		else
			exit(EX_USAGE);
	}
	if (optind < argc || detach == !!path || (path && !*path))
		errx(EX_USAGE, "it takes --socket PATH; try --help");
	return path;
}

static void to_null(int fd)
{
	int null = open("/dev/null", O_RDWR);

	if (null < 0)
		null = open("/", O_RDONLY);
	if (null != fd) {
		dup2(null, fd);
		close(null);
	}
}

/* Keeps nothing of whoever has started it, but standard error until it listens. */
static void detach(void)
{
	gid_t gid = getegid();
	uid_t uid = geteuid();

	/* Started by a set-user-ID program, it must not be for that one's caller to kill. */
	if (setresgid(gid, gid, gid) || setresuid(uid, uid, uid)) {
		if (getuid() != uid)
			err(EX_OSERR, "cannot become user %u", uid);
	}
	setsid();
	umask(077);
	to_null(STDIN_FILENO);
	to_null(STDOUT_FILENO);
	closefrom(STDERR_FILENO + 1);
}

static void lift_limits(void)
{
	static const int kinds[] = { RLIMIT_AS, RLIMIT_CPU, RLIMIT_DATA,
				     RLIMIT_FSIZE };

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		struct rlimit limit;

		getrlimit(kinds[i], &limit);
		limit.rlim_cur = limit.rlim_max;
		setrlimit(kinds[i], &limit);
	}
}

static void on_signal(struct held *held, u32 events)
{
	stopping = true;
}

static int catch_signals(void)
{
	static struct held signals;
	sigset_t ending;
	int fd;

	sigemptyset(&ending);
	sigaddset(&ending, SIGTERM);
	sigaddset(&ending, SIGINT);
	sigprocmask(SIG_SETMASK, &ending, NULL);
	signal(SIGCHLD, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	fd = signalfd(-1, &ending, SFD_CLOEXEC);
	if (fd < 0)
		return -errno;
	held_init(&signals, fd);
	held_fix(&signals);
	return held_watch(&signals, EPOLLIN, on_signal);
}

static bool has_nothing_left(void)
{
	return !processes_exist() && list_empty(&resources);
}

static void on_lingered(struct timer *timer)
{
	stopping = detached && has_nothing_left();
}

static void give_memory_back(struct timer *timer)
{
#ifdef __GLIBC__
	malloc_trim(0);
#endif
}

/* malloc() keeps what a crowd has left behind, unless it is asked. */
static void notice_ebb(void)
{
	static struct timer ebb = { .ring = give_memory_back };
	static u64 peak;
	u64 used = 0;

	for (const struct user *user = users; user; user = user->next)
		used += atomic_long_read(&user->account.bytes);
	peak = max(peak, used);
	if (peak < WORTH_TRIMMING || used > peak / 2)
		return;
	peak = used;
	timer_set(&ebb, te_port_now() + TRIM_DELAY);
}

static void serve(void)
{
	struct timer linger = { .ring = on_lingered };
	bool was_idle = false;

	while (!stopping) {
		bool idle = has_nothing_left();

		if (!idle)
			timer_cancel(&linger);
		else if (!was_idle)
			timer_set(&linger, te_port_now() + LINGER);
		was_idle = idle;
		notice_ebb();
		loop_turn(true);
	}
	timer_cancel(&linger);
}

int main(int argc, char **argv)
{
	const char *path = read_options(argc, argv);
	int error;

	detached = !path;
	if (detached)
		detach();
	lift_limits();
	if (access("/proc/self/fd", F_OK))
		errx(EX_UNAVAILABLE, "it needs /proc to be mounted");
	error = loop_init() ?: catch_signals();
	if (error)
		errx(EX_OSERR, "cannot start: %s", strerror(-error));
	if (!door_open(path)) {
		if (path)
			errx(EX_TEMPFAIL, "another broker listens at %s", path);
		return 0;
	}
	if (chdir("/"))
		err(EX_OSERR, "cannot leave the current directory");
	if (detached)
		to_null(STDERR_FILENO);
	serve();
	door_close();
	return 0;
}
