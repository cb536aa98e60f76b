// SPDX-License-Identifier: MIT
/* Which engine a process uses. */

#include <errno.h>
#include <pthread.h>
#include <string.h>

#include "broker/home.h"
#include "refusal.h"
#include "transport.h"

const struct transport *_Atomic te_chosen_transport = &te_device_transport;

static bool chosen;

static int try_transport(const struct transport *transport,
			 struct context *context, bool polled)
{
	int err = transport->connect(context, polled);

	if (!err) {
		te_chosen_transport = transport;
		chosen = true;
	}
	return err;
}

static int choose(struct context *context, bool polled)
{
	const char *setting = te_broker_setting();
	int err;

	if (setting && strcmp(setting, "off"))
		return try_transport(&te_broker_transport, context, polled);
	err = try_transport(&te_device_transport, context, polled);
	/* Beside the module, a broker would split every name in two. */
	if (err != -ENODEV || te_module_is_loaded())
		return err;
	if (setting)
		return te_refuse(
			"the te module is not loaded, and TE_BROKER=off rules out the broker: unset it, or run 'sudo modprobe te'");
	return try_transport(&te_broker_transport, context, polled);
}

int te_connect(struct context *context, bool polled)
{
	int state, err;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
	err = chosen ? te_transport()->connect(context, polled) :
		       choose(context, polled);
	pthread_setcancelstate(state, NULL);
	return err;
}
