/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether a sync's process is fit to commit. The kernel tells the module of a stop or a fatal
 * signal as it happens. A broker has to ask /proc, and does so inside each commit.
 */
#ifndef BROKER_HEALTH_H
#define BROKER_HEALTH_H

#include "base/timer.h"

/**
 * enum condition - how a process was last found
 * @FIT: nothing is known against it
 * @STOPPED: it still commits, but other partners are tried first
 * @THREATENED: a signal will kill it as soon as it runs, unless a tracer comes in between
 * @KILLED: it is being killed
 */
enum condition {
	FIT,
	STOPPED,
	THREATENED,
	KILLED,
};

/**
 * struct health - a part of each waiter, all zeroes at first
 * @condition: see there
 * @checkup: looks for a recovery, of which nobody tells the broker
 * @interval: since the last
 */
struct health {
	enum condition condition;
	struct timer checkup;
	u64 interval;
};

#endif /* BROKER_HEALTH_H */
