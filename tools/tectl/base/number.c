// SPDX-License-Identifier: MIT
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "number.h"

#define NUMBER_MAX 64
#define CENTURY_NS (NSEC_PER_SEC * 3600 * 24 * 365 * 100)

/* Copy @s without the white space around it. It must fit, and hold no NUL. */
static bool trim(const char *s, size_t len, char text[NUMBER_MAX])
{
	for (; len && isspace((unsigned char)*s); len--)
		s++;
	while (len && isspace((unsigned char)s[len - 1]))
		len--;
	if (!len || len >= NUMBER_MAX || memchr(s, 0, len))
		return false;
	memcpy(text, s, len);
	text[len] = 0;
	return true;
}

bool parse_integer(const char *s, size_t len, long min, long max, long *value)
{
	char text[NUMBER_MAX], *end;

	if (!trim(s, len, text))
		return false;
	errno = 0;
	*value = strtol(text, &end, 10);
	return !errno && !*end && *value >= min && *value <= max;
}

bool parse_duration(const char *s, size_t len, int64_t *ns)
{
	static const struct {
		char name[3];
		double ns;
	} units[] = {
		{ "", 1e9 },   { "ms", 1e6 },	{ "s", 1e9 },
		{ "m", 60e9 }, { "h", 3600e9 },
	};
	char text[NUMBER_MAX], *unit;
	double value;

	if (!trim(s, len, text))
		return false;
	value = strtod(text, &unit);
	/* strtod() also takes "inf", "nan" and hexadecimal. */
	if (unit == text || value < 0 ||
	    strspn(text, "0123456789.eE+-") < (size_t)(unit - text))
		return false;

	for (size_t i = 0; i < sizeof(units) / sizeof(units[0]); i++) {
		if (strcmp(unit, units[i].name))
			continue;
		value = value * units[i].ns + 0.5;
		*ns = value < (double)CENTURY_NS ? (int64_t)value : CENTURY_NS;
		return true;
	}
	return false;
}
