// SPDX-License-Identifier: MIT
/* The events that the kernel evaluates by itself. */

#include <string.h>

#include "context.h"
#include "event.h"
#include "fd.h"
#include "value.h"

static inline te_event *leaf(enum te_op op, unsigned int flags, int fd,
			     uint64_t arg, size_t payload)
{
	te_event *event = fd < 0 ? te_error(-EBADF) : te_event_new(op, payload);

	if (event_error(event))
		return event;
	event->node.flags = flags;
	event->node.fd = fd;
	event->node.arg = arg;
	if (fd & TE_FD_PLACEHOLDER)
		event->traits = HAS_PLACEHOLDER;
	return event;
}

/* A leaf with @value as its operand, and room for one more descriptor after the others. */
static te_event *carrier(enum te_op op, int fd, uint64_t arg, te_value *value)
{
	char digits[NUMBER_SIZE];
	int err = te_value_spell(value, digits);
	size_t copied = value->form == FORM_BORROWED ? 0 : value->len;
	size_t fds_size = value->nr_fds * sizeof(int);
	size_t bytes_at = fds_size + sizeof(int);
	struct te_operand *operand;
	te_event *event;

	event = err ? te_error(err) : leaf(op, 0, fd, arg, bytes_at + copied);
	if (event_error(event))
		return event;
	operand = &event->node.operand;
	if (value->form == FORM_SOURCE) {
		operand->source = value->hidden.number;
		if (operand->source == TE_SOURCE_CURRENT)
			event->traits |= HAS_CURRENT;
		return event;
	}
	operand->len = value->len;
	operand->nr_fds = value->nr_fds;
	if (fds_size)
		operand->fds =
			(uintptr_t)memcpy(event->payload, value->fds, fds_size);
	if (copied)
		operand->data = (uintptr_t)memcpy(event->payload + bytes_at,
						  value->data, copied);
	else if (value->len)
		operand->data = (uintptr_t)value->data;
	if (value->form == FORM_BORROWED)
		event->traits |= HAS_BORROWED;
	return event;
}

te_event *te_send(int channel, te_value message)
{
	return carrier(TE_OP_SEND, channel, 0, &message);
}

te_event *te_post(int channel, te_value message, unsigned int limit)
{
	return carrier(TE_OP_POST, channel, limit, &message);
}

te_event *te_settle(int channel, te_value message)
{
	return carrier(TE_OP_SETTLE, channel, 0, &message);
}

te_event *te_recv(int channel)
{
	return leaf(TE_OP_RECV, 0, channel, 0, 0);
}

te_event *te_recv_with(int channel, unsigned int flags)
{
	if (flags & ~(TE_RECV_FDS | TE_RECV_SENDER | TE_RECV_LEASE))
		return te_error(-EINVAL);
	return leaf(flags & TE_RECV_LEASE ? TE_OP_LEASE : TE_OP_RECV,
		    flags & ~TE_RECV_LEASE, channel, 0, 0);
}

/* Makes the leaf @event, which is not yet shared, the owner of @fd. */
static te_event *adopt(te_event *event, int fd)
{
	if (event_error(event))
		te_close(fd);
	else
		event->own_fd = fd;
	return event;
}

/* For a module that cannot make the channel for the reply by itself. */
static te_event *request_with_descriptors(int channel, te_value request)
{
	int reader, writer;
	te_event *send;

	reader = te_channel();
	if (reader < 0)
		return te_error(reader);
	writer = te_channel_reopen(reader, TE_SEND);
	if (writer < 0)
		return adopt(te_error(writer), reader);

	send = adopt(te_send(channel, request), writer);
	if (!event_error(send)) {
		struct te_operand *operand = &send->node.operand;

		operand->fds = (uintptr_t)send->payload;
		((int *)send->payload)[operand->nr_fds++] = writer;
	}
	return te_seq(send, adopt(te_recv_with(reader, TE_RECV_FDS), reader));
}

static te_event *make_channel(te_value value __attribute__((unused)),
			      const void *env __attribute__((unused)))
{
	int fd = te_channel();

	if (fd < 0)
		return te_error(fd);
	return adopt(te_always(te_with_fds(te_nothing(), &fd, 1)), fd);
}

/* The continuation is given no value, so that each place in an event asks it once. */
te_event *te_new_channel(void)
{
	return te_seq(te_always(te_nothing()),
		      te_event_hint(te_event_call(make_channel, 0),
				    TE_NODE_PURE));
}

te_event *te_request(int channel, te_value request)
{
	te_event *send;

	if (request.form == FORM_SOURCE)
		return te_error(-EINVAL);
	if (request.nr_fds >= UINT16_MAX)
		return te_error(-ETOOMANYREFS);
	if (!te_engine_has(TE_FEATURE_REPLY))
		return request_with_descriptors(channel, request);
	send = te_send(channel, request);
	if (!event_error(send))
		send->node.flags = TE_NODE_REPLY;
	return te_seq(send,
		      leaf(TE_OP_RECV, TE_NODE_FDS | TE_NODE_REPLY, 0, 0, 0));
}

te_event *te_reply(te_value request, te_value reply)
{
	if (!request.nr_fds)
		return te_never();
	return te_send(request.fds[request.nr_fds - 1], reply);
}

te_event *te_always(te_value value)
{
	return carrier(TE_OP_ALWAYS, 0, 0, &value);
}

te_event *te_never(void)
{
	static te_event never = STATIC_EVENT(.node.op = TE_OP_NEVER);

	return &never;
}

te_event *te_fail(te_value value)
{
	te_event *event = carrier(TE_OP_FAIL, 0, 0, &value);

	if (!event_error(event))
		event->traits |= HAS_FAIL;
	return event;
}

te_event *te_after(uint64_t delay)
{
	return leaf(TE_OP_AFTER, 0, 0, delay, 0);
}

te_event *te_at(uint64_t time)
{
	return leaf(TE_OP_AFTER, TE_NODE_ABSOLUTE, 0, time, 0);
}

te_event *te_ready(int fd, unsigned int events)
{
	return leaf(TE_OP_READY, 0, fd, events, 0);
}

te_event *te_hangup(int channel)
{
	return leaf(TE_OP_HANGUP, 0, channel, 0, 0);
}

te_event *te_meet(int channel, unsigned int count, te_value value)
{
	return carrier(TE_OP_MEET, channel, count, &value);
}

te_event *te_take(int pool, unsigned int count)
{
	return leaf(TE_OP_TAKE, 0, pool, count, 0);
}

te_event *te_take_shared(int pool)
{
	return leaf(TE_OP_TAKE, TE_NODE_SHARED, pool, 0, 0);
}

te_event *te_give(int pool, unsigned int slot)
{
	return leaf(TE_OP_GIVE, 0, pool, slot, 0);
}

te_event *te_upgrade(int pool)
{
	return leaf(TE_OP_CONVERT, 0, pool, 1, 0);
}

te_event *te_downgrade(int pool)
{
	return leaf(TE_OP_CONVERT, TE_NODE_SHARED, pool, 0, 0);
}

te_event *te_bind(te_event *event, unsigned int var)
{
	return te_seq(event, var > TE_VAR_MAX ? te_error(-ERANGE) :
						leaf(TE_OP_BIND, 0, 0, var, 0));
}

te_event *te_if(te_event *event, unsigned int relation, te_value operand)
{
	te_event *test =
		carrier(TE_OP_COMPARE, 0, relation & ~TE_CMP_BINARY, &operand);

	if (!event_error(test) && relation & TE_CMP_BINARY)
		test->node.flags = TE_NODE_BINARY;
	return te_seq(event, test);
}

te_event *te_filter(te_event *event, int program)
{
	return te_seq(event, leaf(TE_OP_FILTER, 0, program, 0, 0));
}
