// SPDX-License-Identifier: GPL-2.0
/* The server behind slowfs.h. Each request has a thread, which sleeps while it is held. */
#define FUSE_USE_VERSION 312

#include <fuse3/fuse_lowlevel.h>
#include <pthread.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "process.h"
#include "slowfs.h"

#define DIR_INO (FUSE_ROOT_ID + 1)
#define MAX_THREADS 64
#define NAP_US 2000

static struct slowfs *fs;

static void admit(enum slowfs_request request)
{
	fs->requests++;
	if (!(fs->held & request))
		return;
	fs->waiting++;
	while (fs->held & request)
		usleep(NAP_US);
	fs->waiting--;
}

static struct stat attributes(fuse_ino_t ino)
{
	return (struct stat){
		.st_ino = ino,
		.st_mode = ino <= DIR_INO ? S_IFDIR | 0755 : S_IFREG | 0666,
		.st_nlink = 1,
	};
}

/* A hash, so that the server needs no table. */
static fuse_ino_t file_number(fuse_ino_t parent, const char *name)
{
	uint32_t hash = parent;

	while (*name)
		hash = hash * 31 + *name++;
	return DIR_INO + 1 + hash;
}

static void on_lookup(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	struct fuse_entry_param entry = { .ino = file_number(parent, name) };

	admit(SLOWFS_LOOKUP);
	if (parent == FUSE_ROOT_ID && !strcmp(name, "dir"))
		entry.ino = DIR_INO;
	entry.attr = attributes(entry.ino);
	fuse_reply_entry(req, &entry);
}

static void on_getattr(fuse_req_t req, fuse_ino_t ino,
		       struct fuse_file_info *file __attribute__((unused)))
{
	struct stat attr = attributes(ino);

	admit(SLOWFS_GETATTR);
	fuse_reply_attr(req, &attr, 0);
}

static void on_access(fuse_req_t req, fuse_ino_t ino __attribute__((unused)),
		      int mask __attribute__((unused)))
{
	admit(SLOWFS_ACCESS);
	fuse_reply_err(req, 0);
}

static void on_flush(fuse_req_t req, fuse_ino_t ino __attribute__((unused)),
		     struct fuse_file_info *file __attribute__((unused)))
{
	admit(SLOWFS_FLUSH);
	fuse_reply_err(req, 0);
}

static void on_release(fuse_req_t req, fuse_ino_t ino __attribute__((unused)),
		       struct fuse_file_info *file __attribute__((unused)))
{
	admit(SLOWFS_RELEASE);
	fuse_reply_err(req, 0);
}

static void *notify_when_ready(void *handle)
{
	while (!fs->revents)
		usleep(NAP_US);
	fuse_lowlevel_notify_poll(handle);
	fuse_pollhandle_destroy(handle);
	return NULL;
}

static void on_poll(fuse_req_t req, fuse_ino_t ino __attribute__((unused)),
		    struct fuse_file_info *file __attribute__((unused)),
		    struct fuse_pollhandle *handle)
{
	unsigned int revents;
	pthread_t thread;

	admit(SLOWFS_POLL);
	revents = fs->revents;
	if (handle && revents) {
		fuse_pollhandle_destroy(handle);
	} else if (handle) {
		ASSERT_EQ(0, pthread_create(&thread, NULL, notify_when_ready,
					    handle));
		pthread_detach(thread);
	}
	fuse_reply_poll(req, revents);
}

static void serve(const char *path, const char *options, _Atomic bool *mounted)
{
	static const struct fuse_lowlevel_ops operations = {
		.lookup = on_lookup,
		.getattr = on_getattr,
		.access = on_access,
		.flush = on_flush,
		.release = on_release,
		.poll = on_poll,
	};
	struct fuse_loop_config *config = fuse_loop_cfg_create();
	struct fuse_args args = FUSE_ARGS_INIT(0, NULL);
	struct fuse_session *session;
	char all[128];

	/* The test's channels and pools must not live on in here. */
	closefrom(STDERR_FILENO + 1);
	snprintf(all, sizeof(all), "-oallow_other%s%s", *options ? "," : "",
		 options);
	ASSERT_OK(fuse_opt_add_arg(&args, "slowfs"));
	ASSERT_OK(fuse_opt_add_arg(&args, all));
	session =
		fuse_session_new(&args, &operations, sizeof(operations), NULL);
	ASSERT_TRUE(session && config);
	ASSERT_OK(fuse_session_mount(session, path));
	*mounted = true;
	fuse_loop_cfg_set_max_threads(config, MAX_THREADS);
	fuse_session_loop_mt(session, config);
}

struct slowfs *slowfs_mount(const char *path, const char *options)
{
	_Atomic bool *mounted = shared(sizeof(*mounted));

	need_root();
	if (access("/dev/fuse", F_OK))
		SKIP("needs FUSE");
	ASSERT_OK(unshare(CLONE_NEWNS));
	ASSERT_OK(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	ASSERT_OK(mkdir(path, 0755));
	fs = shared(sizeof(*fs));
	fs->server = SPAWN(serve(path, options, mounted));
	WAIT_UNTIL(*mounted);
	return fs;
}
