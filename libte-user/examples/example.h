/* SPDX-License-Identifier: MIT */
/* How the examples give up. */
#ifndef EXAMPLE_H
#define EXAMPLE_H

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <te.h>

/* Pass on what a function of libte returned, unless it is an error. */
static inline int must(int result, const char *what)
{
	if (result < 0)
		errx(1, "%s: %s", what, te_strerror(result));
	return result;
}

static inline int open_channel(const char *path, unsigned int rights)
{
	return must(te_channel_open(path, rights), path);
}

static inline int64_t number(const char *text, int64_t least, int64_t most)
{
	int64_t n;

	if (te_to_int(te_str(text), &n) || n < least || n > most)
		errx(2, "'%s' is not a number from %lld to %lld", text,
		     (long long)least, (long long)most);
	return n;
}

/* Sync, and print the result as a line. */
static inline void sync_and_print(te_event *event)
{
	te_value result;

	must(te_sync(event, &result), "sync");
	puts(result.data);
	te_value_free(&result);
}

#endif /* EXAMPLE_H */
