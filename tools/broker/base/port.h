/* SPDX-License-Identifier: GPL-2.0 */
/* The services that the engine gets from the C library, and that the broker uses too. */
#ifndef BROKER_PORT_H
#define BROKER_PORT_H

#include "engine/port.h"

int port_init(void);

/* Different at each call, and not to be guessed. */
u64 random_number(void);

/* The tables of the broker are arrays of this many lists. */
#define NR_BUCKETS 4096

/* Clients choose many keys, and must not be able to fill one bucket. */
static inline size_t bucket_of(u64 a, u64 b)
{
	return te_port_hash((u64[]){ a, b }, 2 * sizeof(u64)) % NR_BUCKETS;
}

#endif /* BROKER_PORT_H */
