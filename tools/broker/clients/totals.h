/* SPDX-License-Identifier: GPL-2.0 */
/* The counters of `tectl stats`. */
#ifndef BROKER_TOTALS_H
#define BROKER_TOTALS_H

#include <linux/te.h>

extern struct te_record_totals totals;

#endif /* BROKER_TOTALS_H */
