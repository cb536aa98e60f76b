/* SPDX-License-Identifier: MIT */
/* Reporting errors, and ending because of them. */
#ifndef TECTL_ERROR_H
#define TECTL_ERROR_H

#include <stdarg.h>
#include <stddef.h>
#include <sysexits.h>

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))

#define __printf(n) __attribute__((format(printf, n, (n) + 1)))
#define __noreturn __attribute__((noreturn))

/* A message is escaped as a whole, so it can quote anything. */
__printf(1) void complain(const char *format, ...);
void vcomplain(const char *format, va_list args);
__printf(2) __noreturn void die(int status, const char *format, ...);

/* "Cause; cure" for errno value @error. It lasts until the thread's next call. */
const char *explain(int error);

/* End with EX_OSERR, and the explanation of errno after "cannot @verb". */
__noreturn void die_errno(const char *verb);

/* End with EX_IOERR, because of errno value @error. */
__noreturn void die_output(int error);

/* Flush standard output, or die. main() does so after every command. */
void flush_output(void);

__noreturn void die_no_memory(void);

/* Pass on the result of an allocation, or die. */
__attribute__((returns_nonnull)) void *must(void *allocated);

/* Zeroed memory for @count elements, of which there may be none; or die. */
__attribute__((returns_nonnull)) void *new_array(size_t count, size_t size);

#endif /* TECTL_ERROR_H */
