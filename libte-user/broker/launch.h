/* SPDX-License-Identifier: MIT */
/* Finding a broker, and starting one. */
#ifndef LIBTE_BROKER_LAUNCH_H
#define LIBTE_BROKER_LAUNCH_H

#include <stdbool.h>

/* A socket that is connected to the broker, or a negative errno. EAGAIN: try again. */
int te_broker_dial(void);

/* The path of te-broker, in @path of PATH_MAX bytes. */
bool te_broker_locate(char *path);

#endif /* LIBTE_BROKER_LAUNCH_H */
