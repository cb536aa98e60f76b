// SPDX-License-Identifier: MIT
/*
 * Loops that may end a transaction after any round: the paper's evtLoop and serverLoop.
 * The state travels in the environments of continuations, so each path has its own.
 */

#include <string.h>

#include "event.h"

/**
 * struct round - the environment of the continuation after a round
 * @step: the caller's
 * @home: where te_serve() keeps the state between transactions
 * @serving: it is te_serve()'s
 * @size: of @state
 * @state: as the round began
 */
struct round {
	te_step_fn *step;
	void *home;
	bool serving;
	size_t size;
	_Alignas(max_align_t) char state[];
};

static te_event stop = STATIC_EVENT(.node.op = TE_OP_NEVER);

te_event *te_stop(void)
{
	return &stop;
}

static te_event *after_round(te_value value, const void *env);

static void save_state(te_value value __attribute__((unused)), const void *env)
{
	const struct round *round = env;

	if (round->size)
		memcpy(round->home, round->state, round->size);
}

static te_event *saving(const struct round *round)
{
	union callback call = { .on_commit = save_state };

	return te_event_callback(ROLE_ON_COMMIT, call, round,
				 sizeof(*round) + round->size);
}

static te_event *continuation(const struct round *round, const void *state)
{
	te_event *call;
	struct round *copy;

	if (!round->step || (round->size && !state) || round->size > INT32_MAX)
		return te_error(-EINVAL);
	call = te_event_call(after_round, sizeof(*round) + round->size);
	if (event_error(call))
		return call;
	copy = (struct round *)call->payload;
	*copy = *round;
	if (round->size)
		memcpy(copy->state, state, round->size);
	return call;
}

static te_event *after_round(te_value value, const void *env)
{
	const struct round *round = env;
	te_event *call = continuation(round, round->state);
	struct round *stepped;
	te_event *next, *end;

	if (event_error(call))
		return call;
	stepped = (struct round *)call->payload;
	next = round->step(value, stepped->state);

	/* te_serve() takes the step again, with descriptors that are real by then. */
	end = round->serving ? saving(round) :
			       te_always(te_bytes(stepped->state, round->size));
	if (next == &stop) {
		te_unref(call);
		return end;
	}
	/* A failure skips the end, and must not lose the rounds before it. */
	if (round->serving && !event_error(next) &&
	    next->traits & (HAS_FAIL | HAS_CALL))
		next = te_seq(saving(stepped), next);
	return te_choose_in_order(end, te_seq(next, call));
}

te_event *te_loop(te_event *first, te_step_fn *step, const void *state,
		  size_t state_size)
{
	struct round round = { .step = step, .size = state_size };

	return te_seq(first, continuation(&round, state));
}

int te_serve(te_event *first, te_step_fn *step, void *state, size_t state_size)
{
	struct round round = { step, state, true, state_size };
	te_value last = te_nothing();
	te_event *next = first;
	int status = 0;

	while (!status && next != &stop) {
		te_value value;

		/* @next may use the descriptors of @last. */
		status = te_sync(te_seq(next, continuation(&round, state)),
				 &value);
		te_value_free(&last);
		last = value;
		if (status)
			break;

		te_self.speculating = true;
		next = step(last, state);
		te_self.speculating = false;
		if (!event_error(next) && next->traits & HAS_CURRENT)
			next = te_seq(te_always(last), next);
	}
	te_value_free(&last);
	return status;
}
