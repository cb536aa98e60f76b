// SPDX-License-Identifier: GPL-2.0
/* Run each test in a process of its own, clean up after it, and print KTAP. */
#include <err.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>

#include "internal.h"

/* Asks a test's first process to tear its fixture down. */
#define SIG_END SIGRTMAX
#define TEARDOWN_SECONDS 5
#define TICK_MS 250

struct th_verdict *th_verdict;
const struct th_test *th_current;

static struct th_test *tests, **tests_end = &tests;
static volatile sig_atomic_t interrupted;

/* In a test's processes. */
static pid_t first_pid;
static void (*pending_teardown)(void);

void th_register(struct th_test *test)
{
	*tests_end = test;
	tests_end = &test->next;
}

double th_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

double th_scaled(int seconds)
{
	const char *text = getenv("TE_TIMEOUT_SCALE");
	double scale;
	char *end;

	if (!text || !*text)
		return seconds;
	scale = strtod(text, &end);
	if (*end || !(scale > 0))
		errx(2, "TE_TIMEOUT_SCALE must be a number above 0, not '%s'",
		     text);
	return seconds * scale;
}

static void tear_down(void)
{
	void (*teardown)(void) = pending_teardown;

	pending_teardown = NULL;
	if (teardown)
		teardown();
	th_verdict->finished = true;
}

void th_end(void)
{
	if (getpid() == first_pid)
		tear_down();
	th_verdict->over = true;
	_exit(!th_verdict->finished);
}

static void on_end(int signo __attribute__((unused)))
{
	th_end();
}

static void on_interrupt(int signo)
{
	interrupted = signo;
}

static void handle_interrupts(void (*handler)(int))
{
	const struct sigaction action = { .sa_handler = handler };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

static void be_test(const char *dir, int output)
{
	const struct sigaction end = { .sa_handler = on_end };

	first_pid = getpid();
	setpgid(0, 0);
	handle_interrupts(SIG_DFL);
	sigaction(SIG_END, &end, NULL);
	dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
	dup2(output, STDOUT_FILENO);
	dup2(output, STDERR_FILENO);
	closefrom(STDERR_FILENO + 1);
	setvbuf(stdout, NULL, _IONBF, 0);
	ASSERT_OK(chdir(dir));
	ASSERT_OK(setenv("TMPDIR", dir, 1));

	if (th_current->setup)
		th_current->setup();
	pending_teardown = th_current->teardown;
	th_current->body();
	if (getpid() != first_pid)
		_exit(0);
	tear_down();
	/* Not _exit(): sanitizers and coverage report at exit. */
	exit(0);
}

/* Turn what a test has printed into KTAP comments. False at its end. */
static bool relay(int output)
{
	static bool mid_line;
	char buf[4096];
	ssize_t n = read(output, buf, sizeof(buf));

	for (ssize_t i = 0; i < n; i++) {
		if (!mid_line)
			fputs("# ", stdout);
		putchar(buf[i]);
		mid_line = buf[i] != '\n';
	}
	if (n <= 0 && mid_line) {
		putchar('\n');
		mid_line = false;
	}
	fflush(stdout);
	return n > 0;
}

/* Wait until the test's first process is gone, or has ignored SIG_END. */
static void supervise(pid_t pid, int output, double limit)
{
	struct pollfd fds[] = {
		{ .fd = syscall(SYS_pidfd_open, pid, 0), .events = POLLIN },
		{ .fd = output, .events = POLLIN },
	};
	double deadline = th_now() + limit;
	bool ending = false;

	if (fds[0].fd < 0)
		err(1, "pidfd_open");
	while (!fds[0].revents && !(ending && th_now() > deadline)) {
		if (poll(fds, 2, TICK_MS) > 0 && fds[1].revents &&
		    !relay(output))
			fds[1].fd = -1;
		if (!ending && (interrupted || th_now() > deadline)) {
			printf("# %s\n",
			       interrupted ? "interrupted" : "timed out");
			th_verdict->failed = true;
			th_verdict->over = true;
		}
		if (!ending && th_verdict->over) {
			ending = true;
			deadline = th_now() + th_scaled(TEARDOWN_SECONDS);
			kill(pid, SIG_END);
			kill(pid, SIGCONT);
		}
	}
	close(fds[0].fd);
}

/* Orphans come to us, so this reaches those that left the process group too. */
static void kill_descendants(void)
{
	pid_t reaped;

	do {
		FILE *children = fopen("/proc/thread-self/children", "re");
		int pid;

		while (children && fscanf(children, "%d", &pid) == 1)
			kill(pid, SIGKILL);
		if (children)
			fclose(children);
		reaped = wait(NULL);
		while (waitpid(-1, NULL, WNOHANG) > 0)
			;
	} while (reaped > 0);
}

static int remove_entry(const char *path,
			const struct stat *st __attribute__((unused)),
			int type __attribute__((unused)),
			struct FTW *ftw __attribute__((unused)))
{
	remove(path);
	return 0;
}

static void judge_exit(int status)
{
	if (th_verdict->over || (th_verdict->finished && !status))
		return;
	th_verdict->failed = true;
	if (WIFSIGNALED(status))
		printf("# killed by signal %d (%s)\n", WTERMSIG(status),
		       strsignal(WTERMSIG(status)));
	else
		printf("# exited with status %d%s\n", WEXITSTATUS(status),
		       th_verdict->finished ? "" : " before its end");
}

static void run_test(void)
{
	double limit = th_scaled(th_current->timeout);
	const char *engine_dir;
	char dir[PATH_MAX];
	int output[2], status;
	pid_t pid;

	/* Tests that change their uid still need their directory and output. */
	snprintf(dir, sizeof(dir), "%s/te-test.XXXXXX",
		 getenv("TMPDIR") ?: "/tmp");
	if (!mkdtemp(dir) || chmod(dir, 0755))
		err(1, "%s", dir);
	if (pipe(output) || fchmod(output[1], 0666))
		err(1, "pipe");
	memset(th_verdict, 0, sizeof(*th_verdict));
	fflush(stdout);
	th_start_engine(output[1]);
	pid = fork();
	if (pid < 0)
		err(1, "fork");
	if (!pid)
		be_test(dir, output[1]);
	close(output[1]);

	supervise(pid, output[0], limit);
	kill(-pid, SIGKILL);
	kill(pid, SIGKILL);
	if (TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)) < 0)
		err(1, "waitpid");
	engine_dir = th_stop_engine();
	kill_descendants();
	fcntl(output[0], F_SETFL, O_NONBLOCK);
	while (relay(output[0]))
		;
	close(output[0]);
	nftw(dir, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
	if (engine_dir)
		nftw(engine_dir, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
	judge_exit(status);
}

static bool run_and_report(const struct th_test *test, int number)
{
	double start = th_now();

	th_current = test;
	run_test();
	if (th_now() - start >= 2)
		printf("# took %.0f s\n", th_now() - start);
	printf("%s %d %s", th_verdict->failed ? "not ok" : "ok", number,
	       test->name);
	if (th_verdict->skipped && !th_verdict->failed)
		printf(" # SKIP %s", th_verdict->skip_reason);
	putchar('\n');
	return !th_verdict->failed;
}

static const struct th_test *find_test(const char *name)
{
	for (const struct th_test *test = tests; test; test = test->next)
		if (!strcmp(test->name, name))
			return test;
	errx(2, "no test is named '%s'; -l lists them", name);
}

static bool is_chosen(const struct th_test *test, char **names)
{
	bool chosen = !*names;

	for (; *names; names++)
		chosen |= find_test(*names) == test;
	return chosen;
}

int th_main(int argc, char **argv)
{
	const struct th_test *test;
	bool passed = true;
	int count = 0;

	if (!tests)
		errx(2, "there are no tests");
	if (argc == 2 && !strcmp(argv[1], "-l")) {
		for (test = tests; test; test = test->next)
			puts(test->name);
		return 0;
	}
	th_verdict = mmap(NULL, sizeof(*th_verdict), PROT_READ | PROT_WRITE,
			  MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (th_verdict == MAP_FAILED)
		err(1, "mmap");
	prctl(PR_SET_CHILD_SUBREAPER, 1);
	handle_interrupts(on_interrupt);

	for (test = tests; test; test = test->next)
		count += is_chosen(test, argv + 1);
	printf("KTAP version 1\n1..%d\n", count);
	count = 0;
	for (test = tests; test && !interrupted; test = test->next)
		if (is_chosen(test, argv + 1))
			passed &= run_and_report(test, ++count);
	return interrupted ? 128 + interrupted : !passed;
}
