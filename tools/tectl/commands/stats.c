// SPDX-License-Identifier: MIT
#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "io/kernel.h"
#include "inspect/survey.h"
#include "commands.h"

struct figure {
	const char *key;
	const char *label;
	uint64_t value;
};

/* NULL unless JSON was asked for. */
static struct json *json;

/* @figures ends with an empty one. */
static void print_section(const char *key, const char *title,
			  const struct figure *figures)
{
	const struct figure *each;

	if (json) {
		json_begin_object(json, key);
		for (each = figures; each->key; each++)
			json_uint(json, each->key, each->value);
		json_end_object(json);
		return;
	}
	paint(BOLD);
	fputs(title, stdout);
	paint(PLAIN);
	putchar('\n');
	for (each = figures; each->key; each++)
		printf("  %-26s%12" PRIu64 "\n", each->label, each->value);
	putchar('\n');
}

static bool on_broker(void)
{
	return limits()->features & TE_FEATURE_BROKER;
}

static void print_engine(void)
{
	const char *engine = on_broker() ? "broker" : "module";

	if (json)
		json_string(json, "engine", engine);
	else
		printf("Engine: %s\n\n", engine);
}

static void print_totals(const struct te_record_totals *totals)
{
	const struct figure figures[] = {
		{ "syncs", "syncs started", totals->syncs },
		{ "commits", "syncs committed", totals->commits },
		{ "aborts", "syncs aborted", totals->aborts },
		{ "transactions", "transactions", totals->transactions },
		{ "upcalls", "upcalls", totals->upcalls },
		{ "throttles", "searches throttled", totals->throttles },
		{ 0 },
	};

	print_section("totals",
		      on_broker() ? "Since the broker started" :
				    "Since the module was loaded",
		      figures);
}

static size_t count_pools(const struct survey *survey)
{
	size_t count = 0;

	for (size_t i = 0; i < survey->nr_objects; i++)
		count += is_pool(&survey->objects[i]);
	return count;
}

static struct te_record_queue sum_queues(const struct survey *survey)
{
	struct te_record_queue sum = { 0 };

	for (size_t i = 0; i < survey->nr_objects; i++) {
		sum.messages += survey->objects[i].queue.messages;
		sum.bytes += survey->objects[i].queue.bytes;
	}
	return sum;
}

static void print_current(const struct survey *survey)
{
	struct te_record_queue queued = sum_queues(survey);
	size_t pools = count_pools(survey);
	const struct figure figures[] = {
		{ "channels", "channels", survey->nr_objects - pools },
		{ "pools", "pools", pools },
		{ "leases", "leases", survey->nr_leases },
		{ "waiting", "syncs waiting", survey->nr_waiters },
		{ "messages", "messages in queues", queued.messages },
		{ "bytes", "bytes in those", queued.bytes },
		{ "leased", "messages on lease", survey->nr_loans },
		{ 0 },
	};

	print_section("now", "Now, of what you may see", figures);
}

static void print_limits(const struct te_info *info)
{
	const struct figure figures[] = {
		{ "max_message", "bytes in a message", info->max_message },
		{ "max_fds", "descriptors in a message", info->max_fds },
		{ "max_nodes", "nodes in an event", info->max_nodes },
		{ "max_parties", "parties in a transaction",
		  info->max_parties },
		{ "max_steps", "steps in a transaction", info->max_steps },
		{ "max_slots", "slots in a pool", info->max_slots },
		{ "grace_ms", "ms of grace for prefer", info->grace_ms },
		{ "user_quota", "bytes for each user", info->user_quota },
		{ 0 },
	};

	print_section("limits", "Limits", figures);
}

static void print_users(const te_snapshot *snapshot, uint64_t quota)
{
	const struct te_record_user *user;

	paint(BOLD);
	fputs("Bytes of the quota in use", stdout);
	paint(PLAIN);
	putchar('\n');
	for (size_t i = 0; (user = te_snapshot_user(snapshot, i)); i++) {
		const char *name = user_name(user->uid);
		int width;

		fputs("  ", stdout);
		width = put_escaped(stdout, name, strlen(name));
		printf("%*llu  %.1f%%", width < 26 ? 38 - width : 12,
		       user->bytes, 100.0 * user->bytes / quota);
		if (user->throttled_ns) {
			fputs(", throttled for ", stdout);
			put_duration(stdout, user->throttled_ns);
		}
		putchar('\n');
	}
}

static void json_users(const te_snapshot *snapshot)
{
	const struct te_record_user *user;

	json_begin_array(json, "users");
	for (size_t i = 0; (user = te_snapshot_user(snapshot, i)); i++) {
		json_begin_object(json, NULL);
		json_uint(json, "uid", user->uid);
		json_uint(json, "bytes", user->bytes);
		json_seconds(json, "throttled", user->throttled_ns);
		json_end_object(json);
	}
	json_end_array(json);
}

static int run_stats(int argc, char **argv)
{
	static struct json writer;
	struct survey survey;

	writer.out = stdout;
	while (next_option(argc, argv))
		json = &writer;
	expect_args(argc, argv, 0, 0, NULL);
	survey_take(&survey);

	if (json)
		json_begin_object(json, NULL);
	print_engine();
	print_totals(te_snapshot_totals(survey.snapshot));
	print_current(&survey);
	print_limits(limits());
	if (json) {
		json_users(survey.snapshot);
		json_end_object(json);
		putchar('\n');
	} else {
		print_users(survey.snapshot, limits()->user_quota);
	}
	survey_free(&survey);
	return 0;
}

const struct command cmd_stats = {
	.name = "stats",
	.summary = "show counters, limits and quotas",
	.usage = "[--json]",
	.about =
		"Show which engine is in use, its counters and limits, and how much of the\n"
		"memory quota you use. Root sees every user's.\n",
	.examples = "  tectl stats --json | jq .totals.transactions\n",
	.options =
		(const struct opt[]){
			{ OPT_LONG, "json", NULL, "print JSON" },
			{ 0 },
		},
	.run = run_stats,
};
