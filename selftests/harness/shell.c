// SPDX-License-Identifier: GPL-2.0
/*
 * Usage: shell SCRIPT [NAME:SECONDS]... -- [ARG...]
 *
 * The supervisor of C tests, put to work for harness.sh. Each test is one run
 * of SCRIPT with $TH_CASE naming it. The script and its subshells report
 * through the file $TH_REPORT, a line each: "fail", "skip REASON" or "done".
 * $TH_PATIENCE is wait_until's limit in whole seconds, as bash has no fractions.
 */
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "internal.h"

#define PATIENCE_SECONDS 30

static const char *script;
static pid_t shell;

static void run_script(void)
{
	char path[64], patience[32], line[256];
	int fd = memfd_create("report", MFD_CLOEXEC);
	bool done = false;
	FILE *report;
	int status;

	ASSERT_OK(fd);
	snprintf(path, sizeof(path), "/proc/%d/fd/%d", getpid(), fd);
	ASSERT_OK(setenv("TH_REPORT", path, 1));
	ASSERT_OK(setenv("TH_CASE", th_current->name, 1));
	snprintf(patience, sizeof(patience), "%.0f",
		 th_scaled(PATIENCE_SECONDS));
	ASSERT_OK(setenv("TH_PATIENCE", patience, 1));
	shell = SPAWN(ASSERT_OK(execlp("bash", "bash", script, NULL)));
	status = th_wait(shell);
	shell = 0;

	report = fdopen(fd, "r");
	ASSERT_NE(NULL, report);
	while (fgets(line, sizeof(line), report)) {
		line[strcspn(line, "\n")] = '\0';
		if (!strcmp(line, "fail"))
			th_abort();
		if (!strncmp(line, "skip ", 5))
			SKIP("%s", line + 5);
		done = true;
	}
	fclose(report);
	if (status || !done)
		th_fail(script, "exited with status %d%s", status,
			done ? "" : " before its end");
}

/* After a timeout, give the script's teardown its turn. */
static void end_script(void)
{
	if (shell && !kill(shell, SIGTERM))
		waitpid(shell, NULL, 0);
}

int main(int argc, char **argv)
{
	struct th_test *tests = calloc(argc, sizeof(*tests));
	int i, status;

	if (!tests)
		err(2, "calloc");
	script = argv[1];
	program_invocation_short_name = basename(script);
	for (i = 2; i < argc && strcmp(argv[i], "--"); i++) {
		tests[i].name = strsep(&argv[i], ":");
		tests[i].timeout = argv[i] && *argv[i] ? atoi(argv[i]) :
							 TH_TIMEOUT;
		tests[i].body = run_script;
		tests[i].teardown = end_script;
		th_register(&tests[i]);
	}
	status = th_main(argc - i, argv + i);
	free(tests);
	return status;
}
