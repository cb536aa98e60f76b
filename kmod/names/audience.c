// SPDX-License-Identifier: GPL-2.0
/*
 * Whether one file admits everybody whom others have admitted. A descriptor cannot be
 * taken back, so a channel may pass to a new file only if this holds. Nothing here
 * knows who is in a group: where it would matter, the answer is no.
 */
#include <linux/posix_acl.h>

#include "names/name.h"

#define READ_WRITE (MAY_READ | MAY_WRITE)

/* Whom @inode admits now. This may ask its file system. */
int te_audience_read(struct te_audience *audience, struct inode *inode)
{
	umode_t mode = READ_ONCE(inode->i_mode);
	struct posix_acl *acl = NULL;

	/* The kernel, too, ignores a list whose mask is empty. */
	if (IS_ENABLED(CONFIG_FS_POSIX_ACL) && (mode & 0070))
		acl = get_inode_acl(inode, ACL_TYPE_ACCESS);
	if (acl == ERR_PTR(-EOPNOTSUPP))
		acl = NULL;
	if (IS_ERR(acl))
		return PTR_ERR(acl);
	te_audience_clear(audience);
	*audience = (struct te_audience){ inode->i_uid, inode->i_gid, acl,
					  mode & 0666 };
	return 0;
}

void te_audience_clear(struct te_audience *audience)
{
	posix_acl_release(audience->acl);
	audience->acl = NULL;
}

static bool same_entry(const struct posix_acl_entry *a,
		       const struct posix_acl_entry *b)
{
	if (a->e_tag != b->e_tag)
		return false;
	switch (a->e_tag) {
	case ACL_USER:
		return a->e_perm == b->e_perm && uid_eq(a->e_uid, b->e_uid);
	case ACL_GROUP:
		return a->e_perm == b->e_perm && gid_eq(a->e_gid, b->e_gid);
	case ACL_GROUP_OBJ:
		return a->e_perm == b->e_perm;
	default:
		/* The rest are the mode's bits. */
		return true;
	}
}

static bool same_acl(const struct posix_acl *a, const struct posix_acl *b)
{
	if (!a || !b)
		return a == b;
	if (a->a_count != b->a_count)
		return false;
	for (unsigned int i = 0; i < a->a_count; i++) {
		if (!same_entry(&a->a_entries[i], &b->a_entries[i]))
			return false;
	}
	return true;
}

/* The rights that @of gives to users who may be anybody to @other. */
static umode_t unplaced_rights(const struct te_audience *of,
			       const struct te_audience *other)
{
	bool same_owner = uid_eq(of->uid, other->uid);
	umode_t rights = of->anyone;

	if (!same_owner)
		rights |= of->mode >> 6;
	if (!same_owner || !gid_eq(of->gid, other->gid) ||
	    !same_acl(of->acl, other->acl))
		rights |= of->mode >> 3 | of->mode;
	return rights & READ_WRITE;
}

bool te_audience_includes(const struct te_audience *whole,
			  const struct te_audience *part)
{
	umode_t mode = whole->mode;
	umode_t for_all = whole->acl ? 0 : mode >> 6 & mode >> 3 & mode;

	return !(part->mode & ~mode) &&
	       !(unplaced_rights(part, whole) & ~for_all);
}

/* Add @part, which is the newer, to @whole. @part is then only good for clearing. */
void te_audience_add(struct te_audience *whole, struct te_audience *part)
{
	part->anyone |= unplaced_rights(whole, part);
	part->mode |= whole->mode;
	swap(*whole, *part);
}
