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
 * @starting: the sync is in its first round, which its thread has just asked for
 * @halted: what te_port_halted() last found
 * @looked: and when; 0 before the first time
 * @lookout: for te_port_look_again()
 * @look_delay: its latest interval
 */
struct health {
	enum condition condition;
	struct timer checkup;
	u64 interval;
	bool starting;
	bool halted;
	u64 looked;
	struct timer lookout;
	u64 look_delay;
};

#endif /* BROKER_HEALTH_H */
