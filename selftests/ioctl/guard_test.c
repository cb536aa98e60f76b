// SPDX-License-Identifier: GPL-2.0
/* Guards that the kernel evaluates: comparisons and eBPF filters. */
#include <linux/bpf.h>
#include <sys/syscall.h>

#include "raw.h"

static bool holds(struct te_operand value, struct event guard)
{
	struct event test = ev_named("yes", ev_seq(ev_always(value), guard));

	return result(COMMIT(ev_prefer(test, ev_always(NOTHING))))->len;
}

static bool text_holds(const char *value, int relation, const char *operand)
{
	return holds(str(value), ev_compare(relation, str(operand)));
}

TEST(bytes_are_same_or_different)
{
	EXPECT_TRUE(text_holds("", TE_CMP_SAME, ""));
	EXPECT_TRUE(text_holds("ab", TE_CMP_SAME, "ab"));
	EXPECT_FALSE(text_holds("ab", TE_CMP_SAME, "abc"));
	EXPECT_FALSE(text_holds("1", TE_CMP_SAME, "01"));
	EXPECT_TRUE(text_holds("ab", TE_CMP_DIFFERENT, "a"));
	EXPECT_FALSE(text_holds("ab", TE_CMP_DIFFERENT, "ab"));
	EXPECT_FALSE(holds(bytes("a\0b", 3),
			   ev_compare(TE_CMP_SAME, bytes("a\0c", 3))));
}

TEST(globs_match_as_in_the_shell)
{
	static const struct {
		const char *value, *glob;
		bool matches;
	} cases[] = {
		{ "", "", true },
		{ "", "*", true },
		{ "", "?", false },
		{ "job.c", "*.c", true },
		{ "job.cc", "*.c", false },
		{ "a/b", "a*b", true },
		{ "abcabd", "*ab?", true },
		{ "aXbXc", "a*X*c", true },
		{ "ab", "a", false },
		{ "m", "[a-z]", true },
		{ "M", "[a-z]", false },
		{ "m", "[!a-z]", false },
		{ "M", "[!a-z]", true },
		{ "]", "[]]", true },
		{ "-", "[a-]", true },
		{ "[", "[", true },
		{ "*", "\\*", true },
		{ "a", "\\*", false },
		{ "\xe9", "[\x80-\xff]", true },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		if (text_holds(cases[i].value, TE_CMP_GLOB, cases[i].glob) !=
		    cases[i].matches)
			FAIL("'%s' against '%s'", cases[i].value,
			     cases[i].glob);
	EXPECT_TRUE(
		holds(bytes("a\0b", 3), ev_compare(TE_CMP_GLOB, str("a?b"))));
}

/* The integer relations that hold, as a set of bits. */
static int relations(struct te_operand a, struct te_operand b, int flags)
{
	int set = 0;

	for (int relation = TE_CMP_EQ; relation <= TE_CMP_GE; relation++)
		set |= holds(a, ev_flags(flags, ev_compare(relation, b)))
		       << relation;
	return set;
}

#define LESS (1 << TE_CMP_NE | 1 << TE_CMP_LT | 1 << TE_CMP_LE)
#define EQUAL (1 << TE_CMP_EQ | 1 << TE_CMP_LE | 1 << TE_CMP_GE)
#define GREATER (1 << TE_CMP_NE | 1 << TE_CMP_GT | 1 << TE_CMP_GE)

TEST(decimal_integers_compare_by_value)
{
	EXPECT_EQ(LESS, relations(str("9"), str("10"), 0));
	EXPECT_EQ(GREATER, relations(str("-9"), str("-10"), 0));
	EXPECT_EQ(EQUAL, relations(str(" +010\n"), str("\t10"), 0));
	EXPECT_EQ(EQUAL, relations(str("-0"), str("0"), 0));
	EXPECT_EQ(LESS, relations(str("-9223372036854775808"),
				  str("9223372036854775807"), 0));
}

TEST(no_relation_holds_for_what_is_no_integer)
{
	static const char *const others[] = {
		"",
		" ",
		"-",
		"1x",
		"0x1",
		"1 2",
		"--1",
		"1.0",
		"9223372036854775808",
		"-9223372036854775809",
		"18446744073709551617",
	};

	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		if (relations(str(others[i]), str("1"), 0) ||
		    relations(str("1"), str(others[i]), 0))
			FAIL("'%s' was taken for an integer", others[i]);
	EXPECT_EQ(0, relations(bytes("1\0", 2), str("1"), 0));
}

TEST(binary_integers_are_signed_and_8_bytes)
{
	const __s64 minus = -1, plus = 1LL << 40;

	EXPECT_EQ(LESS,
		  relations(bytes(&minus, 8), bytes(&plus, 8), TE_NODE_BINARY));
	EXPECT_EQ(EQUAL,
		  relations(bytes(&plus, 8), bytes(&plus, 8), TE_NODE_BINARY));
	EXPECT_EQ(0, relations(bytes(&minus, 4), bytes(&minus, 8),
			       TE_NODE_BINARY));
}

TEST(refused_messages_stay_with_their_senders_in_order)
{
	int c = new_channel();

	POST(ev_send(c, str("1")));
	POST(ev_send(c, str("20")));
	POST(ev_send(c, str("3")));
	EXPECT_STREQ("20",
		     outcome(COMMIT(ev_seq(ev_recv(c),
					   ev_compare(TE_CMP_GT, str("9"))))));
	EXPECT_STREQ("1", outcome(COMMIT(ev_recv(c))));
	EXPECT_STREQ("3", outcome(COMMIT(ev_recv(c))));
}

static int bpf(int command, union bpf_attr *attr)
{
	int ret = syscall(SYS_bpf, command, attr, sizeof(*attr));

	if (!(info().features & TE_FEATURE_BPF))
		SKIP("the module has no eBPF guards");
	if (ret < 0 && errno == EPERM)
		SKIP("this user may not use bpf()");
	ASSERT_OK(ret);
	return ret;
}

static int load_program(int type, const struct bpf_insn *insns, size_t count)
{
	union bpf_attr attr;

	memset(&attr, 0, sizeof(attr));
	attr.prog_type = type;
	attr.insns = (uintptr_t)insns;
	attr.insn_cnt = count;
	attr.license = (uintptr_t) "GPL";
	return bpf(BPF_PROG_LOAD, &attr);
}

/* Returns the second byte of the packet. */
static const struct bpf_insn second_byte[] = {
	{ BPF_ALU64 | BPF_MOV | BPF_X, BPF_REG_6, BPF_REG_1, 0, 0 },
	{ BPF_LD | BPF_ABS | BPF_B, 0, 0, 0, 1 },
	{ BPF_JMP | BPF_EXIT, 0, 0, 0, 0 },
};

TEST(a_filter_sees_the_value_as_a_packet)
{
	int program = load_program(BPF_PROG_TYPE_SOCKET_FILTER, second_byte,
				   ARRAY_SIZE(second_byte));
	char *large = pattern(MIB, 0);

	EXPECT_TRUE(holds(bytes("\0\1", 2), ev_filter(program)));
	EXPECT_FALSE(holds(bytes("\1\0", 2), ev_filter(program)));
	EXPECT_FALSE(holds(NOTHING, ev_filter(program)));
	large[1] = 1;
	EXPECT_TRUE(holds(bytes(large, MIB), ev_filter(program)));
}

TEST(a_filter_must_be_a_socket_filter)
{
	int program = load_program(BPF_PROG_TYPE_SCHED_CLS, second_byte,
				   ARRAY_SIZE(second_byte));

	EXPECT_EQ(-EBADFD, attempt(ev_filter(program)));
	EXPECT_EQ(-EBADFD, attempt(ev_filter(new_channel())));
	EXPECT_EQ(-EBADF, attempt(ev_filter(CLOSED_FD)));
}

/* A filter that returns the only element of an array. */
static int load_switch(int map)
{
	const struct bpf_insn insns[] = {
		{ BPF_LD | BPF_IMM | BPF_DW, BPF_REG_1, BPF_PSEUDO_MAP_VALUE, 0,
		  map },
		{ 0 },
		{ BPF_LDX | BPF_MEM | BPF_W, BPF_REG_0, BPF_REG_1, 0, 0 },
		{ BPF_JMP | BPF_EXIT, 0, 0, 0, 0 },
	};

	return load_program(BPF_PROG_TYPE_SOCKET_FILTER, insns,
			    ARRAY_SIZE(insns));
}

TEST(recheck_judges_waiting_messages_again)
{
	const __u32 key = 0, on = 1;
	int c = new_channel(), map, program;
	pid_t sender, receiver;
	union bpf_attr attr;

	memset(&attr, 0, sizeof(attr));
	attr.map_type = BPF_MAP_TYPE_ARRAY;
	attr.key_size = sizeof(key);
	attr.value_size = sizeof(on);
	attr.max_entries = 1;
	map = bpf(BPF_MAP_CREATE, &attr);
	program = load_switch(map);
	receiver = PARK(EXPECT_STREQ(
		"late",
		outcome(COMMIT(ev_seq(ev_recv(c), ev_filter(program))))));
	sender = PARK(COMMIT(ev_send(c, str("late"))));

	memset(&attr, 0, sizeof(attr));
	attr.map_fd = map;
	attr.key = (uintptr_t)&key;
	attr.value = (uintptr_t)&on;
	bpf(BPF_MAP_UPDATE_ELEM, &attr);
	EXPECT_TRUE(is_parked(receiver));
	EXPECT_EQ(0, control(c, TE_IOC_RECHECK, NULL));
	JOIN(receiver);
	JOIN(sender);
}

TEST(recheck_needs_the_right_to_receive)
{
	int c = new_channel();

	EXPECT_EQ(0,
		  control(reopen(c, TE_RIGHT_RECV, 0), TE_IOC_RECHECK, NULL));
	EXPECT_EQ(-EACCES,
		  control(reopen(c, TE_RIGHT_SEND, 0), TE_IOC_RECHECK, NULL));
	EXPECT_EQ(-EINVAL, control(c, TE_IOC_RECHECK, &c));
	EXPECT_EQ(-ENOTTY, control(context(), TE_IOC_RECHECK, NULL));
}
