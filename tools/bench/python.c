// SPDX-License-Identifier: MIT
/*
 * The rows of the Python package, which peers/python.py describes and measures.
 * Python starts slowly in a guest, so one interpreter serves all the samples.
 */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench.h"

static FILE *orders, *results;

/* The script is built beside this program, and ends with its input. */
static int start_python(void)
{
	char self[PATH_MAX] = "", script[PATH_MAX];
	int input[2], output[2];

	SYS(readlink("/proc/self/exe", self, sizeof(self) - 1));
	snprintf(script, sizeof(script), "%s/python-rows", dirname(self));
	if (access(script, X_OK))
		return errno;
	SYS(pipe2(input, O_CLOEXEC));
	SYS(pipe2(output, O_CLOEXEC));
	if (!SYS(fork())) {
		SYS(dup2(input[0], STDIN_FILENO));
		SYS(dup2(output[1], STDOUT_FILENO));
		SYS(execl(script, script, NULL));
	}
	close(input[0]);
	close(output[1]);
	orders = fdopen(input[1], "w");
	results = fdopen(output[0], "r");
	CHECK(orders && results);
	return 0;
}

static double sample(const char *name, double seconds)
{
	int error = orders ? 0 : start_python();
	char line[128], *end;
	double rate;

	if (error)
		return skip("python-rows", error);
	fprintf(orders, "%s %f\n", name, seconds);
	if (fflush(orders) || !fgets(line, sizeof(line), results))
		die("python-rows failed");
	rate = strtod(line, &end);
	if (end == line) {
		line[strcspn(line, "\n")] = 0;
		return skip(line, ENOENT);
	}
	team_set_load(strtod(end, NULL));
	return rate;
}

/* Each uses te if @arg, and otherwise its baseline. */
double python_pingpong(int arg, double seconds)
{
	return sample(arg ? "pingpong_te" : "pingpong_pipe", seconds);
}

double python_stream(int arg, double seconds)
{
	return sample(arg ? "stream_te" : "stream_queue", seconds);
}

double python_lock(int arg, double seconds)
{
	return sample(arg ? "lock_te" : "lock_filelock", seconds);
}
