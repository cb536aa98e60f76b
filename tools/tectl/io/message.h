/* SPDX-License-Identifier: MIT */
/* Messages on their way in from standard input, and out to standard output. */
#ifndef TECTL_MESSAGE_H
#define TECTL_MESSAGE_H

#include <stdio.h>

#include <te.h>

#include "base/options.h"

/* input.c */

/*
 * Read to the end of @in, but no more than @limit + 1 bytes. Returns them for the
 * caller to free, or NULL with errno set.
 */
char *read_bounded(FILE *in, size_t limit, size_t *len);

/* @argument or, if that is NULL, all of standard input. */
te_value read_message(const char *argument);

/* A descriptor from which a command can read @message; or -1, with errno set. */
int file_with(te_value message);

/* output.c */

/* --raw and -z, for the commands that print messages. */
#define OPT_RAW (OPT_LONG + 100)
/* clang-format off */
#define ENDING_OPTIONS \
	{ OPT_RAW, "raw", NULL, "print the bytes alone: no newline, no escapes" }, \
	{ 'z', "zero", NULL, "end each message with a NUL, not a newline" }
/* clang-format on */

void set_ending(int key);

/* Before anything is consumed: end unless standard output can be written. */
void prepare_output(void);

/* @event, unless the reader of standard output goes first, which ends tectl. */
te_event *unless_reader_gone(te_event *event);

/* @event, but not while standard output is full. */
te_event *when_writable(te_event *event);

/* Where the next output is put together. write_pending() sends it in one piece. */
FILE *pending(void);
void write_pending(void);

/* Add to pending(): text, escaped if it is for a terminal; and a whole message. */
void put_text(const char *text, size_t len);
void put_message(const char *text, size_t len);

/* Returns false, with errno set, unless all was written. */
bool write_all(int fd, const void *data, size_t len);

/* rescue.c: a message that was received is not lost if tectl then fails. */

/* Until messages_delivered(), an exit saves these bytes in a file and names it. */
void message_received(const void *data, size_t len);
void messages_delivered(void);

/* Write @message to a new file, whose *@path the caller frees. False with errno set. */
bool save_in_file(te_value message, char **path);

/* Save a message that cannot be delivered in a file now, and say where. */
void save_message(te_value message);

#endif /* TECTL_MESSAGE_H */
