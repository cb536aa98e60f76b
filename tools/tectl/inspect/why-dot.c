// SPDX-License-Identifier: MIT
/* A diagnosis for Graphviz: an arrow points at what its tail waits for. */
#include <stdlib.h>

#include "base/error.h"
#include "diagnose.h"

static char *label;
static size_t label_len;

static FILE *start_label(void)
{
	return must(open_memstream(&label, &label_len));
}

/* Graphviz reads backslashes and HTML entities even inside quotes. */
static void end_label(FILE *text)
{
	if (fclose(text))
		die_errno("draw the graph");
	fputs("label=\"", stdout);
	for (size_t i = 0; i < label_len; i++) {
		if (label[i] == '"' || label[i] == '\\')
			putchar('\\');
		putchar(label[i]);
		if (label[i] == '&')
			fputs("amp;", stdout);
	}
	putchar('"');
	free(label);
}

static void draw_process(const struct diagnosis *diagnosis,
			 const struct te_record_process *process)
{
	FILE *text = start_label();

	printf("\tp%d [shape=box, ", process->pid);
	if (process->pid == diagnosis->pid)
		fputs("style=bold, ", stdout);
	put_process(text, process);
	end_label(text);
	puts("];");
}

/* @part is a step or a lease. */
static void end_edge(const struct diagnosis *diagnosis, const void *part)
{
	for (size_t i = 0; i < diagnosis->cycle_len; i++) {
		if (part == diagnosis->cycle[i].step ||
		    part == diagnosis->cycle[i].lease) {
			fputs(", color=red, penwidth=2", stdout);
			break;
		}
	}
	puts("];");
}

static void draw_object(const struct diagnosis *diagnosis,
			const struct object *object)
{
	FILE *text = start_label();

	printf("\to%llu [shape=%s, ", object->record->id,
	       is_pool(object) ? "cylinder" : "ellipse");
	put_object(text, object->record);
	end_label(text);
	puts("];");

	for (const struct lease *lease = object->leases; lease;
	     lease = lease->next) {
		const struct te_record_lease *record = lease->record;

		draw_process(diagnosis, &record->holder);
		printf("\to%llu -> p%d [label=\"%s for ", record->object,
		       record->holder.pid,
		       record->nr_slots ? "held" : "shared");
		put_duration(stdout, record->age_ns);
		putchar('"');
		end_edge(diagnosis, lease);
	}
}

static void draw_waiter(const struct diagnosis *diagnosis,
			const struct waiter *waiter)
{
	draw_process(diagnosis, &waiter->record->owner);
	for (size_t i = 0; i < waiter->nr_steps; i++) {
		const struct step *step = &waiter->steps[i];
		enum verdict verdict = judge(step);

		if (!step->object)
			continue;
		printf("\tp%d -> o%llu [label=\"%s%s%s\"", pid_of(waiter),
		       step->record->object,
		       step->record->flags & TE_STEP_FIRST ? "" : "then ",
		       op_name(step->record->op),
		       verdict == VERDICT_NO_PARTNER ? ": no partner" : "");
		if (is_obstacle(verdict))
			fputs(", style=dashed", stdout);
		end_edge(diagnosis, step);
	}
}

/* The links of a deadlock that no step or lease stands for. */
static void draw_link(const struct link *link)
{
	if (!link->lease)
		printf("\to%llu -> p%d [label=\"promised\"",
		       link->step->record->object, pid_of(link->next));
	else if (doubt_about(link) == DOUBT_ANCESTOR)
		printf("\tp%d -> p%d [label=\"descendant\"",
		       link->lease->record->holder.pid, pid_of(link->next));
	else
		return;
	puts(", style=dotted, color=red, penwidth=2];");
}

void why_dot(const struct diagnosis *diagnosis)
{
	const struct survey *survey = diagnosis->survey;

	puts("digraph why {\n\trankdir=LR;");
	for (size_t i = 0; i < diagnosis->nr_waiters; i++)
		draw_waiter(diagnosis, diagnosis->waiters[i]);
	for (size_t i = 0; i < survey->nr_objects; i++)
		if (diagnosis->involved[i])
			draw_object(diagnosis, &survey->objects[i]);
	for (size_t i = 0; i < diagnosis->cycle_len; i++)
		draw_link(&diagnosis->cycle[i]);
	puts("}");
}
