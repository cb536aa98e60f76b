// SPDX-License-Identifier: GPL-2.0
/* Bad input gets its own errno, and changes nothing. */
#include <sys/mman.h>

#include "raw.h"

/* A receiver waits throughout, for a send that a half-accepted event would make. */
FIXTURE(input)
{
	int channel, pool, file, nr_fds;
	long long bytes;
	struct sync *bystander;
};

FIXTURE_SETUP(input)
{
	self->channel = new_channel();
	self->pool = new_pool(2);
	self->file = open("file", O_RDWR | O_CREAT, 0600);
	self->bystander = POST(ev_recv(self->channel));
	self->nr_fds = count_fds();
	self->bytes = user_bytes(getuid());
}

FIXTURE_TEARDOWN(input)
{
	EXPECT_EQ(self->nr_fds, count_fds());
	EXPECT_EQ(1, count_records(TE_RECORD_SYNC));
	EXPECT_EQ(0, count_records(TE_RECORD_LEASE));
	EXPECT_LE(user_bytes(getuid()), self->bytes);
	COMMIT(ev_send(self->channel, str("untouched")));
	EXPECT_STREQ("untouched", outcome(FINISH(self->bystander)));
}

/* Submits @bad beside a branch that could commit at once. */
static int beside_good(FIXTURE_DATA(input) * self, struct event bad)
{
	return attempt(ev_choose(ev_send(self->channel, str("leaked")), bad));
}

#define REFUSED(error, event) EXPECT_EQ(-(error), beside_good(self, event))

static struct event of_node(struct te_node node)
{
	return (struct event){ .nr = 1, .nodes = { node } };
}

#define NODE(...) of_node((struct te_node){ __VA_ARGS__ })

/* A valid event with @op at its root. */
static struct event specimen(FIXTURE_DATA(input) * self, int op)
{
	switch (op) {
	case TE_OP_SEQ:
	case TE_OP_CHOOSE:
	case TE_OP_PREFER:
	case TE_OP_CATCH:
		return ev_pair(op, ev_never(), ev_never());
	case TE_OP_SEND:
	case TE_OP_RECV:
	case TE_OP_HANGUP:
	case TE_OP_LEASE:
	case TE_OP_SETTLE:
		return ev_leaf(op, self->channel, 0, NOTHING);
	case TE_OP_READY:
		return ev_ready(self->file, POLLIN);
	case TE_OP_MEET:
		return ev_meet(self->channel, 2, NOTHING);
	case TE_OP_POST:
		return ev_post(self->channel, NOTHING, 1);
	case TE_OP_TAKE:
		return ev_take(self->pool, 1);
	case TE_OP_GIVE:
		return ev_give(self->pool, 0);
	default:
		return ev_leaf(op, 0, 0, NOTHING);
	}
}

#define OP(name) (1U << TE_OP_##name)
#define BRANCHES (OP(SEQ) | OP(CHOOSE) | OP(PREFER) | OP(CATCH))
#define WITH_FD                                                      \
	(OP(SEND) | OP(RECV) | OP(FILTER) | OP(READY) | OP(HANGUP) | \
	 OP(MEET) | OP(TAKE) | OP(GIVE) | OP(POST) | OP(LEASE) | OP(SETTLE))
#define WITH_ARG                                                    \
	(OP(CALL) | OP(COMPARE) | OP(BIND) | OP(MARK) | OP(AFTER) | \
	 OP(READY) | OP(MEET) | OP(TAKE) | OP(GIVE) | OP(POST))
#define WITH_OPERAND                                                 \
	(OP(ALWAYS) | OP(SEND) | OP(COMPARE) | OP(MARK) | OP(FAIL) | \
	 OP(MEET) | OP(POST) | OP(SETTLE))

/* Sets @field in every operation but those in @users. */
#define UNUSED_FIELD(users, field, value)                                     \
	do {                                                                  \
		for (int op = 0; op <= TE_OP_SETTLE; op++) {                  \
			struct event event = specimen(self, op);              \
                                                                              \
			event.nodes[0].field = (value);                       \
			if (!((users)&1U << op) && attempt(event) != -EINVAL) \
				th_fail(TH_HERE, "operation %d took " #field, \
					op);                                  \
		}                                                             \
	} while (0)

TEST_F(input, unused_fields_must_be_zero)
{
	UNUSED_FIELD(WITH_FD, fd, self->channel);
	UNUSED_FIELD(WITH_ARG, arg, 1);
	UNUSED_FIELD(BRANCHES, left, 1);
	UNUSED_FIELD(BRANCHES, right, 1);
	UNUSED_FIELD(WITH_OPERAND, operand, str("x"));
	UNUSED_FIELD(WITH_OPERAND, operand, CURRENT);
}

TEST_F(input, flags_belong_to_one_operation)
{
	UNUSED_FIELD(OP(RECV) | OP(LEASE), flags, TE_NODE_FDS);
	UNUSED_FIELD(OP(RECV) | OP(LEASE), flags, TE_NODE_SENDER);
	UNUSED_FIELD(OP(AFTER), flags, TE_NODE_ABSOLUTE);
	UNUSED_FIELD(OP(TAKE), flags, TE_NODE_SHARED);
	UNUSED_FIELD(OP(CHOOSE), flags, TE_NODE_ORDERED);
	UNUSED_FIELD(OP(COMPARE), flags, TE_NODE_BINARY);
	UNUSED_FIELD(0, flags, 1U << 15);
}

TEST_F(input, unknown_operations_and_arguments)
{
	REFUSED(EOPNOTSUPP, NODE(.op = TE_OP_CONVERT + 1));
	REFUSED(EOPNOTSUPP, NODE(.op = 0xffff));
	REFUSED(EINVAL, ev_compare(TE_CMP_GE + 1, NOTHING));
	REFUSED(EINVAL, ev_compare(1ULL << 32, NOTHING));
	REFUSED(EINVAL, ev_ready(self->file, 1ULL << 32));
	REFUSED(ERANGE, ev_bind(TE_VAR_MAX + 1));
}

TEST_F(input, descriptors_must_be_open)
{
	for (int op = 0; op <= TE_OP_SETTLE; op++) {
		struct event event = specimen(self, op);

		if (!(WITH_FD & ~OP(FILTER) & 1U << op))
			continue;
		event.nodes[0].fd = CLOSED_FD;
		REFUSED(EBADF, event);
		event.nodes[0].fd = -1;
		REFUSED(EBADF, event);
		event.nodes[0].fd = TE_FD_PLACEHOLDER;
		REFUSED(EBADF, event);
	}
}

TEST_F(input, descriptors_must_be_of_the_right_kind)
{
	REFUSED(EBADFD, ev_send(self->file, NOTHING));
	REFUSED(EBADFD, ev_send(self->pool, NOTHING));
	REFUSED(EBADFD, ev_recv(context()));
	REFUSED(EBADFD, ev_recv(self->pool));
	REFUSED(EBADFD, ev_hangup(self->pool));
	REFUSED(EBADFD, ev_meet(self->pool, 2, NOTHING));
	REFUSED(EBADFD, ev_take(self->channel, 1));
	REFUSED(EBADFD, ev_give(self->file, 0));
}

TEST_F(input, descriptors_must_have_the_rights)
{
	int in = reopen(self->channel, TE_RIGHT_RECV, 0);
	int out = reopen(self->channel, TE_RIGHT_SEND, 0);

	REFUSED(EACCES, ev_send(in, NOTHING));
	REFUSED(EACCES, ev_recv(out));
	REFUSED(EACCES, ev_meet(in, 2, NOTHING));
	REFUSED(EACCES, ev_meet(out, 2, NOTHING));
	EXPECT_EQ(-EACCES, open_object(in, TE_KIND_CHANNEL, BOTH_RIGHTS, 0, 0));
	EXPECT_EQ(-EACCES,
		  open_object(out, TE_KIND_CHANNEL, TE_RIGHT_RECV, 0, 0));
	close(in);
	close(out);
}

TEST_F(input, counts_must_be_possible)
{
	REFUSED(ERANGE, ev_take(self->pool, 0));
	REFUSED(ERANGE, ev_take(self->pool, 3));
	REFUSED(ERANGE, ev_take(self->pool, 1ULL << 32 | 1));
	REFUSED(ERANGE, ev_give(self->pool, 2));
	REFUSED(ERANGE, ev_meet(self->channel, 0, NOTHING));
	REFUSED(EUSERS,
		ev_meet(self->channel, info().max_parties + 1, NOTHING));
	REFUSED(EUSERS, ev_meet(self->channel, 1ULL << 32 | 2, NOTHING));
	REFUSED(EINVAL, ev_flags(TE_NODE_SHARED, ev_take(self->pool, 1)));
}

static int with_children(FIXTURE_DATA(input) * self, int node, __u32 left,
			 __u32 right)
{
	/* 0 has 1 and 2; 2 has 3 and 4. */
	struct event event = ev_choose(ev_send(self->channel, NOTHING),
				       ev_seq(ev_never(), ev_never()));

	event.nodes[node].left = left;
	event.nodes[node].right = right;
	return attempt(event);
}

TEST_F(input, an_event_must_be_a_tree)
{
	struct event orphan = ev_send(self->channel, NOTHING);

	EXPECT_EQ(-ERANGE, with_children(self, 2, 3, 5));
	EXPECT_EQ(-ERANGE, with_children(self, 2, UINT32_MAX, 4));
	EXPECT_EQ(-ELOOP, with_children(self, 2, 2, 4));
	EXPECT_EQ(-ELOOP, with_children(self, 2, 3, 0));
	EXPECT_EQ(-ELOOP, with_children(self, 2, 1, 4));
	EXPECT_EQ(-EINVAL, with_children(self, 2, 3, 3));
	EXPECT_EQ(-EINVAL, with_children(self, 0, 3, 2));
	orphan.nr = 2;
	EXPECT_EQ(-EINVAL, attempt(orphan));
}

TEST_F(input, an_event_has_a_bounded_number_of_nodes)
{
	struct sync *sync = prepare(ev_send(self->channel, NOTHING));

	sync->args.nr_nodes = 0;
	EXPECT_EQ(-EINVAL, issue(sync, TE_SYNC_START, 0));
	sync->args.nr_nodes = UINT32_MAX;
	EXPECT_EQ(-E2BIG, issue(sync, TE_SYNC_START, 0));
}

TEST_F(input, operands_are_checked)
{
	const int fds[] = { self->file, CLOSED_FD };
	struct te_operand mixed = str("x");

	mixed.source = TE_SOURCE_CURRENT;
	REFUSED(EINVAL, ev_always(mixed));
	REFUSED(EMSGSIZE, ev_always(bytes("", UINT32_MAX)));
	REFUSED(ETOOMANYREFS, ev_always(with_fds("", fds, UINT16_MAX)));
	REFUSED(EBADF, ev_always(with_fds("", fds, 2)));
	REFUSED(ETOOMANYREFS, ev_meet(self->channel, 2, with_fds("", fds, 1)));
}

/* The last @size bytes before a hole. */
static void *before_hole(size_t size)
{
	size_t page = getpagesize();
	char *pages = shared(2 * page);

	ASSERT_OK(mprotect(pages + page, page, PROT_NONE));
	return pages + page - size;
}

TEST_F(input, pointers_must_be_readable)
{
	struct sync *cut =
		prepare_nodes(before_hole(sizeof(struct te_node)), 3);

	EXPECT_EQ(-EFAULT, issue(cut, TE_SYNC_START, 0));
	EXPECT_EQ(TE_SYNC_START, cut->args.command);
	REFUSED(EFAULT, ev_always(bytes((void *)BAD_ADDRESS, 1)));
	REFUSED(EFAULT, ev_always(bytes(before_hole(100), 101)));
	REFUSED(EFAULT, ev_always(bytes(before_hole(100), MIB)));
	REFUSED(EFAULT, ev_always(with_fds("", (void *)BAD_ADDRESS, 1)));
	REFUSED(EFAULT, NODE(.op = TE_OP_ALWAYS,
			     .operand = { .data = -4096ULL, .len = 8 }));
}

static const struct {
	unsigned long request;
	__u32 size;
} requests[] = {
	{ TE_IOC_INFO, sizeof(struct te_info) },
	{ TE_IOC_OPEN, sizeof(struct te_open_args) },
	{ TE_IOC_SYNC, sizeof(struct te_sync_args) },
	{ TE_IOC_QUERY, sizeof(struct te_query_args) },
};

TEST_F(input, arguments_carry_their_size)
{
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		unsigned long request = requests[i].request;
		__u32 args[32] = { 0 }, *cut = before_hole(8);

		EXPECT_EQ(-EFAULT, control(context(), request, NULL));
		EXPECT_EQ(-EINVAL, control(context(), request, args));
		args[0] = requests[i].size - 1;
		EXPECT_EQ(-EINVAL, control(context(), request, args));
		args[0] = sizeof(args);
		args[31] = 1;
		EXPECT_EQ(-E2BIG, control(context(), request, args));
		args[0] = UINT32_MAX;
		EXPECT_EQ(-E2BIG, control(context(), request, args));
		*cut = requests[i].size;
		EXPECT_EQ(-EFAULT, control(context(), request, cut));
	}
}

TEST_F(input, a_newer_caller_may_pass_zeroes)
{
	struct sync *sync = prepare(ev_always(str("grown")));
	struct {
		struct te_sync_args args;
		__u64 future[2];
	} grown = { .args = sync->args };

	grown.args.size = sizeof(grown);
	ASSERT_EQ(0, control(context(), TE_IOC_SYNC, &grown));
	EXPECT_STREQ("grown", outcome(sync));
}

TEST_F(input, requests_go_to_a_context)
{
	struct te_info args = { .size = sizeof(args) };

	EXPECT_EQ(-ENOTTY, control(context(), _IO(TE_IOC_MAGIC, 99), &args));
	EXPECT_EQ(-ENOTTY, control(self->channel, TE_IOC_INFO, &args));
	EXPECT_EQ(-ENOTTY, control(self->pool, TE_IOC_SYNC, &args));
	EXPECT_EQ(TE_API_VERSION, info().version);
}

TEST_F(input, commands_and_ids_are_checked)
{
	struct sync *sync = prepare(ev_send(self->channel, NOTHING));

	EXPECT_EQ(-EINVAL, issue(sync, TE_SYNC_CANCEL + 1, 0));
	EXPECT_EQ(-EINVAL, issue(sync, TE_SYNC_START, 1U << 15));
	EXPECT_EQ(-ENOENT, issue(sync, TE_SYNC_ANSWER, 0));
	EXPECT_EQ(-ENOENT, issue(sync, TE_SYNC_WAIT, 0));
	EXPECT_EQ(-ENOENT, issue(sync, TE_SYNC_CANCEL, 0));
	sync->args.id = self->bystander->args.id;
	EXPECT_EQ(-EEXIST, issue(sync, TE_SYNC_START, 0));
}

TEST_F(input, opening_is_checked)
{
	EXPECT_EQ(-EINVAL, open_object(-1, 0, TE_RIGHT_RECV, 0, 0));
	EXPECT_EQ(-EINVAL,
		  open_object(-1, TE_KIND_POOL + 1, TE_RIGHT_RECV, 0, 0));
	EXPECT_EQ(-EINVAL, open_object(-1, TE_KIND_CHANNEL, 0, 0, 0));
	EXPECT_EQ(-EINVAL, open_object(-1, TE_KIND_CHANNEL, 1U << 2, 0, 0));
	EXPECT_EQ(-EINVAL,
		  open_object(-1, TE_KIND_CHANNEL, BOTH_RIGHTS, 1U << 2, 0));
	EXPECT_EQ(-EINVAL, open_object(-1, TE_KIND_CHANNEL, BOTH_RIGHTS, 0, 1));
	EXPECT_EQ(-EINVAL, open_object(-1, TE_KIND_POOL, BOTH_RIGHTS, 0, 1));
	EXPECT_EQ(-ERANGE, open_object(-1, TE_KIND_POOL, TE_RIGHT_RECV, 0, -1));
	EXPECT_EQ(-EBADF,
		  open_object(CLOSED_FD, TE_KIND_CHANNEL, BOTH_RIGHTS, 0, 0));
	EXPECT_EQ(-EBADF, open_object(-2, TE_KIND_CHANNEL, BOTH_RIGHTS, 0, 0));
	EXPECT_EQ(-EBADFD, open_object(self->pool, TE_KIND_CHANNEL,
				       TE_RIGHT_RECV, 0, 0));
	EXPECT_EQ(-EBADFD, open_object(self->channel, TE_KIND_POOL,
				       TE_RIGHT_RECV, 0, 0));
}
