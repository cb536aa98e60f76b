// SPDX-License-Identifier: MIT
#include <stdlib.h>
#include <string.h>

#include "number.h"
#include "options.h"
#include "text.h"

#define MAX_OPTIONS 32
#define HELP_COLUMN 26

const struct command *command;
struct patience patience = { .timeout_ns = WAIT_FOREVER, .status = 1 };
int creation_mode = NO_MODE;

/* Beyond the keys of any command's own. */
enum {
	OPT_VERBOSE = 2 * OPT_LONG,
	OPT_MODE
};

/* Every spelling that flock(1) takes. */
static const struct opt wait_options[] = {
	{ 'n', "nonblock", NULL, "only if it is possible now" },
	{ 'n', "nonblocking", NULL, NULL },
	{ 'n', "nb", NULL, NULL },
	{ 'w', "timeout", "SECONDS",
	  "give up after this long: 0.5, 200ms, 1m30s" },
	{ 'w', "wait", "SECONDS", NULL },
	{ 'E', "conflict-exit-code", "STATUS",
	  "exit with this on giving up, instead of 1" },
	{ OPT_VERBOSE, "verbose", NULL,
	  "say whom it waits for, and how long it took" },
	{ OPT_MODE, "mode", "MODE",
	  "give a file that it creates this octal mode" },
	{ 0 },
};

static const struct opt help_options[] = {
	{ 'h', "help", NULL, "show this help" },
	{ 0 },
};

static const struct opt *options[MAX_OPTIONS + 1];
static struct option long_options[MAX_OPTIONS + 1];
static char letters[2 * MAX_OPTIONS + 3];

/* Where getopt_long() last began to look. */
static int last_word;

void die_usage(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vcomplain(format, args);
	va_end(args);
	fprintf(stderr, "Try 'tectl %s%s--help'.\n",
		command ? command->name : "", command ? " " : "");
	exit(EX_USAGE);
}

static void gather_options(void)
{
	const struct opt *tables[] = { command->options,
				       command->waits ? wait_options : NULL,
				       help_options };
	char *letter = stpcpy(letters, command->ordered ? "+:" : ":");
	struct option *next_long = long_options;
	const struct opt **next = options;

	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		for (const struct opt *opt = tables[i]; opt && opt->key;
		     opt++) {
			*next++ = opt;
			if (opt->name)
				*next_long++ =
					(struct option){ opt->name, !!opt->arg,
							 NULL, opt->key };
			if (opt->key >= OPT_LONG)
				continue;
			*letter++ = opt->key;
			if (opt->arg)
				*letter++ = ':';
		}
	}
}

static void print_option(const struct opt *opt)
{
	int width;

	if (opt->key < OPT_LONG)
		width = printf("  -%c, --%s", opt->key, opt->name);
	else
		width = printf("      --%s", opt->name);
	if (opt->arg)
		width += printf(" %s", opt->arg);
	if (width + 2 > HELP_COLUMN) {
		putchar('\n');
		width = 0;
	}
	printf("%*s%s\n", HELP_COLUMN - width, "", opt->help);
}

static __noreturn void show_help(void)
{
	const char *form = command->usage, *lead = "Usage:";

	do {
		int len = strcspn(form, "\n");

		printf("%6s tectl %s %.*s\n", lead, command->name, len, form);
		lead = "";
		form += len;
	} while (*form++);

	printf("\n%s\nOptions:\n", command->about);
	for (const struct opt **opt = options; *opt; opt++)
		if ((*opt)->help)
			print_option(*opt);
	if (command->examples)
		printf("\nExamples:\n%s", command->examples);
	flush_output();
	exit(0);
}

/* @word is the argument that getopt_long() has just left behind. */
static __noreturn void refuse_option(const char *word)
{
	struct guess guess = { 0 };

	for (const struct opt **opt = options; *opt; opt++)
		if ((*opt)->key == optopt)
			die_usage("--%s takes no value", (*opt)->name);
	if (optopt)
		die_usage("unknown option '-%c'", optopt);

	guess.word = must(strndup(word + 2, strcspn(word + 2, "=")));
	for (const struct option *opt = long_options; opt->name; opt++)
		guess_offer(&guess, opt->name);
	if (guess.best)
		die_usage("unknown option '--%s'; did you mean '--%s'?",
			  guess.word, guess.best);
	die_usage("unknown option '--%s'", guess.word);
}

static int mode_arg(const char *text)
{
	char *end;
	long mode = strtol(text, &end, 8);

	if (*text < '0' || *text > '7' || *end || mode > 0777)
		die_usage(
			"--mode needs an octal mode from 0 to 777, such as 644, not '%s'",
			text);
	return mode;
}

static bool take_wait_option(int key)
{
	/* As with flock(1), -n wins wherever it stands. */
	static bool nonblock;

	switch (key) {
	case 'n':
		nonblock = true;
		patience.timeout_ns = 0;
		return true;
	case 'w':
		if (!parse_duration(optarg, strlen(optarg),
				    &patience.timeout_ns))
			die_usage(
				"-w needs a time such as 0.5, 200ms, 3m or 1h30m, not '%s'",
				optarg);
		if (nonblock)
			patience.timeout_ns = 0;
		return true;
	case 'E':
		patience.status = integer_arg("-E", optarg, 0, 255);
		return true;
	case OPT_VERBOSE:
		patience.verbose = true;
		return true;
	case OPT_MODE:
		creation_mode = mode_arg(optarg);
		return true;
	default:
		return false;
	}
}

int next_option(int argc, char **argv)
{
	int key;

	if (!options[0])
		gather_options();
	do {
		last_word = optind;
		key = getopt_long(argc, argv, letters, long_options, NULL);
	} while (command->waits && take_wait_option(key));

	switch (key) {
	case -1:
		return 0;
	case 'h':
		show_help();
	case ':':
		die_usage("%s needs a value", argv[optind - 1]);
	case '?':
		refuse_option(argv[optind - 1]);
	default:
		return key;
	}
}

long integer_arg(const char *what, const char *text, long min, long max)
{
	long value;

	if (!parse_integer(text, strlen(text), min, max, &value))
		die_usage("%s must be a number from %ld to %ld, not '%s'", what,
			  min, max, text);
	return value;
}

void expect_args(int argc, char **argv, int min, int max, const char *missing)
{
	const char *extra;

	if (argc - optind < min)
		die_usage("%s needs %s", command->name, missing);
	if (argc - optind <= max)
		return;
	extra = argv[optind + max];
	die_usage("unexpected argument '%s'%s", extra,
		  command->ordered && *extra == '-' ? "; options go first" :
						      "");
}

bool dashes_ended_options(void)
{
	return optind > last_word;
}

void expect_arg_before_command(int argc, char **argv, const char *missing)
{
	/* In "-- -odd-path -- command", the first dashes only end the options. */
	if (optind == argc || (dashes_ended_options() && optind + 1 < argc &&
			       strcmp(argv[optind + 1], "--")))
		die_usage("%s needs %s", command->name, missing);
}
