// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdarg.h>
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

void die_errno(const char *verb)
{
	die(EX_OSERR, "cannot %s: %s", verb, strerror(errno));
}

void die_output(int error)
{
	die(EX_IOERR, "cannot write to standard output: %s", strerror(error));
}

void flush_output(void)
{
	if (fflush(stdout) || ferror(stdout))
		die_output(errno);
}

void *must(void *allocated)
{
	if (!allocated)
		die(EX_OSERR, "out of memory");
	return allocated;
}

void *new_array(size_t count, size_t size)
{
	/* For no elements, calloc() may give NULL. */
	return must(calloc(count + 1, size));
}
