/* SPDX-License-Identifier: GPL-2.0 */
/* The main thread. */
#ifndef BROKER_LOOP_H
#define BROKER_LOOP_H

#include <stdbool.h>

/* Sets up all but the place to listen at. Returns 0 or a negative errno. */
int loop_init(void);

/* Does what there is to do. With @may_sleep it first waits for something, if need be. */
void loop_turn(bool may_sleep);

#endif /* BROKER_LOOP_H */
