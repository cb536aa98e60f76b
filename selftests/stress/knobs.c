// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "knobs.h"

static struct {
	char path[128], value[32];
} saved[8];
static unsigned int nr_saved;

long from_env(const char *name, long fallback)
{
	const char *value = getenv(name);
	char *end;
	long number;

	if (!value)
		return fallback;
	number = strtol(value, &end, 10);
	if (end == value || *end || number <= 0)
		FAIL("%s is '%s', not a positive number", name, value);
	return number;
}

long amount_from_env(const char *name, long usual)
{
	bool debug = !strcmp(getenv("TE_KERNEL") ?: "", "debug");

	return from_env(name, debug ? usual / 4 : usual);
}

unsigned int test_seed(void)
{
	unsigned int seed = from_env("TE_SEED", 1);

	TH_LOG("TE_SEED=%u", seed);
	return seed;
}

void set_knob(const char *path, const char *value)
{
	need_root();
	ASSERT_LT(nr_saved, ARRAY_SIZE(saved));
	snprintf(saved[nr_saved].path, sizeof(saved->path), "%s", path);
	ASSERT_TRUE(memccpy(saved[nr_saved].value, read_file(path), '\0',
			    sizeof(saved->value)));
	nr_saved++;
	write_file(path, "%s", value);
}

void set_limit(const char *parameter, long long value)
{
	char path[128], number[32];

	snprintf(path, sizeof(path), PARAMETERS "%s", parameter);
	snprintf(number, sizeof(number), "%lld", value);
	set_knob(path, number);
}

void restore_knobs(void)
{
	while (nr_saved) {
		nr_saved--;
		write_file(saved[nr_saved].path, "%s", saved[nr_saved].value);
	}
}
