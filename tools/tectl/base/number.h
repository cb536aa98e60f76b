/* SPDX-License-Identifier: MIT */
/* Numbers, as options and expressions spell them. */
#ifndef TECTL_NUMBER_H
#define TECTL_NUMBER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NSEC_PER_SEC 1000000000LL

/* Decimal, from @min to @max. White space around it is allowed. */
bool parse_integer(const char *s, size_t len, long min, long max, long *value);

/* Seconds with a fraction, or 200ms, 2s, 3m or 1h; cut off at about a century. */
bool parse_duration(const char *s, size_t len, int64_t *ns);

#endif /* TECTL_NUMBER_H */
