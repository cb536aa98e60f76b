// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "refusal.h"

static _Thread_local char refusal[512];

int te_refuse(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(refusal, sizeof(refusal), format, args);
	va_end(args);
	return -ENODEV;
}

const char *te_refusal(void)
{
	return refusal;
}
