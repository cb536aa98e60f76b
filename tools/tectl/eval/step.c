// SPDX-License-Identifier: MIT
/* One step of an expression as an event, given the values of its variables. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "io/kernel.h"
#include "io/lease.h"
#include "eval.h"

/* A step on its way to an event. Its operands are expanded into @text. */
struct draft {
	struct passage passage;
	bool tentative;
	struct bytes text[NR_ARGS];
};

/* A channel opened with @rights, or a pool of @slots, which is a lock unless @counted. */
struct opened {
	const char *path;
	unsigned int rights;
	unsigned int slots;
	unsigned int counted;
	int fd;
};

/* Steps share descriptors, or a long expression would run out of them. */
static void *objects;

static const unsigned int relations[] = {
	[REL_SAME] = TE_CMP_SAME, [REL_DIFFERENT] = TE_CMP_DIFFERENT,
	[REL_GLOB] = TE_CMP_GLOB, [REL_EQ] = TE_CMP_EQ,
	[REL_NE] = TE_CMP_NE,	  [REL_LT] = TE_CMP_LT,
	[REL_LE] = TE_CMP_LE,	  [REL_GT] = TE_CMP_GT,
	[REL_GE] = TE_CMP_GE,
};

static bool is_pattern(const struct step *step, enum operand which)
{
	return which == ARG_RIGHT && step->relation == REL_GLOB;
}

/*
 * The variable that an operand consists of, if the kernel can put it there. Given
 * a pattern that is too long, it would abort the sync rather than refuse that.
 */
static const struct name *kernel_variable(const struct step *step,
					  enum operand which)
{
	const struct value *value = step->args[which];

	if (!value || which == ARG_PATH || which == ARG_NUMBER ||
	    is_pattern(step, which) || value_is_fixed(value) ||
	    value->parts->next)
		return NULL;
	return value->parts->name;
}

bool operand_is_direct(const struct step *step, enum operand which)
{
	return !step->args[which] || step->kind == STEP_PRINT ||
	       value_is_fixed(step->args[which]) ||
	       kernel_variable(step, which);
}

static te_value operand(const struct draft *draft, enum operand which)
{
	const struct name *name = kernel_variable(draft->passage.step, which);

	return name ? te_var(name->index) :
		      te_bytes(draft->text[which].data, draft->text[which].len);
}

/* False if a tentative operand is too long to be anything. */
static bool expand(struct draft *draft, enum operand which,
		   const struct bytes *values)
{
	const struct step *step = draft->passage.step;
	const struct value *value = step->args[which];
	struct bytes *text = &draft->text[which];
	size_t limit;

	if (!value || step->kind == STEP_PRINT || kernel_variable(step, which))
		return true;
	text->len = value_length(value, values);
	limit = is_pattern(step, which) ? TE_GLOB_MAX : limits()->max_message;
	if (text->len > limit && draft->tentative)
		return false;
	if (text->len > limit)
		die(EX_DATAERR,
		    "a %s is over the limit of %zu bytes; shorten it",
		    is_pattern(step, which) ? "pattern" : "value", limit);
	text->data = must(value_expand(value, values));
	return which != ARG_NUMBER ||
	       step_number(step->kind, *text, &draft->passage.number);
}

static void draft_free(struct draft *draft)
{
	for (int which = 0; which < NR_ARGS; which++)
		free((char *)draft->text[which].data);
}

static int compare_objects(const void *left, const void *right)
{
	const struct opened *a = left, *b = right;

	if (a->rights != b->rights)
		return a->rights < b->rights ? -1 : 1;
	if (a->slots != b->slots)
		return a->slots < b->slots ? -1 : 1;
	if (a->counted != b->counted)
		return a->counted < b->counted ? -1 : 1;
	return strcmp(a->path, b->path);
}

/* Even opening a device or a FIFO has effects, so those are refused. */
static int open_existing(const struct opened *object)
{
	struct stat st;

	if (stat(object->path, &st))
		return -errno;
	if (!S_ISREG(st.st_mode) && !S_ISDIR(st.st_mode))
		return -EINVAL;
	if (object->rights)
		return te_channel_open(object->path,
				       object->rights | TE_EXISTING);
	return for_command(te_pool_open(object->path, object->slots,
					TE_EXISTING | object->counted, NULL));
}

static unsigned int rights_for(enum step_kind kind)
{
	return (kind == STEP_SEND || kind == STEP_POST || kind == STEP_MEET ?
			TE_SEND :
			0) |
	       (kind == STEP_RECV || kind == STEP_MEET ? TE_RECV : 0);
}

/* Only a tentative draft gets an error back. */
static int open_object(const struct draft *draft)
{
	struct opened key = { .path = draft->text[ARG_PATH].data,
			      .rights = rights_for(draft->passage.step->kind) };
	struct opened **found, *object;
	size_t size = draft->text[ARG_PATH].len + 1;

	if (!key.path || strlen(key.path) + 1 != size)
		return -EINVAL;
	if (!key.rights)
		key.slots = draft->passage.number;
	if (!key.rights && draft->passage.step->args[ARG_NUMBER])
		key.counted = TE_COUNTED;
	found = tfind(&key, &objects, compare_objects);
	if (found)
		return (*found)->fd;

	if (draft->tentative)
		key.fd = open_existing(&key);
	else if (key.rights)
		key.fd = open_channel(key.path, key.rights);
	else
		key.fd = for_command(
			open_pool(key.path, key.slots, key.counted));
	if (key.fd < 0)
		return key.fd;

	object = must(malloc(sizeof(*object) + size));
	*object = key;
	object->path = memcpy(object + 1, key.path, size);
	must(tsearch(object, &objects, compare_objects));
	return key.fd;
}

static te_event *recorded(te_event *event, const struct draft *draft)
{
	return te_on_commit(event, outcome_record, TE_ENV(draft->passage));
}

static te_event *to_text(te_value yielded, const void *env)
{
	size_t len;
	char *text = binding_text(env, yielded, &len);
	te_event *event = len > limits()->max_message ?
				  te_never() :
				  te_always(te_bytes(text, len));

	free(text);
	return event;
}

/* A name that only print and the command use is bound after the commit. */
static te_event *with_binding(te_event *event, const struct draft *draft)
{
	const struct step *step = draft->passage.step;

	event = recorded(event, draft);
	if (!step->name || !step->name->needed)
		return event;
	if (step->kind != STEP_RECV)
		event = te_then(event, to_text, TE_ENV(draft->passage));
	return te_bind(event, step->name->index);
}

static bool meeting_fits(const struct draft *draft)
{
	size_t count = draft->passage.number, len = draft->text[ARG_VALUE].len;

	if (!draft->tentative)
		check_meeting(count, len);
	return count <= limits()->max_parties &&
	       len <= limits()->max_message / count;
}

static te_event *object_event(const struct draft *draft)
{
	const struct step *step = draft->passage.step;
	te_event *event;
	int fd;

	if (step->kind == STEP_MEET && !meeting_fits(draft))
		return te_never();
	fd = open_object(draft);
	if (fd < 0)
		return fd == -ENOENT ? NULL : te_never();

	switch (step->kind) {
	case STEP_SEND:
		return must(te_send(fd, operand(draft, ARG_VALUE)));
	case STEP_POST:
		return must(te_post(fd, operand(draft, ARG_VALUE),
				    step->args[ARG_NUMBER] ?
					    draft->passage.number :
					    DEFAULT_BACKLOG));
	case STEP_RECV:
		event = te_recv(fd);
		break;
	case STEP_MEET:
		event = te_meet(fd, draft->passage.number,
				operand(draft, ARG_VALUE));
		if (!step->name)
			return must(event);
		break;
	default:
		event = passed_on(te_take(fd, 1), fd);
	}
	return must(with_binding(event, draft));
}

static te_event *exited_event(const struct draft *draft)
{
	pid_t pid = draft->passage.number;
	int fd = syscall(SYS_pidfd_open, pid, 0);

	if (fd >= 0)
		return te_ready(fd, POLLIN);
	if (errno == ESRCH)
		return te_always(te_nothing());
	if (draft->tentative)
		return te_never();
	if (errno == EINVAL || errno == ENOENT)
		die(EX_USAGE,
		    "%d is a thread, not a process; give the pid of its process",
		    pid);
	die(EX_OSERR, "cannot watch process %d: %s", pid, explain(errno));
}

/* All of tectl's own descriptors are close-on-exec, and no inherited one is. */
static te_event *ready_event(const struct draft *draft, unsigned int events)
{
	int fd = draft->passage.number;

	if (!fcntl(fd, F_GETFD))
		return te_ready(fd, events);
	if (draft->tentative)
		return te_never();
	die(EX_NOINPUT,
	    "descriptor %d is not open; open it in the shell, as with %d<FILE",
	    fd, fd);
}

static te_event *draft_event(const struct draft *draft)
{
	const struct step *step = draft->passage.step;

	switch (step->kind) {
	case STEP_IF:
		return te_if(te_always(operand(draft, ARG_VALUE)),
			     relations[step->relation],
			     operand(draft, ARG_RIGHT));
	case STEP_AFTER:
		return te_after(draft->passage.number);
	case STEP_EXITED:
		return exited_event(draft);
	case STEP_READABLE:
		return ready_event(draft, POLLIN);
	case STEP_WRITABLE:
		return ready_event(draft, POLLOUT);
	case STEP_PRINT:
	case STEP_EXIT:
		return recorded(te_always(te_nothing()), draft);
	default:
		return te_never();
	}
}

te_event *step_event(const struct step *step, const struct bytes *values,
		     bool tentative)
{
	struct draft draft = { .passage = { step, 1 }, .tentative = tentative };
	bool valid = true;
	te_event *event;

	for (int which = 0; valid && which < NR_ARGS; which++)
		valid = expand(&draft, which, values);
	if (!valid)
		event = te_never();
	else if (step->args[ARG_PATH])
		event = object_event(&draft);
	else
		event = must(draft_event(&draft));
	draft_free(&draft);
	return event;
}

void step_prepare(const struct step *step, const struct bytes *values)
{
	struct draft draft = { .passage = { step, 1 } };

	for (int which = 0; which < NR_ARGS; which++)
		if (operand_is_direct(step, which))
			expand(&draft, which, values);
	if (step->kind == STEP_MEET)
		meeting_fits(&draft);

	/* To keep a pool open would fix its size, which is not known yet. */
	if (step->kind == STEP_TAKE && draft.text[ARG_PATH].data)
		close(open_pool(draft.text[ARG_PATH].data, 0, 0));
	else if (draft.text[ARG_PATH].data)
		open_object(&draft);
	draft_free(&draft);
}
