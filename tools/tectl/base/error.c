// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "error.h"
#include "text.h"

/* Standard error is line-buffered, so messages of several processes do not mix. */
void vcomplain(const char *format, va_list args)
{
	char *message;
	int len = vasprintf(&message, format, args);

	fputs("tectl: ", stderr);
	if (len < 0) {
		fputs("out of memory", stderr);
	} else {
		put_escaped(stderr, message, len);
		free(message);
	}
	fputc('\n', stderr);
}

void complain(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vcomplain(format, args);
	va_end(args);
}

void die(int status, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vcomplain(format, args);
	va_end(args);
	exit(status);
}

static const char *cure(int error)
{
	switch (error) {
	case EMFILE:
		return "raise the limit with 'ulimit -n', or close some";
	case ENFILE:
		return "close some, or have fs.file-max raised";
	case ENOMEM:
		return "free some, or raise the limit of 'ulimit -v' or of the cgroup";
	case EAGAIN:
		return "try again, or raise the limit on processes with 'ulimit -u'";
	case ENOENT:
	case ENOTDIR:
	case ELOOP:
		return "check the path";
	case ENAMETOOLONG:
		return "use a shorter path";
	case EACCES:
	case EPERM:
		return "check the permissions of the file and of its directories";
	case EISDIR:
	case ENXIO:
		return "name a regular file";
	case EROFS:
		return "use a file system that can be written";
	case ETXTBSY:
		return "name a file that is not a running program";
	case ENOSPC:
	case EDQUOT:
		return "free some space, or write elsewhere";
	case EFBIG:
		return "raise the limit with 'ulimit -f', or write elsewhere";
	case E2BIG:
		return "pass fewer or shorter arguments and variables";
	case EPIPE:
		return "keep its reader running to get the rest";
	case EBADF:
		return "check the command's redirections";
	case EINTR:
		return "run the command again";
	default:
		return "if that happens again, see whether 'dmesg' says why";
	}
}

const char *explain(int error)
{
	static _Thread_local char text[192];

	snprintf(text, sizeof(text), "%s; %s",
		 error == EBADF ? "it is closed, or open the wrong way" :
				  strerror(error),
		 cure(error));
	return text;
}

void die_errno(const char *verb)
{
	die(EX_OSERR, "cannot %s: %s", verb, explain(errno));
}

void die_output(int error)
{
	die(EX_IOERR, "cannot write to standard output: %s", explain(error));
}

void flush_output(void)
{
	if (fflush(stdout) || ferror(stdout))
		die_output(errno);
}

void die_no_memory(void)
{
	die(EX_OSERR, "out of memory; %s", cure(ENOMEM));
}

void *must(void *allocated)
{
	if (!allocated)
		die_no_memory();
	return allocated;
}

void *new_array(size_t count, size_t size)
{
	/* For no elements, calloc() may give NULL. */
	return must(calloc(count + 1, size));
}
