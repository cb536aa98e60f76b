// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <te.h>
#include <unistd.h>

#include "base/error.h"
#include "denial.h"

__printf(1) static char *format(const char *pattern, ...)
{
	va_list args;
	char *text;

	va_start(args, pattern);
	if (vasprintf(&text, pattern, args) < 0)
		die_no_memory();
	va_end(args);
	return text;
}

static char *owner_of(const struct stat *st)
{
	const struct passwd *user = getpwuid(st->st_uid);

	return user ? format("%s", user->pw_name) :
		      format("user %u", st->st_uid);
}

/* How far to shift the bits for others, to get those that apply to this process. */
static int class_of(const struct stat *st)
{
	if (st->st_uid == geteuid())
		return 6;
	return st->st_gid == getegid() || group_member(st->st_gid) ? 3 : 0;
}

static const char *explain_file(const struct stat *st, unsigned int rights)
{
	mode_t mode = st->st_mode & 0777;
	mode_t wanted = (rights & TE_RECV ? S_IROTH : 0) |
			(rights & TE_SEND ? S_IWOTH : 0);
	int shift = class_of(st);
	/* Whatever others get, the group should not lack. */
	mode_t cure = mode | wanted << shift | (shift ? 0 : wanted << 3);

	if (cure == mode)
		return format(
			"%s, though the file belongs to %s and has mode %04o; check its access control list, and any file that has taken its old path",
			strerror(EACCES), owner_of(st), mode);
	return format(
		"%s, as the file belongs to %s and has mode %04o; have its owner run 'chmod %o' on it, and give --mode %o to the command that creates it",
		strerror(EACCES), owner_of(st), mode, cure, cure);
}

const char *explain_denial(const char *path, unsigned int rights)
{
	char *directory = must(strdup(path));
	struct stat st;
	bool missing;

	if (!stat(path, &st)) {
		free(directory);
		return explain_file(&st, rights);
	}
	missing = errno == ENOENT;
	do
		directory = dirname(directory);
	while (stat(directory, &st) && strchr(directory, '/') && directory[1]);
	if (stat(directory, &st))
		return explain(EACCES);
	return format(
		"%s, as the directory '%s' belongs to %s and has mode %04o; %s",
		strerror(EACCES), directory, owner_of(&st), st.st_mode & 07777,
		missing ?
			"have its owner create the file with --mode 666, or use another path" :
			"have its owner let you in with chmod, or use another path");
}
