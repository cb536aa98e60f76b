// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <paths.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/options.h"
#include "program.h"

static __noreturn void cannot_run(const char *name, const char *reason)
{
	die(EX_UNAVAILABLE, "cannot run '%s': %s", name, reason);
}

static const char *explain_exec(int error)
{
	if (error == EACCES)
		return "Permission denied; it must be a file that you may execute";
	return explain(error);
}

/* Returns 0, or the errno that exec would give. */
static int check_executable(const char *path)
{
	struct stat st;

	if (stat(path, &st))
		return errno;
	if (!S_ISREG(st.st_mode))
		return EACCES;
	return faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) ? errno : 0;
}

static const char *search_path(const char *name)
{
	const char *dir = getenv("PATH") ?: _PATH_DEFPATH;
	static char path[PATH_MAX];
	bool denied = false;

	do {
		int len = strcspn(dir, ":"), error = ENAMETOOLONG;

		/* An empty entry is the current directory. */
		if (snprintf(path, sizeof(path), "%.*s/%s", len ?: 1,
			     len ? dir : ".", name) < PATH_MAX)
			error = check_executable(path);
		if (!error)
			return path;
		denied |= error == EACCES && !access(path, F_OK);
		dir += len;
	} while (*dir++);
	cannot_run(name, denied && *name ?
				 explain_exec(EACCES) :
				 "command not found; check its name and $PATH");
}

struct program find_program(char **argv)
{
	int error;

	if (!strchr(argv[0], '/'))
		return (struct program){ search_path(argv[0]), argv };
	error = check_executable(argv[0]);
	if (error)
		cannot_run(argv[0], explain_exec(error));
	return (struct program){ argv[0], argv };
}

struct program program_after_dashes(char **argv)
{
	if (argv[0] && argv[0][0] == '-' && strcmp(argv[0], "--"))
		die_usage("unexpected argument '%s'; options go first",
			  argv[0]);
	if (argv[0] && strcmp(argv[0], "--"))
		die_usage("expected '--' and a command, not '%s'", argv[0]);
	if (!argv[0] || !argv[1])
		die_usage("%s needs a command after '--'", command->name);
	return find_program(argv + 1);
}

/* The path has a slash, so execvp() only adds sh for a script without "#!". */
void exec_program(const struct program *program)
{
	execvp(program->path, program->argv);
	cannot_run(program->argv[0],
		   errno == ENOENT && !access(program->path, F_OK) ?
			   "its interpreter is missing; check its first line" :
			   explain_exec(errno));
}

void export(const char *name, const char *value)
{
	if (value ? setenv(name, value, 1) : unsetenv(name))
		die_errno("set the command's environment");
}

void note_lease(te_value slots, const void *env)
{
	static const char *abandoned;

	(void)env;
	if (slots.aux == TE_ENDED_KILLED)
		abandoned = "1";
	else if (slots.aux == TE_ENDED_UNKNOWN && !abandoned)
		abandoned = "unknown";
	export("TE_ABANDONED", abandoned);
}

char *format_slots(te_value slots)
{
	size_t count = slots.len / sizeof(uint32_t);
	char *text = must(calloc(count + 1, sizeof("4294967295"))), *end = text;
	const uint32_t *numbers = slots.data;

	for (size_t i = 0; i < count; i++)
		end += sprintf(end, "%s%" PRIu32, i ? " " : "", numbers[i]);
	return text;
}
