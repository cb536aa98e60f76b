// SPDX-License-Identifier: MIT
/* A new user's program: pass one message from one channel to another. */
#include <stdio.h>
#include <te.h>

static te_event *forward(te_value message, const void *env)
{
	return te_send(*(const int *)env, message);
}

int main(void)
{
	int in = te_channel_open("in", TE_RECV);
	int out = te_channel_open("out", TE_SEND);
	int err = in < 0 ? in : out;

	if (err >= 0)
		err = te_sync(te_then(te_recv(in), forward, TE_ENV(out)), NULL);
	if (err)
		fprintf(stderr, "first-use: %s\n", te_strerror(err));
	return !!err;
}
