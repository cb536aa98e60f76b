// SPDX-License-Identifier: MIT
#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/number.h"
#include "base/text.h"
#include "inspect/survey.h"
#include "commands.h"

struct listing {
	struct survey survey;
	/* NULL for a table. */
	struct json *json;
	size_t count;
	size_t user_width;
	size_t command_width;
};

static size_t width_of(const char *text)
{
	return put_escaped(NULL, text, strlen(text));
}

static void widen(struct listing *listing,
		  const struct te_record_process *process)
{
	listing->user_width =
		MAX(listing->user_width, width_of(user_name(process->uid)));
	listing->command_width =
		MAX(listing->command_width, width_of(process->comm));
}

static void measure(struct listing *listing, const struct survey *survey)
{
	listing->user_width = MAX(listing->user_width, strlen("USER"));
	listing->command_width = MAX(listing->command_width, strlen("COMMAND"));
	for (size_t i = 0; i < survey->nr_leases; i++)
		widen(listing, &survey->leases[i].record->holder);
	for (size_t i = 0; i < survey->nr_loans; i++)
		widen(listing, &survey->loans[i].record->holder);
	for (size_t i = 0; i < survey->nr_waiters; i++)
		widen(listing, &survey->waiters[i].record->owner);
}

static void put_cell(const char *text, size_t width)
{
	size_t used = put_escaped(stdout, text, strlen(text));

	printf("%*s", (int)(width - used + 2), "");
}

static void put_row(const struct listing *listing, const char *pid,
		    const char *user, const char *name, const char *age)
{
	printf("  %7s  ", pid);
	put_cell(user, listing->user_width);
	put_cell(name, listing->command_width);
	printf("%7s  ", age);
}

static void format_age(char *text, size_t size, uint64_t ns)
{
	unsigned long s = ns / NSEC_PER_SEC;

	if (s < 60)
		snprintf(text, size, "%.1fs", (double)ns / NSEC_PER_SEC);
	else if (s < 3600)
		snprintf(text, size, "%lum%02lus", s / 60, s % 60);
	else if (s < 86400)
		snprintf(text, size, "%luh%02lum", s / 3600, s / 60 % 60);
	else
		snprintf(text, size, "%lud%02luh", s / 86400, s / 3600 % 24);
}

static void start_row(const struct listing *listing,
		      const struct te_record_process *process, uint64_t age_ns)
{
	char pid[16] = "-", age[32];

	if (process->pid)
		snprintf(pid, sizeof(pid), "%d", process->pid);
	format_age(age, sizeof(age), age_ns);
	put_row(listing, pid, user_name(process->uid), process->comm, age);
}

static void print_holder(const struct listing *listing,
			 const struct object *pool,
			 const struct te_record_lease *lease)
{
	start_row(listing, &lease->holder, lease->age_ns);
	paint(GREEN);
	if (!lease->nr_slots) {
		fputs("shares it", stdout);
	} else if (te_lease_detail(lease)->flags & TE_LEASE_ALONE ||
		   (pool->record->slots == 1 && !pool->leases->next)) {
		fputs("holds it", stdout);
	} else {
		fputs("holds ", stdout);
		put_slots(stdout, lease);
	}
	paint(PLAIN);
	if (te_lease_detail(lease)->file)
		fputs(", with its children", stdout);
	if (is_stopped(lease))
		fputs(" (stopped)", stdout);
	putchar('\n');
}

static void print_loan(const struct listing *listing,
		       const struct te_record_loan *loan)
{
	start_row(listing, &loan->holder, loan->age_ns);
	paint(GREEN);
	fputs("has a message on lease", stdout);
	paint(PLAIN);
	if (loan->deliveries)
		printf(" (try %llu)", loan->deliveries + 1ULL);
	if (loan->flags & TE_LEASE_STOPPED)
		fputs(" (stopped)", stdout);
	putchar('\n');
}

static void put_wish(const struct step *step)
{
	uint64_t count = step->record->arg;

	switch (step->record->op) {
	case TE_OP_RECV:
		fputs("waits to receive", stdout);
		break;
	case TE_OP_LEASE:
		fputs("waits for a posted message", stdout);
		break;
	case TE_OP_POST:
		printf("waits to post, with a limit of %" PRIu64, count);
		break;
	case TE_OP_MEET:
		printf("waits for a meeting of %" PRIu64, count);
		break;
	case TE_OP_HANGUP:
		fputs("waits for a hang-up", stdout);
		break;
	case TE_OP_GIVE:
		fputs("waits to give it back", stdout);
		break;
	case TE_OP_CONVERT:
		fputs(is_shared(step) ? "waits to share what it holds" :
					"waits to have it alone",
		      stdout);
		break;
	case TE_OP_TAKE:
		if (is_shared(step))
			fputs("waits to share it", stdout);
		else if (step->object->record->slots == 1)
			fputs("waits to take it", stdout);
		else
			printf("waits for %" PRIu64 " slot%s", count,
			       plural(count));
		break;
	default:
		printf("waits to %s", op_name(step->record->op));
	}
}

static void print_waiter(const struct listing *listing, const struct step *step)
{
	const struct te_record_sync *sync = step->waiter->record;

	start_row(listing, &sync->owner, sync->age_ns);
	paint(YELLOW);
	put_wish(step);
	paint(PLAIN);
	if (!is_first(step))
		fputs(", after another step", stdout);
	if (sync->flags & TE_WAITER_CALLING)
		fputs(" (in a continuation)", stdout);
	if (sync->flags & TE_WAITER_THROTTLED)
		fputs(" (throttled)", stdout);
	if (sync->flags & (TE_WAITER_AWAY | TE_WAITER_STOPPED))
		fputs(" (stopped)", stdout);
	putchar('\n');
}

static void print_title(const struct object *object)
{
	const struct te_record_object *record = object->record;

	paint(BOLD);
	put_object(stdout, record);
	paint(PLAIN);
	if (!is_pool(object))
		fputs(record->flags & TE_OBJECT_NAMED ? ": channel" :
							": anonymous",
		      stdout);
	else if (record->slots == 1)
		fputs(": lock", stdout);
	else
		printf(": pool of %u, %u free", record->slots, record->free);
	if (object->queue.messages)
		printf(", %u message%s (%llu byte%s), %u on lease",
		       object->queue.messages, plural(object->queue.messages),
		       object->queue.bytes, plural(object->queue.bytes),
		       object->queue.leased);
	puts(object->leases || object->steps || object->queue.messages ?
		     "" :
		     ", idle");
}

static void list_object(struct listing *listing, const struct object *object)
{
	const struct step *step = NULL;

	if (listing->json) {
		listing->count++;
		json_channel_or_pool(listing->json, object);
		return;
	}
	if (!listing->count++) {
		put_row(listing, "PID", "USER", "COMMAND", "AGE");
		puts("STATE");
	}
	print_title(object);
	for (const struct lease *lease = object->leases; lease;
	     lease = lease->next)
		print_holder(listing, object, lease->record);
	for (const struct loan *loan = object->loans; loan; loan = loan->next)
		print_loan(listing, loan->record);
	while ((step = next_listed(object, step)))
		print_waiter(listing, step);
}

/* Named objects by their paths, then the others by their ages. */
static int by_path(const void *a, const void *b)
{
	const struct te_record_object *x = (*(struct object *const *)a)->record;
	const struct te_record_object *y = (*(struct object *const *)b)->record;
	const char *p = te_object_path(x), *q = te_object_path(y);

	return !*p - !*q ?: strcmp(p, q) ?: (x->id > y->id) - (x->id < y->id);
}

static void list_all(struct listing *listing)
{
	size_t count = listing->survey.nr_objects;
	struct object **sorted = new_array(count, sizeof(*sorted));

	for (size_t i = 0; i < count; i++)
		sorted[i] = &listing->survey.objects[i];
	qsort(sorted, count, sizeof(*sorted), by_path);
	for (size_t i = 0; i < count; i++)
		list_object(listing, sorted[i]);
	free(sorted);
}

/* The absolute name that @path has, or would have if it existed. */
static char *full_name(const char *path)
{
	char *name = realpath(path, NULL), *dir, *head, *tail;

	if (name)
		return name;
	head = must(strdup(path));
	tail = must(strdup(path));
	dir = realpath(dirname(head), NULL);
	if (dir &&
	    asprintf(&name, "%s/%s", dir[1] ? dir : "", basename(tail)) < 0)
		name = NULL;
	free(dir);
	free(head);
	free(tail);
	return name;
}

static bool names(const struct te_record_object *object, const struct stat *st,
		  const char *name)
{
	if (!(object->flags & TE_OBJECT_NAMED))
		return false;
	if (st && st->st_dev == object->dev && st->st_ino == object->ino)
		return true;
	return name && was_at(object, name);
}

static bool list_file(struct listing *listing, const char *path)
{
	struct survey survey;

	if (!survey_file(&survey, path))
		return false;
	measure(listing, &survey);
	for (size_t i = 0; i < survey.nr_objects; i++)
		list_object(listing, &survey.objects[i]);
	survey_free(&survey);
	return true;
}

/* For a file that is gone, or a module that cannot be asked about one. */
static void list_matches(struct listing *listing, const char *path,
			 const struct stat *st)
{
	char *name = full_name(path);

	for (size_t i = 0; i < listing->survey.nr_objects; i++) {
		const struct object *object = &listing->survey.objects[i];

		if (names(object->record, st, name))
			list_object(listing, object);
	}
	free(name);
}

static int list_path(struct listing *listing, const char *path)
{
	size_t before = listing->count;
	struct stat st;
	int error = stat(path, &st) ? errno : 0;

	if (!list_file(listing, path))
		list_matches(listing, path, error ? NULL : &st);
	if (listing->count > before)
		return 0;

	/* The module hides what the user may not open, so it may be in use. */
	if (!error && eaccess(path, R_OK) && eaccess(path, W_OK))
		error = errno;
	if (error) {
		complain("cannot look at '%s': %s", path, explain(error));
		return EX_NOINPUT;
	}
	if (!listing->json) {
		put_escaped(stdout, path, strlen(path));
		puts(": not in use");
	}
	return 0;
}

static void begin_listing(struct listing *listing)
{
	if (!listing->json) {
		measure(listing, &listing->survey);
		return;
	}
	json_begin_object(listing->json, NULL);
	json_begin_array(listing->json, "objects");
}

static void end_listing(const struct listing *listing)
{
	if (!listing->json)
		return;
	if (listing->count)
		json_new_line(listing->json);
	json_end_array(listing->json);
	json_end_object(listing->json);
	putchar('\n');
}

static int run_ls(int argc, char **argv)
{
	struct json json = { .out = stdout };
	struct listing listing = { 0 };
	int status = 0;

	while (next_option(argc, argv))
		listing.json = &json;
	survey_take(&listing.survey);

	begin_listing(&listing);
	if (optind == argc)
		list_all(&listing);
	for (int i = optind; i < argc; i++)
		status = list_path(&listing, argv[i]) ?: status;
	end_listing(&listing);

	survey_free(&listing.survey);
	return status;
}

const struct command cmd_ls = {
	.name = "ls",
	.summary = "list channels and pools, with who holds and who waits",
	.usage = "[--json] [PATH...]",
	.about =
		"List the channels and pools in use that you may open, or those at the PATHs,\n"
		"each with its holders and its waiters, oldest first. Of a queue it shows how\n"
		"much is there, but never a message. It creates nothing.\n",
	.examples = "  tectl ls\n"
		    "  tectl ls --json gpus | jq '.objects[].holders[].pid'\n",
	.options =
		(const struct opt[]){
			{ OPT_LONG, "json", NULL, "print JSON" },
			{ 0 },
		},
	.run = run_ls,
};
