// SPDX-License-Identifier: MIT
/* What the engine supports, and what its errors mean. */

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "context.h"
#include "refusal.h"
#include "te.h"

int te_module_info(struct te_info *info, size_t size)
{
	struct te_info known = { .size = sizeof(known) };
	int err = te_context_call(CALL_INFO, &known);

	if (err < 0)
		return err;
	memset(info, 0, size);
	memcpy(info, &known, size < sizeof(known) ? size : sizeof(known));
	return 0;
}

bool te_engine_has(unsigned int feature)
{
	/* The features, under a bit that says that they are known. */
	static _Atomic uint64_t known;
	uint64_t features = atomic_load_explicit(&known, memory_order_relaxed);
	struct te_info info;

	if (!features && !te_module_info(&info, sizeof(info)))
		known = features = 1ULL << 32 | info.features;
	return features & feature;
}

unsigned int te_api_version(void)
{
	return TE_API_VERSION;
}

int te_require(unsigned int version, unsigned int features)
{
	struct te_info info;
	int err = te_module_info(&info, sizeof(info));

	if (err)
		return err;
	if (version > TE_API_VERSION || version > info.version ||
	    features & ~info.features)
		return -EOPNOTSUPP;
	return 0;
}

static _Thread_local char message[256];

__attribute__((format(printf, 1, 2))) static const char *say(const char *format,
							     ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	return message;
}

static const char *system_error(int err)
{
	return strerror_r(-err, message, sizeof(message));
}

static const char *explain_absence(void)
{
	struct te_info info;

	if (te_module_info(&info, sizeof(info)) == -ENODEV)
		return te_refusal();
	return system_error(-ENODEV);
}

static const char *explain_version(const struct te_info *info)
{
	const char *engine = info->features & TE_FEATURE_BROKER ? "broker" :
								  "module";
	const char *advice = "this needs something that one of them lacks";

	if (info->version < TE_API_VERSION)
		advice = "upgrade the ";
	else if (info->version > TE_API_VERSION)
		advice = "upgrade the library";
	return say(
		"not supported: the %s has interface version %u%s%s and libte has version %u; %s%s",
		engine, info->version,
		info->features & TE_FEATURE_BPF ? "" : ", no eBPF guards",
		info->features & TE_FEATURE_URING ? "" : ", no io_uring",
		TE_API_VERSION, advice,
		info->version < TE_API_VERSION ? engine : "");
}

/* The errors that stand for a limit of the engine. NULL for any other. */
static const char *explain_limit(int err, const struct te_info *info)
{
	switch (-err) {
	case EMSGSIZE:
		return say(
			"the message is over the limit of %u bytes (max_message)",
			info->max_message);
	case ETOOMANYREFS:
		return say(
			"the message is over the limit of %u descriptors (max_fds), or of none in a post or a meeting",
			info->max_fds);
	case E2BIG:
		return say(
			"the event is over the limit of %u nodes (max_nodes)",
			info->max_nodes);
	case EUSERS:
		return say(
			"the transaction is over the limit of %u parties (max_parties)",
			info->max_parties);
	case EOVERFLOW:
		return say(
			"the transaction is over the limit of %u steps (max_steps)",
			info->max_steps);
	case EDQUOT:
		return say(
			"this user is over the quota of %llu bytes of kernel memory (user_quota), or of disk space",
			(unsigned long long)info->user_quota);
	case ERANGE:
		return say(
			"a number is out of range: a pool has 1 to %u slots (max_slots), a take at most its pool's, a meeting 1 to %u parties (max_parties), a post a limit of at least 1",
			info->max_slots, info->max_parties);
	case ENAMETOOLONG:
		return say(
			"a file name is too long, or a pattern is over the limit of %d bytes",
			TE_GLOB_MAX);
	case EOPNOTSUPP:
		return explain_version(info);
	default:
		return NULL;
	}
}

static const char *const causes[] = {
	[0] = "success",
	[EAGAIN] = "the event cannot commit now; nothing happened",
	[ETIMEDOUT] = "timed out; nothing happened",
	[ETIME] =
		"the search was cut short: it could not decide within decide_ms whether a poll, or the first branch of a te_prefer(), can commit; nothing happened. te-search(7) says how to make it cheaper",
	[EINTR] = "interrupted by a signal; nothing happened",
	[ECANCELED] = "cancelled; nothing happened",
	[EINPROGRESS] = "the sync's completion will tell how it ended",
	[EBADF] = "a descriptor is not open",
	[EBADFD] =
		"a descriptor is not the channel, pool or program that its step needs",
	[EACCES] =
		"permission denied: sending needs the right to write, receiving and pools the right to read",
	[EPERM] =
		"not permitted: contexts, Unix sockets and io_uring rings cannot be sent, a queue cannot be used after fork(), and no lease is taken for another user's process",
	[EEXIST] = "the pool is in use with another number of slots",
	[ENOLCK] =
		"this process holds no such lease to give back or to convert",
	[EBUSY] =
		"the file was replaced while its pool was held, and does not share the pool with that holder; or another thread waits for this sync",
	[ESRCH] =
		"the process for which leases were to be taken has ended, or the pool to be resized is not in use",
	[ENODATA] = "a variable is used on a path that has not bound it",
	[EDEADLK] =
		"a continuation must not sync: use te_then() for one transaction, or te_wrap() for two; or another holder waits to convert its lease too, so give this one back",
	[EILSEQ] =
		"an effect is out of place: no step can follow te_wrap(), and a continuation cannot return te_guard() or te_wrap_abort()",
	[EMFILE] =
		"too many open descriptors; close some, and te_fetch() gives a result that has committed",
	[ENOMSG] = "no result is held",
	[EADDRINUSE] =
		"another engine has this name: another user's or container's broker, the module, or the holders that a killed broker left (another program's record lock on the whole file looks the same); try again when they have finished, or give everybody one broker with TE_BROKER=SOCKET",
	[ECONNRESET] =
		"the broker has ended, or a descriptor comes from another; nothing happened: open the channels and pools again",
	[ENOTRECOVERABLE] =
		"the transaction committed, but the broker ended before it could hand over the result",
	[EMEDIUMTYPE] =
		"the broker cannot wait for a signalfd, a file on FUSE or another user's epoll to be ready; the module can",
};

const char *te_strerror(int err)
{
	int saved = errno;
	const char *text = NULL;
	struct te_info info;

	if (err == TE_FAILED)
		text = "the transaction committed, and its event ended in te_fail()";
	else if (err > 0 || err < -INT16_MAX)
		text = say("status %d, which is no error of libte", err);
	else if (err == -ENODEV)
		text = explain_absence();
	else if ((size_t)-err < sizeof(causes) / sizeof(*causes))
		text = causes[-err];
	if (!text && !te_module_info(&info, sizeof(info)))
		text = explain_limit(err, &info);
	text = text ?: system_error(err);
	errno = saved;
	return text;
}
