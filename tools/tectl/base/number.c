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

/* The length in nanoseconds of the unit that is the @len letters at @name; or 0. */
static double unit_length(const char *name, size_t len)
{
	static const struct {
		const char *names;
		double ns;
	} units[] = {
		{ "ms msec ", 1e6 },
		{ "s sec secs second seconds ", 1e9 },
		{ "m min mins minute minutes ", 60e9 },
		{ "h hr hrs hour hours ", 3600e9 },
		{ "d day days ", 86400e9 },
	};

	for (size_t i = 0; i < sizeof(units) / sizeof(units[0]); i++)
		for (const char *at = units[i].names; *at;
		     at = strchr(at, ' ') + 1)
			if (!strncmp(at, name, len) && at[len] == ' ')
				return units[i].ns;
	return 0;
}

/* Units go from the largest to the smallest. Only a number that stands alone may have none. */
bool parse_duration(const char *s, size_t len, int64_t *ns)
{
	double total = 0.5, last_unit = 0;
	char text[NUMBER_MAX], *at = text;

	if (!trim(s, len, text))
		return false;
	while (*at) {
		char *name;
		double value = strtod(at, &name), unit;

		/* strtod() also takes "inf", "nan" and hexadecimal. */
		if (name == at || value < 0 ||
		    strspn(at, "0123456789.eE+-") < (size_t)(name - at))
			return false;
		name += *name == ' ';
		len = strspn(name, "abcdefghijklmnopqrstuvwxyz");
		unit = !*name && !last_unit ? 1e9 : unit_length(name, len);
		if (!unit || (last_unit && unit >= last_unit))
			return false;
		total += value * unit;
		last_unit = unit;
		at = name + len + (name[len] == ' ');
	}
	*ns = total < (double)CENTURY_NS ? (int64_t)total : CENTURY_NS;
	return true;
}
