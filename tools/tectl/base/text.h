/* SPDX-License-Identifier: MIT */
/* Showing text that may hold anything. */
#ifndef TECTL_TEXT_H
#define TECTL_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* The length of the character that @s starts with; 0 if that is not UTF-8. */
size_t utf8_decode(const char *s, size_t len, uint32_t *code);
bool utf8_valid(const char *s, size_t len);

/* Control characters, line separators, and the marks that reorder text. */
bool steers(uint32_t code);

/* The escape of one letter that C and JSON share for @code, or NULL. */
const char *short_escape(uint32_t code);

/*
 * Write @s on one line, with C escapes for whatever could steer a terminal and
 * for invalid UTF-8. Returns the columns taken; with no @out it only counts.
 */
size_t put_escaped(FILE *out, const char *s, size_t len);

/* True on a terminal, unless it is dumb or $NO_COLOR is set. */
bool use_colour(FILE *out);

/* Finds what a misspelt word was meant to be: set @word, then offer each name. */
struct guess {
	const char *word;
	const char *best;
	size_t distance;
};

void guess_offer(struct guess *guess, const char *name);

#endif /* TECTL_TEXT_H */
