// SPDX-License-Identifier: MIT
/*
 * Locks 0 to 63. A client sends "acquire N" or "release N", and that is the
 * whole protocol: a request that cannot be granted is never received.
 */
#include "example.h"

static int requests;

static bool parse(te_value request, const char *verb, uint64_t *lock)
{
	const char *text = request.data;
	int64_t n;

	if (strncmp(text, verb, strlen(verb)) ||
	    te_to_int(te_str(text + strlen(verb)), &n) || n < 0 || n > 63)
		return false;
	*lock = UINT64_C(1) << n;
	return true;
}

/* Yields the locks that are held after the request. */
static te_event *decide(te_value request, const void *env)
{
	uint64_t held = *(const uint64_t *)env, lock;

	if (parse(request, "acquire ", &lock) && !(held & lock))
		held |= lock;
	else if (parse(request, "release ", &lock))
		held &= ~lock;
	else
		return te_never();
	return te_always(TE_VALUE(held));
}

static te_event *next_request(te_value held, void *state)
{
	(void)state;
	return te_then(te_recv(requests), decide, held.data, held.len);
}

int main(int argc, char **argv)
{
	uint64_t none = 0;

	if (argc != 2)
		errx(2, "usage: lock-server CHANNEL");
	requests = open_channel(argv[1], TE_RECV);
	return must(te_serve(next_request(TE_VALUE(none), NULL), next_request,
			     TE_NO_ENV),
		    "serve");
}
