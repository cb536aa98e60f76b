/* SPDX-License-Identifier: MIT */
/* The descriptors that a holder keeps open for its leases. See WIRE_PIN. */
#ifndef LIBTE_BROKER_PIN_H
#define LIBTE_BROKER_PIN_H

#include <stdint.h>

/* Counts a lease on the pool with @key, and takes over @fds. */
void te_pin(uint64_t key, const int *fds, unsigned int count);

void te_unpin(uint64_t key);

#endif /* LIBTE_BROKER_PIN_H */
