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

static bool is_in_group(const struct cred *cred, kgid_t gid)
{
	for (int i = 0; i < cred->group_info->ngroups; i++) {
		if (gid_eq(cred->group_info->gid[i], gid))
			return true;
	}
	return gid_eq(cred->fsgid, gid);
}

/*
 * Whether a process with @cred could read the file, by the algorithm of acl(5). The kernel
 * can tell that only of the current one. An owner could change the mode, and so always can.
 */
bool te_audience_lets_read(const struct te_audience *audience,
			   const struct cred *cred)
{
	const struct posix_acl *acl = audience->acl;
	bool in_a_group = !acl && is_in_group(cred, audience->gid);
	bool granted = in_a_group;

	if (uid_eq(cred->fsuid, audience->uid) ||
	    (cred->user_ns == &init_user_ns &&
	     (cap_raised(cred->cap_effective, CAP_DAC_OVERRIDE) ||
	      cap_raised(cred->cap_effective, CAP_DAC_READ_SEARCH))))
		return true;
	for (unsigned int i = 0; acl && i < acl->a_count; i++) {
		const struct posix_acl_entry *entry = &acl->a_entries[i];
		bool reads = entry->e_perm & ACL_READ;

		if (entry->e_tag == ACL_USER &&
		    uid_eq(entry->e_uid, cred->fsuid))
			return reads && (audience->mode & 0040);
		if ((entry->e_tag == ACL_GROUP_OBJ &&
		     is_in_group(cred, audience->gid)) ||
		    (entry->e_tag == ACL_GROUP &&
		     is_in_group(cred, entry->e_gid))) {
			in_a_group = true;
			granted |= reads;
		}
	}
	/* With a list, the group's bits are its mask. */
	return in_a_group ? granted && (audience->mode & 0040) :
			    audience->mode & 0004;
}
