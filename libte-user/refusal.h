/* SPDX-License-Identifier: MIT */
/* Why there is no engine to be had, which ENODEV alone cannot say. */
#ifndef LIBTE_REFUSAL_H
#define LIBTE_REFUSAL_H

/* Notes the cause and the cure for the calling thread, and returns -ENODEV. */
__attribute__((format(printf, 1, 2))) int te_refuse(const char *format, ...);

const char *te_refusal(void);

#endif /* LIBTE_REFUSAL_H */
