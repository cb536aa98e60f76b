/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the kernels that te supports. This is included first
 * in each file, so that the others can be written for the newest alone.
 */
#ifndef TE_COMPAT_H
#define TE_COMPAT_H

#include <linux/file.h>
#include <linux/fs.h>
#include <linux/hrtimer.h>
#include <linux/magic.h>
#include <linux/mount.h>
#include <linux/timer.h>
#include <linux/tracepoint.h>
#include <linux/uio.h>
#include <linux/version.h>
#include <linux/workqueue.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "te needs Linux 6.1 or later"
#endif

#ifndef CONFIG_FSNOTIFY
#error "te needs CONFIG_FSNOTIFY, which inotify brings"
#endif

/* From 6.2, and in later 6.1 releases. */
#ifndef ITER_DEST
#define ITER_DEST READ
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define timer_delete_sync del_timer_sync
#define get_inode_acl get_acl
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
#define mnt_idmap(mnt) mnt_user_ns(mnt)
#endif

/* From 6.10, and in later releases of older kernels. */
#ifndef __uninitialized
#define __uninitialized
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#include <linux/io_uring.h>
#define receive_fd(file, ufd, flags) (receive_fd)(file, flags)
#else
#include <linux/io_uring/cmd.h>
#endif

/* Older kernels refuse the flag themselves. */
#ifndef IORING_URING_CMD_MULTISHOT
#define IORING_URING_CMD_MULTISHOT 0
#endif

/* The first word of an io_uring command's payload. */
static inline u64 te_uring_payload(const struct io_uring_cmd *cmd)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 4, 0)
	return READ_ONCE(*(const u64 *)cmd->cmd);
#else
	return READ_ONCE(cmd->sqe->addr3);
#endif
}

/* From 6.12. */
#ifndef fd_file
#define fd_file(fd) ((fd).file)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
static inline void
hrtimer_setup(struct hrtimer *timer,
	      enum hrtimer_restart (*function)(struct hrtimer *),
	      clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

/* From 6.9. Until then a pidfd is an anonymous file. */
#ifndef PID_FS_MAGIC
#define PID_FS_MAGIC 0x50494446
#endif

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 3, 0)
#include <linux/filelock.h>
#endif

/* The members of struct file_lock for its inode's list, and for who has set it. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
#define te_lock_link fl_list
#define te_lock_file fl_file
#else
#define te_lock_link c.flc_list
#define te_lock_file c.flc_file
#endif

/* The process that a pidfd stands for, with no reference; or NULL. pidfd_pid() is not exported. */
static inline struct pid *te_pid_of_file(const struct file *file)
{
	const struct dentry *dentry = file->f_path.dentry;

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
	if (dentry->d_sb->s_magic == ANON_INODE_FS_MAGIC &&
	    !strcmp(dentry->d_name.name, "[pidfd]"))
		return file->private_data;
#else
	if (dentry->d_sb->s_magic == PID_FS_MAGIC && !d_is_dir(dentry))
		return file_inode(file)->i_private;
#endif
	return NULL;
}

/* What the tracepoint sched_process_exit passes. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 16, 0)
#define TE_PROCESS_EXIT_ARGS struct task_struct *task
#else
#define TE_PROCESS_EXIT_ARGS struct task_struct *task, bool group_dead
#endif

#endif /* TE_COMPAT_H */
