/* SPDX-License-Identifier: GPL-2.0 */
/* TE_OP_READY. */
#ifndef BROKER_WATCH_H
#define BROKER_WATCH_H

#include "engine/port.h"

/* Whether the file was ready when it was last polled. */
bool watch_peek(const struct te_probe *probe);

#endif /* BROKER_WATCH_H */
