// SPDX-License-Identifier: MIT
/* The functions that Python calls. Like libte's, they return a negative errno. */

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "shim.h"

/* In place of a deadline. */
#define POLL (-1)

#define FUNCTION(name)                                      \
	static PyObject *call_##name(PyObject *self UNUSED, \
				     PyObject *args UNUSED)

static bool may_be_held(int status)
{
	return status == -EMFILE || status == -ENOMEM;
}

/*
 * libte holds a result whose descriptors find no room. It is fetched without them, because
 * its callbacks must not outlive the run.
 */
static int sync_once(te_event *event, long long deadline, te_value *result)
{
	int status = deadline == POLL ? te_poll(event, result) :
					te_sync_until(event, deadline, result);
	int fetched;

	if (!may_be_held(status))
		return status;
	while (may_be_held(fetched = te_fetch(TE_DROP_FDS, result)))
		usleep(1000);
	return fetched == -ENOMSG ? status : fetched;
}

FUNCTION(sync)
{
	te_value result = te_nothing();
	PyObject *node, *run;
	long long deadline;
	int status, wanted;

	if (!PyArg_ParseTuple(args, "OOLp", &node, &run, &deadline, &wanted))
		return NULL;
	do {
		te_event *event = build(node, run);

		if (PyErr_Occurred() || PyErr_CheckSignals()) {
			te_unref(event);
			return NULL;
		}
		status = UNLOCKED(
			sync_once(event, deadline, wanted ? &result : NULL));
	} while (status == -EINTR);
	if (!status)
		log_result(run, &result);
	return PyLong_FromLongLong(status);
}

FUNCTION(queue_new)
{
	te_queue *queue = NULL;
	int err = UNLOCKED(te_queue_new(&queue));

	return Py_BuildValue("(iN)", err ?: te_queue_fd(queue),
			     PyLong_FromVoidPtr(queue));
}

static int to_queue(PyObject *object, te_queue **queue)
{
	*queue = PyLong_AsVoidPtr(object);
	return !PyErr_Occurred();
}

FUNCTION(queue_free)
{
	te_queue *queue;

	if (!PyArg_ParseTuple(args, "O&", to_queue, &queue))
		return NULL;
	return PyLong_FromLongLong(UNLOCKED((te_queue_free(queue), 0)));
}

/* The run learns its id here, where no signal handler can come between. */
FUNCTION(queue_start)
{
	PyObject *node, *run, *id;
	long long deadline;
	te_queue *queue;
	te_event *event;

	if (!PyArg_ParseTuple(args, "O&OOL", to_queue, &queue, &node, &run,
			      &deadline))
		return NULL;
	event = build(node, run);
	if (PyErr_Occurred()) {
		te_unref(event);
		return NULL;
	}
	id = PyLong_FromLongLong(
		UNLOCKED(te_queue_start(queue, event, deadline, run)));
	if (id && PyObject_SetAttrString(run, "id", id)) {
		Py_DecRef(id);
		return NULL;
	}
	return id;
}

/* As in sync_once(). */
static int unless_held(te_queue *queue, int64_t id, int status,
		       te_value *result)
{
	int fetched;

	if (!may_be_held(status))
		return status;
	while (may_be_held(
		fetched = te_queue_fetch(queue, id, TE_DROP_FDS, result)))
		usleep(1000);
	return fetched == -ENOMSG ? status : fetched;
}

static int collect(te_queue *queue, struct te_completion *end)
{
	int got = te_queue_next(queue, end);

	if (got > 0)
		end->status =
			unless_held(queue, end->id, end->status, &end->result);
	return got;
}

FUNCTION(queue_next)
{
	struct te_completion end;
	te_queue *queue;
	int got;

	if (!PyArg_ParseTuple(args, "O&", to_queue, &queue))
		return NULL;
	got = UNLOCKED(collect(queue, &end));
	if (got <= 0)
		return Py_BuildValue("(zi)", NULL, got);
	if (!end.status)
		log_result(end.data, &end.result);
	return Py_BuildValue("(Oi)", end.data, end.status);
}

FUNCTION(queue_cancel)
{
	te_queue *queue;
	te_value result;
	PyObject *run;
	long long id;
	int status;

	if (!PyArg_ParseTuple(args, "O&LO", to_queue, &queue, &id, &run))
		return NULL;
	status = UNLOCKED(unless_held(
		queue, id, te_queue_cancel(queue, id, &result), &result));
	if (!status)
		log_result(run, &result);
	return PyLong_FromLongLong(status);
}

FUNCTION(channel)
{
	unsigned int flags = 0;
	const char *path = NULL;

	if (!PyArg_ParseTuple(args, "|yI", &path, &flags))
		return NULL;
	return PyLong_FromLongLong(
		UNLOCKED(path ? te_channel_open(path, flags) : te_channel()));
}

FUNCTION(channel_pair)
{
	int ends[2] = { -1, -1 };
	int err = UNLOCKED(te_channel_pair(ends));

	return Py_BuildValue("(ii)", err ?: ends[0], ends[1]);
}

FUNCTION(pool)
{
	const char *path = NULL;
	unsigned int slots;
	int fd;

	if (!PyArg_ParseTuple(args, "I|y", &slots, &path))
		return NULL;
	fd = UNLOCKED(path ? te_pool_open(path, slots, 0, &slots) :
			     te_pool(slots));
	return Py_BuildValue("(iI)", fd, slots);
}

/* An interpreter that was built against an old C library has no os.pidfd_open(). */
FUNCTION(pidfd)
{
	int pid, fd;

	if (!PyArg_ParseTuple(args, "i", &pid))
		return NULL;
	fd = syscall(SYS_pidfd_open, pid, 0);
	return PyLong_FromLongLong(fd < 0 ? -errno : fd);
}

FUNCTION(meet_share)
{
	unsigned int count, rank;
	PyObject *all;
	te_value share;
	ssize_t len;
	char *bytes;

	if (!PyArg_ParseTuple(args, "OII", &all, &count, &rank) ||
	    PyBytes_AsStringAndSize(all, &bytes, &len))
		return NULL;
	share = te_meet_share(te_bytes(bytes, len), count, rank);
	return PyBytes_FromStringAndSize(share.data, share.len);
}

FUNCTION(strerror)
{
	int err;

	if (!PyArg_ParseTuple(args, "i", &err))
		return NULL;
	return Py_BuildValue("y", UNLOCKED(te_strerror(err)));
}

/* clang-format off */
#define METHOD(name) { #name, call_##name, METH_VARARGS, NULL }
#define CONSTANT(name) { #name, name }
#define AS_CONSTANT(name) { #name, OP_##name },

static PyMethodDef functions[] = {
	METHOD(sync), METHOD(queue_new), METHOD(queue_free), METHOD(queue_start),
	METHOD(queue_next), METHOD(queue_cancel), METHOD(channel), METHOD(channel_pair),
	METHOD(pool), METHOD(pidfd), METHOD(meet_share), METHOD(strerror),
};

static const struct {
	const char *name;
	long long value;
} constants[] = {
	FOR_EACH_OP(AS_CONSTANT)
	CONSTANT(POLL), CONSTANT(TE_NO_DEADLINE), CONSTANT(TE_RECV), CONSTANT(TE_SEND),
	CONSTANT(TE_RECV_FDS), CONSTANT(TE_RECV_SENDER), CONSTANT(TE_RECV_LEASE),
	CONSTANT(TE_ANY_SLOT), CONSTANT(TE_FD_PLACEHOLDER), CONSTANT(TE_ENDED_GIVEN),
	CONSTANT(TE_ENDED_EXITED), CONSTANT(TE_ENDED_KILLED), CONSTANT(TE_EXISTING),
};
/* clang-format on */

/* Consumes @value. */
static bool define(PyObject *dict, const char *name, PyObject *value)
{
	bool done = value && !PyDict_SetItemString(dict, name, value);

	Py_DecRef(value);
	return done;
}

PyObject *te_python_bind(PyObject *dict)
{
	for (size_t i = 0; i < sizeof(functions) / sizeof(*functions); i++)
		if (!define(dict, functions[i].ml_name,
			    PyCFunction_NewEx(&functions[i], NULL, NULL)))
			return NULL;
	for (size_t i = 0; i < sizeof(constants) / sizeof(*constants); i++)
		if (!define(dict, constants[i].name,
			    PyLong_FromLongLong(constants[i].value)))
			return NULL;
	return define(dict, "LockBase", lock_base()) ? Py_BuildValue("") : NULL;
}
