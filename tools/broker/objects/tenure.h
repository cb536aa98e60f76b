/* SPDX-License-Identifier: GPL-2.0 */
/* Keeps the ledger true of which process has leases on which named pool. */
#ifndef BROKER_TENURE_H
#define BROKER_TENURE_H

#include "objects/resource.h"

/* For each lease that begins or is given back. */
void tenure_begin(struct process *process, struct resource *pool);
void tenure_end(struct process *process, struct resource *pool);

/* Ends the leases of a process that has ended, and has no sync left. */
void tenures_end_with(struct process *process);

#endif /* BROKER_TENURE_H */
