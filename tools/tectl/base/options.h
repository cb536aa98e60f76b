/* SPDX-License-Identifier: MIT */
/* How a command describes itself, and how its options are parsed. */
#ifndef TECTL_OPTIONS_H
#define TECTL_OPTIONS_H

#include <getopt.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "error.h"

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
 * @waits: it also takes -n, -w, -E, --verbose and --mode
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

/* The command that runs; NULL until it is known. */
extern const struct command *command;

#define WAIT_FOREVER (-1)

/* What -n, -w, -E and --verbose said. */
struct patience {
	int64_t timeout_ns;
	int status;
	bool verbose;
};

extern struct patience patience;

#define NO_MODE (-1)

/* What --mode said. */
extern int creation_mode;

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

/* End with EX_USAGE, and point to the --help of the command. */
__printf(1) __noreturn void die_usage(const char *format, ...);

#endif /* TECTL_OPTIONS_H */
