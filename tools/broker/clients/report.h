/* SPDX-License-Identifier: GPL-2.0 */
/* Upcalls and results, on their way to the logs. */
#ifndef BROKER_REPORT_H
#define BROKER_REPORT_H

#include "clients/waiter.h"

/* Stages every report that there is. Those of one commit are so in one batch. */
void reports_stage(void);

/* For WIRE_RESEND. Returns 0 or a negative errno. */
int report_again(struct waiter *waiter);

#endif /* BROKER_REPORT_H */
