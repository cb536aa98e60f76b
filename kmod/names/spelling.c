// SPDX-License-Identifier: GPL-2.0
/*
 * The paths by which an object was opened. One file has another path in each
 * container, and a module cannot list the mounts that would tell which. So a query
 * tries those that others have used. They are kept as text, which pins no mount.
 */
#include <linux/dcache.h>
#include <linux/slab.h>

#include "names/name.h"

#define MAX_SPELLINGS 8

struct spelling {
	struct list_head link;
	struct te_user *user;
	char text[];
};

/* The caller's path to a file, even a deleted one, somewhere in @buffer of PATH_MAX; or "". */
char *te_spell(const struct path *path, char *buffer)
{
	static const char suffix[] = " (deleted)";
	char *text = d_path(path, buffer, PATH_MAX);
	size_t len;

	if (IS_ERR(text)) {
		buffer[0] = '\0';
		return buffer;
	}
	len = strlen(text);
	if (d_unlinked(path->dentry) && len >= sizeof(suffix) &&
	    !strcmp(text + len - strlen(suffix), suffix))
		text[len - strlen(suffix)] = '\0';
	return text;
}

static size_t size_with(const char *text)
{
	return sizeof(struct spelling) + strlen(text) + 1;
}

static struct spelling *new_spelling(struct te_user *user,
				     const struct path *path)
{
	char *buffer = kmalloc(PATH_MAX, GFP_KERNEL_ACCOUNT), *text;
	struct spelling *spelling;

	if (!buffer)
		return ERR_PTR(-ENOMEM);
	text = te_spell(path, buffer);
	spelling = te_alloc(&user->account, size_with(text));
	if (!IS_ERR(spelling)) {
		spelling->user = user;
		memcpy(spelling->text, text, strlen(text) + 1);
	}
	kfree(buffer);
	return spelling;
}

static void free_spelling(struct spelling *spelling)
{
	te_free(&spelling->user->account, spelling, size_with(spelling->text));
}

void te_spellings_init(struct te_spellings *spellings)
{
	spin_lock_init(&spellings->lock);
	INIT_LIST_HEAD(&spellings->list);
}

/* Only listings depend on this, so a lack of memory is no reason to fail an open. */
void te_spellings_add(struct te_spellings *spellings, struct te_user *user,
		      const struct path *path)
{
	struct spelling *fresh = new_spelling(user, path), *old, *spare = NULL;
	int count = 0;

	if (IS_ERR(fresh))
		return;
	spin_lock(&spellings->lock);
	list_for_each_entry(old, &spellings->list, link) {
		bool same = !strcmp(old->text, fresh->text);

		if (same || ++count == MAX_SPELLINGS) {
			list_del(&old->link);
			spare = old;
			if (same)
				swap(spare, fresh);
			break;
		}
	}
	list_add(&fresh->link, &spellings->list);
	spin_unlock(&spellings->lock);
	if (spare)
		free_spelling(spare);
}

/* Copy the one at @index into @buffer of PATH_MAX, if there are so many. */
bool te_spellings_copy(struct te_spellings *spellings, int index, char *buffer)
{
	struct spelling *spelling;
	bool found = false;

	spin_lock(&spellings->lock);
	list_for_each_entry(spelling, &spellings->list, link) {
		found = !index--;
		if (found) {
			strscpy(buffer, spelling->text, PATH_MAX);
			break;
		}
	}
	spin_unlock(&spellings->lock);
	return found;
}

void te_spellings_free(struct te_spellings *spellings)
{
	struct spelling *spelling, *next;

	list_for_each_entry_safe(spelling, next, &spellings->list, link)
		free_spelling(spelling);
}
