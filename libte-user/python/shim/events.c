// SPDX-License-Identifier: MIT
/*
 * From nested tuples to libte's events, and from its callbacks back to Python. An event
 * borrows from its tuples, which the run keeps until the sync has ended.
 */

#include <errno.h>
#include <stdlib.h>

#include "shim.h"

#define RAISED te_error(-ECANCELED)

_Thread_local PyThreadState *parked;

struct callback {
	PyObject *run;
	PyObject *object;
};

/* Before the commit the numbers are placeholders, and afterwards they are ours to keep. */
static PyObject *fds_of(te_value value, bool committed)
{
	PyObject *list = PyList_New(0);

	for (unsigned int i = 0; list && i < value.nr_fds; i++) {
		PyObject *fd = PyLong_FromLongLong(
			committed ? te_keep_fd(value, i) : value.fds[i]);

		if (!fd || PyList_Append(list, fd)) {
			Py_DecRef(list);
			list = NULL;
		}
		Py_DecRef(fd);
	}
	return list;
}

static PyObject *raw_of(te_value value, bool committed)
{
	return Py_BuildValue("(NINiII)",
			     PyBytes_FromStringAndSize(value.data, value.len),
			     value.aux, fds_of(value, committed), value.pid,
			     value.uid, value.gid);
}

/* An exception cannot pass through libte, so it waits in the run. */
static void park_exception(PyObject *run)
{
	PyObject *type, *value, *traceback;

	PyErr_Fetch(&type, &value, &traceback);
	PyErr_NormalizeException(&type, &value, &traceback);
	if (traceback)
		PyException_SetTraceback(value, traceback);
	if (PyObject_SetAttrString(run, "error", value))
		PyErr_Clear();
	Py_DecRef(type);
	Py_DecRef(value);
	Py_DecRef(traceback);
}

/* This runs no Python code, so no signal handler can come between a commit and its note. */
static void log_value(PyObject *run, PyObject *mark, te_value value)
{
	PyObject *raw = raw_of(value, true);
	PyObject *entry = mark ? Py_BuildValue("(ON)", mark, raw) :
				 Py_BuildValue("(zN)", NULL, raw);

	if (!entry || PyList_Append(run, entry))
		park_exception(run);
	Py_DecRef(entry);
}

void log_result(PyObject *run, te_value *result)
{
	if (!PyList_Size(run))
		log_value(run, NULL, *result);
	te_value_free(result);
}

static void on_mark(te_value value, const void *env)
{
	const struct callback *mark = env;

	PyEval_RestoreThread(parked);
	log_value(mark->run, mark->object, value);
	parked = PyEval_SaveThread();
}

static te_event *on_upcall(te_value value, const void *env)
{
	const struct callback *call = env;
	te_event *event = RAISED;
	PyObject *node;

	PyEval_RestoreThread(parked);
	node = PyObject_CallMethod(call->run, "answer", "ON", call->object,
				   raw_of(value, false));
	if (node)
		event = build(node, call->run);
	if (PyErr_Occurred())
		park_exception(call->run);
	Py_DecRef(node);
	parked = PyEval_SaveThread();
	return event;
}

/* Converters for PyArg_ParseTuple(). */
static int to_fd(PyObject *object, int *fd)
{
	*fd = PyObject_AsFileDescriptor(object);
	return *fd >= 0;
}

static int to_value(PyObject *object, te_value *value)
{
	ssize_t len;
	char *bytes;

	if (PyBytes_AsStringAndSize(object, &bytes, &len))
		return 0;
	*value = te_borrow(bytes, len);
	return 1;
}

static te_event *build_send(PyObject *node)
{
	te_event *event = RAISED;
	int op, channel, *fds = NULL;
	ssize_t count, done = 0;
	PyObject *files;
	te_value value;

	if (!PyArg_ParseTuple(node, "iO&O&O", &op, to_fd, &channel, to_value,
			      &value, &files))
		return RAISED;
	count = PyTuple_Size(files);
	if (count > 0) {
		fds = calloc(count, sizeof(*fds));
		if (!fds)
			return te_error(-ENOMEM);
		value = te_with_fds(value, fds, count);
	}
	while (done < count && to_fd(PyTuple_GetItem(files, done), &fds[done]))
		done++;
	if (done == count)
		event = op == OP_SEND ? te_send(channel, value) :
					te_request(channel, value);
	free(fds);
	return event;
}

static te_event *build_step(PyObject *node)
{
	te_value value = te_current();
	unsigned int number = 0;
	int op, fd;

	if (!PyArg_ParseTuple(node, "iO&|IO&", &op, to_fd, &fd, &number,
			      to_value, &value))
		return RAISED;
	switch (op) {
	case OP_POST:
		return te_post(fd, value, number);
	case OP_MEET:
		return te_meet(fd, number, value);
	case OP_RECV:
		return te_recv_with(fd, number);
	case OP_HANGUP:
		return te_hangup(fd);
	case OP_READY:
		return te_ready(fd, number);
	case OP_TAKE:
		return te_take(fd, number);
	case OP_SHARE:
		return te_take_shared(fd);
	case OP_GIVE:
		return te_give(fd, number);
	case OP_SETTLE:
		return te_settle(fd, value);
	default:
		return te_error(-EINVAL);
	}
}

static te_event *build_group(enum op op, PyObject *node, PyObject *run)
{
	size_t count = PyTuple_Size(node) - 1;
	te_event **events = calloc(count + 2, sizeof(te_event *));
	te_event *event;

	if (!events)
		return te_error(-ENOMEM);
	for (size_t i = 0; i < count; i++)
		events[i] = build(PyTuple_GetItem(node, i + 1), run);
	if (op == OP_SEQ)
		event = te_seq_all(events, count);
	else if (op == OP_CHOOSE)
		event = te_choose_all(events, count);
	else if (op == OP_PREFER)
		event = te_prefer_all(events, count);
	else
		event = te_choose_in_order(events[0], events[1]);
	free(events);
	return event;
}

static te_event *build_callback(PyObject *node, PyObject *run)
{
	struct callback callback = { .run = run };
	PyObject *first;
	int op;

	if (!PyArg_ParseTuple(node, "iOO", &op, &first, &callback.object))
		return RAISED;
	if (op == OP_THEN)
		return te_then(build(first, run), on_upcall, TE_ENV(callback));
	return te_on_commit(build(first, run), on_mark, TE_ENV(callback));
}

static te_event *build_node(PyObject *node, PyObject *run)
{
	PyObject *head = PyTuple_GetItem(node, 0);
	long long op = head ? PyLong_AsLongLong(head) : -1;

	switch (op) {
	case -1:
		return RAISED;
	case OP_NEVER:
		return te_never();
	case OP_NOTHING:
		return te_always(te_nothing());
	case OP_CURRENT:
		return te_always(te_current());
	case OP_AT:
		return te_at(PyLong_AsLongLong(PyTuple_GetItem(node, 1)));
	case OP_SEND:
	case OP_REQUEST:
		return build_send(node);
	case OP_SEQ:
	case OP_CHOOSE:
	case OP_PREFER:
	case OP_ORDERED:
		return build_group(op, node, run);
	case OP_THEN:
	case OP_MARK:
		return build_callback(node, run);
	default:
		return build_step(node);
	}
}

te_event *build(PyObject *node, PyObject *run)
{
	te_event *event;

	if (PyErr_Occurred() || Py_EnterRecursiveCall(" in an event"))
		return RAISED;
	event = build_node(node, run);
	Py_LeaveRecursiveCall();
	return event;
}
