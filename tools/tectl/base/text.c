// SPDX-License-Identifier: MIT
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>
#include <wchar.h>

#include "text.h"

#define GUESS_MAX 32

size_t utf8_decode(const char *s, size_t len, uint32_t *code)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char *bytes = (const unsigned char *)s;
	size_t size;

	*code = bytes[0];
	if (bytes[0] < 0x80)
		return 1;
	size = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
	if (bytes[0] < 0xc0 || bytes[0] > 0xf4 || size > len)
		return 0;

	*code &= 0x7f >> size;
	for (size_t i = 1; i < size; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (bytes[i] & 0x3f);
	}
	if (*code < least[size] || *code > 0x10ffff ||
	    (*code >= 0xd800 && *code <= 0xdfff))
		return 0;
	return size;
}

bool utf8_valid(const char *s, size_t len)
{
	uint32_t code;

	for (size_t at = 0, size; at < len; at += size) {
		size = utf8_decode(s + at, len - at, &code);
		if (!size)
			return false;
	}
	return true;
}

bool steers(uint32_t code)
{
	return code < 0x20 || (code >= 0x7f && code <= 0x9f) ||
	       code == 0x200e || code == 0x200f ||
	       (code >= 0x2028 && code <= 0x202e) ||
	       (code >= 0x2066 && code <= 0x2069) || code == 0xfeff;
}

/* Loading a locale is slow, so it waits for the first character that needs it. */
static size_t columns(uint32_t code)
{
	static locale_t utf8;
	locale_t old;
	int width;

	if (code < 0x80)
		return 1;
	if (!utf8)
		utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
	old = uselocale(utf8);
	width = wcwidth(code);
	uselocale(old);
	return width < 0 ? 1 : width;
}

const char *short_escape(uint32_t code)
{
	switch (code) {
	case '\n':
		return "\\n";
	case '\r':
		return "\\r";
	case '\t':
		return "\\t";
	default:
		return NULL;
	}
}

size_t put_escaped(FILE *out, const char *s, size_t len)
{
	size_t width = 0;

	for (size_t at = 0, size; at < len; at += size) {
		const char *escape;
		uint32_t code;
		char hex[5];

		size = utf8_decode(s + at, len - at, &code);
		if (size && !steers(code)) {
			if (out)
				fwrite(s + at, 1, size, out);
			width += columns(code);
			continue;
		}
		size = 1;
		snprintf(hex, sizeof(hex), "\\x%02x", (unsigned char)s[at]);
		escape = short_escape((unsigned char)s[at]) ?: hex;
		if (out)
			fputs(escape, out);
		width += strlen(escape);
	}
	return width;
}

bool use_colour(FILE *out)
{
	const char *refusal = getenv("NO_COLOR");
	const char *term = getenv("TERM");

	return !(refusal && *refusal) && !(term && !strcmp(term, "dumb")) &&
	       isatty(fileno(out));
}

/* Edits from @a to @b, of which swapping neighbours is one and case is none. */
static size_t distance(const char *a, size_t n, const char *b, size_t m)
{
	size_t d[GUESS_MAX + 1][GUESS_MAX + 1];

	for (size_t i = 0; i <= n; i++) {
		for (size_t j = 0; j <= m; j++) {
			if (!i || !j) {
				d[i][j] = i + j;
				continue;
			}
			d[i][j] = d[i - 1][j - 1] +
				  !!strncasecmp(a + i - 1, b + j - 1, 1);
			d[i][j] = MIN(d[i][j], d[i - 1][j] + 1);
			d[i][j] = MIN(d[i][j], d[i][j - 1] + 1);
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] &&
			    a[i - 2] == b[j - 1])
				d[i][j] = MIN(d[i][j], d[i - 2][j - 2] + 1);
		}
	}
	return d[n][m];
}

void guess_offer(struct guess *guess, const char *name)
{
	size_t n = strlen(guess->word), m = strlen(name), edits;
	bool same_start;

	if (n > GUESS_MAX || m > GUESS_MAX)
		return;
	edits = distance(guess->word, n, name, m);
	same_start = MIN(n, m) >= 3 && !strncasecmp(guess->word, name, 3);
	if (edits > (n + 1) / 3 && !same_start)
		return;
	if (!guess->best || edits < guess->distance) {
		guess->best = name;
		guess->distance = edits;
	}
}
