/* SPDX-License-Identifier: MIT */
/* What every command shares: its description, its options and its errors. */
#ifndef TECTL_H
#define TECTL_H

#include <getopt.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sysexits.h>

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))

/* Keys from here on are for options that have no letter. */
#define OPT_LONG 256

/**
 * struct opt - an option, for parsing and for --help
 * @key: its letter, or OPT_LONG and above; 0 ends a table
 * @name: its long form, if it has one
 * @arg: what --help calls its argument, if it takes one
 * @help: its line in --help; an alias has none
 */
struct opt {
	int key;
	const char *name;
	const char *arg;
	const char *help;
};

/**
 * struct command - a word after "tectl"
 * @name: the word
 * @summary: its line in tectl --help
 * @usage: what may follow the word, one form a line
 * @about: the text above the options in its --help
 * @examples: the text below them
 * @options: its own options, if it has any
 * @waits: it also takes -n, -w and -E
 * @ordered: its options end at the first argument, as users' text follows
 * @run: gets the word as argv[0], and returns the exit status
 */
struct command {
	const char *name;
	const char *summary;
	const char *usage;
	const char *about;
	const char *examples;
	const struct opt *options;
	bool waits;
	bool ordered;
	int (*run)(int argc, char **argv);
};

extern const struct command cmd_send, cmd_recv, cmd_sync, cmd_lock, cmd_sem,
	cmd_barrier, cmd_exchange, cmd_call, cmd_serve, cmd_ls, cmd_why,
	cmd_trace, cmd_stats;

/* main.c */

/* The command that runs; NULL until it is known. */
extern const struct command *command;

/* options.c */

#define WAIT_FOREVER (-1)

/* What -n, -w and -E said. */
struct patience {
	int64_t timeout_ns;
	int status;
};

extern struct patience patience;

/*
 * getopt_long() for the command's own options: returns a key and sets optarg, or
 * returns 0 and leaves the arguments at optind. It deals with all the rest.
 */
int next_option(int argc, char **argv);

/* The value of @text, or a usage error that calls it @what. */
long integer_arg(const char *what, const char *text, long min, long max);

/* A usage error unless @min to @max arguments are left. @missing names the first. */
void expect_args(int argc, char **argv, int min, int max, const char *missing);

/* Whether the word before the arguments was a "--" that next_option() took. */
bool dashes_ended_options(void);

/* A usage error unless an argument, @missing, comes before the command. */
void expect_arg_before_command(int argc, char **argv, const char *missing);

/* error.c. A message is escaped as a whole, so it can quote anything. */

#define __printf(n) __attribute__((format(printf, n, (n) + 1)))
#define __noreturn __attribute__((noreturn))

__printf(1) void complain(const char *format, ...);
__printf(2) __noreturn void die(int status, const char *format, ...);
__printf(1) __noreturn void die_usage(const char *format, ...);

/* End with EX_OSERR, and the text for errno after "cannot @verb". */
__noreturn void die_errno(const char *verb);

/* End with EX_IOERR, because of errno value @error. */
__noreturn void die_output(int error);

/* Flush standard output, or die. main() does so after every command. */
void flush_output(void);

/* Pass on the result of an allocation, or die. */
__attribute__((returns_nonnull)) void *must(void *allocated);

/* Zeroed memory for @count elements, of which there may be none; or die. */
__attribute__((returns_nonnull)) void *new_array(size_t count, size_t size);

/* kernel.c */

/* End with the status and the explanation for an error of libte. */
__noreturn void die_te(int err);

#endif /* TECTL_H */
