// SPDX-License-Identifier: MIT
/*
 * Which path an offer is on. An offer has its object's id, and the inode of the
 * file that first named it. But an object follows its path to a new file, and a
 * new file may have a new object. So the module is asked what the objects are
 * called now, and the file system what the chosen paths are now. The second
 * still answers once a short-lived object is gone.
 */
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "base/error.h"
#include "survey.h"
#include "trace.h"

struct file {
	uint64_t dev, ino;
	char *path;
	/* It has been at a chosen path, or stands for an object that has. */
	bool chosen;
};

static void *files;
/* Absolute, as the module gives them. */
static char **chosen_paths;
static size_t nr_chosen;

static struct survey latest;
static bool may_look_up;
/* Ids only grow, so what was learnt after seeing these holds for older ones too. */
static uint64_t newest_checked, newest_looked_up;

static int by_inode(const void *left, const void *right)
{
	const struct file *a = left, *b = right;

	if (a->dev != b->dev)
		return a->dev < b->dev ? -1 : 1;
	return (a->ino > b->ino) - (a->ino < b->ino);
}

static struct file *find_file(uint64_t dev, uint64_t ino)
{
	struct file key = { .dev = dev, .ino = ino };
	struct file **found = tfind(&key, &files, by_inode);

	return found ? *found : NULL;
}

static struct file *name_file(uint64_t dev, uint64_t ino, const char *path)
{
	struct file *file = find_file(dev, ino);

	if (!file) {
		file = must(malloc(sizeof(*file)));
		*file = (struct file){ .dev = dev, .ino = ino };
		must(tsearch(file, &files, by_inode));
	}
	if (!file->path || strcmp(file->path, path)) {
		free(file->path);
		file->path = must(strdup(path));
	}
	return file;
}

static bool choose_file_at(const char *path)
{
	struct stat st;

	if (stat(path, &st))
		return false;
	name_file(st.st_dev, st.st_ino, path)->chosen = true;
	return true;
}

void choose_path(const char *path)
{
	char *absolute = realpath(path, NULL);

	if (!absolute || !choose_file_at(absolute))
		die(EX_NOINPUT, "cannot look at '%s': %s", path,
		    explain(errno));
	chosen_paths = must(reallocarray(chosen_paths, nr_chosen + 1,
					 sizeof(*chosen_paths)));
	chosen_paths[nr_chosen++] = absolute;
}

static void check_chosen_paths(void)
{
	for (size_t i = 0; i < nr_chosen; i++)
		choose_file_at(chosen_paths[i]);
}

void allow_lookup(void)
{
	may_look_up = true;
}

static void look_up_objects(void)
{
	survey_free(&latest);
	survey_take(&latest);
	for (size_t i = 0; i < latest.nr_objects; i++) {
		const struct te_record_object *object =
			latest.objects[i].record;

		newest_looked_up = MAX(newest_looked_up, object->id);
		if (object->flags & TE_OBJECT_NAMED)
			name_file(object->dev, object->ino,
				  te_object_path(object));
	}
	check_chosen_paths();
	may_look_up = false;
}

static bool is_chosen(const struct te_record_object *object)
{
	for (size_t i = 0; i < nr_chosen; i++)
		if (was_at(object, chosen_paths[i]))
			return true;
	return find_file(object->dev, object->ino)->chosen;
}

static const struct file *file_of(const struct probe_event *event)
{
	uint64_t id = event->offer.object;
	const struct object *object;
	struct file *first;

	if (!event->offer.ino)
		return NULL;
	if (id > newest_looked_up && may_look_up)
		look_up_objects();
	if (id > newest_checked) {
		newest_checked = id;
		check_chosen_paths();
	}

	object = latest.nr_objects ? find_object(&latest, id) : NULL;
	if (!object)
		return find_file(event->offer.dev, event->offer.ino);
	first = name_file(event->offer.dev, event->offer.ino,
			  te_object_path(object->record));
	first->chosen |= is_chosen(object->record);
	return first;
}

const char *path_of(const struct probe_event *offer)
{
	const struct file *file = file_of(offer);

	return file ? file->path : NULL;
}

bool path_passes(const struct probe_event *event)
{
	const struct file *file;

	if (!nr_chosen)
		return true;
	file = event->type == PROBE_OFFER ? file_of(event) : NULL;
	return file && file->chosen;
}

static void free_file(void *file)
{
	free(((struct file *)file)->path);
	free(file);
}

void forget_paths(void)
{
	tdestroy(files, free_file);
	while (nr_chosen)
		free(chosen_paths[--nr_chosen]);
	free(chosen_paths);
	survey_free(&latest);
}
