// SPDX-License-Identifier: GPL-2.0
#include <string.h>
#include <sysexits.h>

#include "harness.h"
#include "base/number.h"
#include "base/text.h"
#include "unparse.h"

#define FOR_EACH(each, table)                          \
	for (__typeof__ (&(table)[0])(each) = (table); \
	     (each) < (table) + sizeof(table) / sizeof((table)[0]); (each)++)

static const struct given given[] = { { "four", "4" }, { "odd", "x or (" } };

/* The tree as text, or else the error as it is printed. */
static char result[1 << 16];

static int parse_bytes(const char *source, size_t len, const char *file)
{
	char *text = memcpy(th_zeroed(len + 1), source, len);
	struct expr expr = { .file = file };
	FILE *out = fmemopen(result, sizeof(result), "w");
	int status;

	expr.source = (struct bytes){ text, len };
	if (file)
		expr.source.len = expr_clean_file(text, len);
	status = expr_parse(&expr, given, 2);
	if (status) {
		expr_print_error(out, &expr);
	} else {
		char *tree = unparse(expr.root);

		fputs(tree, out);
		free(tree);
	}
	fclose(out);
	expr_free(&expr);
	free(text);
	return status;
}

static int parse(const char *source)
{
	return parse_bytes(source, strlen(source), NULL);
}

static int parse_file(const char *source)
{
	return parse_bytes(source, strlen(source), "f");
}

static void expect_trees(const char *const (*cases)[2], size_t count)
{
	for (size_t i = 0; i < count; i++) {
		EXPECT_EQ(0, parse(cases[i][0]));
		EXPECT_STREQ(cases[i][1], result);
	}
}

#define EXPECT_TREES(cases) \
	expect_trees(cases, sizeof(cases) / sizeof(*(cases)))

TEST(every_step)
{
	static const char *const cases[][2] = {
		{ "send c 5", "send \"c\" \"5\"" },
		{ "recv c", "recv \"c\"" },
		{ "recv c as _x1", "recv \"c\" as _x1" },
		{ "meet c 3", "meet \"c\" \"3\"" },
		{ "meet c 3 as all", "meet \"c\" \"3\" as all" },
		{ "meet c 3 v as all", "meet \"c\" \"3\" \"v\" as all" },
		{ "take p", "take \"p\"" },
		{ "take p of $four as n", "take \"p\" of \"${four}\" as n" },
		{ "if a ~ *.c", "if \"a\" ~ \"*.c\"" },
		{ "if -1 -ge -eq", "if \"-1\" -ge \"-eq\"" },
		{ "after 200ms", "after \"200ms\"" },
		{ "exited 1", "exited \"1\"" },
		{ "readable 0", "readable \"0\"" },
		{ "writable 1", "writable \"1\"" },
		{ "print hi", "print \"hi\"" },
		{ "exit 255", "exit \"255\"" },
		{ "never", "never" },
	};

	EXPECT_TREES(cases);
}

TEST(then_binds_tighter_than_a_choice)
{
	static const char *const cases[][2] = {
		{ "never or never then never or never",
		  "(never or (never then never) or never)" },
		{ "never then never else never",
		  "((never then never) else never)" },
		{ "(never or never)else(never)",
		  "((never or never) else never)" },
		{ "((meet c 2))then\tnever\n",
		  "(meet \"c\" \"2\" then never)" },
	};

	EXPECT_TREES(cases);
}

TEST(quoting)
{
	static const char *const cases[][2] = {
		{ "print 'then'", "print \"then\"" },
		{ "print ''", "print \"\"" },
		{ "print 'a $b \\n (\"'", "print \"a \\$b \\\\n (\\\"\"" },
		{ "print \"\\$ \\\" \\n\\t\\*\"",
		  "print \"\\$ \\\" \n\t\\\\*\"" },
		{ "print a${four}b$odd.c", "print \"a${four}b${odd}.c\"" },
		{ "print a' b'\"$odd\"", "print \"a b${odd}\"" },
		{ "print 5$", "print \"5\\$\"" },
		{ "print #1", "print \"#1\"" },
		{ "print \xff", "print \"\xff\"" },
	};

	EXPECT_TREES(cases);
}

TEST(a_name_must_be_bound_on_every_path)
{
	static const char *const good[] = {
		"(recv a as x or recv b as x) then print $x",
		"recv a as x then (print $x else print $x)",
		"(recv a as x or never) then print $x",
		"(recv a as four or after 1) then print $four",
	};
	static const char *const bad[] = {
		"(recv a as x or recv b) then print $x",
		"(recv a or recv b as x) then print $x",
		"(recv a as x or recv b or recv c as x) then print $x",
		"recv a as x else print $x",
	};

	FOR_EACH(source, good)
		EXPECT_EQ(0, parse(*source));
	FOR_EACH(source, bad) {
		EXPECT_EQ(EX_USAGE, parse(*source));
		EXPECT_CONTAINS(result, "$x is not bound on every path");
	}
}

TEST(errors_point_at_the_place)
{
	static const struct {
		const char *source, *caret, *message;
	} cases[] = {
		{ "", "^",
		  "expected a step such as send, recv or take, but the expression ends" },
		{ "sned c 1", "^~~~", "not 'sned'; did you mean 'send'?" },
		{ "receive c", "^~~~~~~", "did you mean 'recv'?" },
		{ "recv c than never", "       ^~~~", "did you mean 'then'?" },
		{ "send c", "      ^", "expected a value to send" },
		{ "send c or never", "       ^~", "'or' is a keyword" },
		{ "send c a b", "         ^",
		  "expected 'then', 'or', 'else' or the end" },
		{ "never or never else never", "               ^~~~",
		  "needs parentheses" },
		{ "never or (never", "         ^", "expected a ')'" },
		{ "never)", "     ^", "not ')'" },
		{ "()", " ^", "expected a step" },
		{ "print 'a", "      ^", "expected a closing '" },
		{ "print $1", "      ^", "expected a name after '$'" },
		{ "print ${a b}", "         ^", "expected '}'" },
		{ "print $x", "      ^~", "$x is not bound; bind it" },
		{ "recv $x as x", "     ^~", "$x is not bound" },
		{ "recv c as $four", "          ^~~~~", "expected a name" },
		{ "if a == b", "     ^~", "expected one of = !=" },
		{ "meet c 0", "       ^", "expected a number of parties" },
		{ "take p of $odd", "          ^~~~", "not 'x or ('" },
		{ "after 3x", "      ^~", "expected a time" },
		{ "exit 256", "     ^~~", "expected a status from 0 to 255" },
		{ "exited 0", "       ^", "expected a process id" },
		{ "readable -1", "         ^~", "expected a descriptor" },
		{ "print \u201chi\u201d", "      ^", "typographic quote" },
		{ "print\u00a0hi", "     ^", "no-break space" },
		{ "print \u65e5\u672c x", "           ^", "not 'x'" },
	};
	char excerpt[128];

	FOR_EACH(each, cases) {
		EXPECT_EQ(EX_USAGE, parse(each->source));
		EXPECT_CONTAINS(result, each->message);
		snprintf(excerpt, sizeof(excerpt), "\n  %s\n  %s\n",
			 each->source, each->caret);
		EXPECT_CONTAINS(result, excerpt);
	}
}

TEST(an_error_in_a_file_has_its_line_and_is_escaped)
{
	EXPECT_EQ(EX_USAGE,
		  parse_file("# one\r\nnever or\r\n\tprint \033 x\r\n"));
	EXPECT_STREQ(
		"tectl: f:3:10: expected 'then', 'or', 'else' or the end, not 'x'\n"
		"   print \\x1b x\n"
		"              ^\n",
		result);
}

TEST(files_mean_the_same_however_they_are_saved)
{
	static const char *const files[] = {
		"# note\nprint 'a\nb#'\nor never # caf\xe9\n",
		"\xef\xbb\xbf# note\nprint 'a\nb#' or never",
		"# note\r\nprint 'a\r\nb#'\r\nor never\r\n",
		"# note\rprint 'a\rb#'\ror never\r",
		"\n\n\tprint\t'a\nb#'  \n\n\tor\tnever\n\n",
	};

	FOR_EACH(file, files) {
		EXPECT_EQ(0, parse_file(*file));
		EXPECT_STREQ("(print \"a\nb#\" or never)", result);
	}
}

TEST(other_encodings_are_named)
{
	static const char marked[] = "\xff\xfen\0e\0v\0e\0r";
	static const char unmarked[] = "\0n\0e\0v\0e\0r";

	EXPECT_EQ(EX_USAGE, parse_bytes(marked, sizeof(marked), "f"));
	EXPECT_CONTAINS(result, "UTF-16");
	EXPECT_EQ(EX_USAGE, parse_bytes(unmarked, sizeof(unmarked) - 1, "f"));
	EXPECT_CONTAINS(result, "UTF-16");
	EXPECT_EQ(EX_USAGE, parse_file("print caf\xe9"));
	EXPECT_CONTAINS(result, "f:1:10: this is not UTF-8");
}

static int parse_nested(size_t depth)
{
	static char text[EXPR_MAX_SIZE];

	memset(text, '(', depth);
	memset(stpcpy(text + depth, "never"), ')', depth);
	return parse_bytes(text, 2 * depth + strlen("never"), NULL);
}

TEST(depth_limit)
{
	EXPECT_EQ(0, parse_nested(256));
	EXPECT_EQ(EX_DATAERR, parse_nested(257));
	EXPECT_CONTAINS(result, "limit of 256 levels");
	EXPECT_EQ(EX_DATAERR, parse_nested(500000));
	EXPECT_LT(strlen(result), 400);
}

TEST(size_limit)
{
	static char text[(1 << 20) + 1];
	char *end = stpcpy(text, "never");

	while (end + 16 < text + sizeof(text))
		end = stpcpy(end, " or never");
	memset(end, ' ', text + sizeof(text) - end);
	EXPECT_EQ(0, parse_bytes(text, 1 << 20, NULL));
	EXPECT_EQ(EX_DATAERR, parse_bytes(text, (1 << 20) + 1, NULL));
	EXPECT_CONTAINS(result, "limit of 1 MiB");
}

TEST(name_limit)
{
	static char text[EXPR_MAX_SIZE];
	char *end = stpcpy(text, "never");

	/* Two more come from --arg. */
	for (int i = 0; i < 4094; i++)
		end += sprintf(end, " or recv c as v%d", i);
	EXPECT_EQ(0, parse(text));
	stpcpy(end, " or recv c as last");
	EXPECT_EQ(EX_DATAERR, parse(text));
	EXPECT_CONTAINS(result, "limit of 4096 names");
}

TEST(durations)
{
	static const struct {
		const char *text;
		int64_t ns;
	} good[] = {
		{ "0", 0 },
		{ ".007", 7000000 },
		{ "1e-1", 100000000 },
		{ "200ms", 200000000 },
		{ "2s\n", 2000000000 },
		{ "3m", 180000000000 },
		{ "1.5h", 5400000000000 },
		{ "1d", 86400000000000 },
		{ "1m30s", 90000000000 },
		{ "1h 2min 3 seconds", 3723000000000 },
		{ "1e999", 3153600000000000000 },
	};
	static const char *const bad[] = { "",	   "-1",   "s",	  "1m30",
					   "1s1m", "1m1m", "1mi", "1m-3s",
					   "inf",  "nan",  "0x1", "1,5" };
	int64_t ns;

	FOR_EACH(each, good) {
		ASSERT_TRUE(
			parse_duration(each->text, strlen(each->text), &ns));
		EXPECT_EQ(each->ns, ns);
	}
	FOR_EACH(text, bad)
		EXPECT_FALSE(parse_duration(*text, strlen(*text), &ns));
}

TEST(text_is_escaped_for_terminals)
{
	static const char text[] = "\"\\\n\033\xc2\x9b\xc3\xa9\xed\xa0\x80\xc0";
	FILE *out = fmemopen(result, sizeof(result), "w");

	EXPECT_EQ(33, put_escaped(out, text, strlen(text)));
	fclose(out);
	EXPECT_STREQ("\"\\\\n\\x1b\\xc2\\x9b\xc3\xa9\\xed\\xa0\\x80\\xc0",
		     result);
}
