// SPDX-License-Identifier: MIT
/*
 * Taking and giving back a te.Lock. While a lock is contended, all that its holder does
 * delays everybody, so `with` runs no Python code. Nor can Ctrl-C then come between the
 * take and the block, or between the block and the give.
 */

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "shim.h"

/**
 * struct lock - what a te.Lock keeps in its attribute _state
 * @take: the event that takes it
 * @give: the one that gives it back. Several sharers' leases are alike, so any may end any.
 * @timeout: for `with`, in nanoseconds; negative for none
 * @holds: how often it is held, and above those 32 bits, the process's number in @forks
 * @inherited: it was held when the process was forked
 * @ending: how the lease before the latest ended
 */
struct lock {
	te_event *take;
	te_event *give;
	atomic_llong timeout;
	atomic_ullong holds;
	atomic_bool inherited;
	atomic_uint ending;
};

static unsigned int forks;
static PyObject *state_name;

static void count_fork(void)
{
	forks++;
}

/* Adds 1 or -1 to the holds of this process. False if there is none to take away. */
static bool count_hold(struct lock *lock, int change)
{
	unsigned long long old = lock->holds;
	uint32_t holds;

	do {
		holds = old >> 32 == forks ? old : 0;
		if (holds != (uint32_t)old)
			lock->inherited = true;
		if (!holds && change < 0)
			return false;
	} while (!atomic_compare_exchange_weak(
		&lock->holds, &old, (uint64_t)forks << 32 | (holds + change)));
	return true;
}

static void free_state(PyObject *capsule)
{
	struct lock *lock = PyCapsule_GetPointer(capsule, NULL);

	te_unref(lock->take);
	te_unref(lock->give);
	free(lock);
}

/* It lasts as long as @self does. */
static struct lock *lock_of(PyObject *self)
{
	PyObject *capsule = PyObject_GetAttr(self, state_name);
	struct lock *lock = capsule ? PyCapsule_GetPointer(capsule, NULL) :
				      NULL;

	Py_DecRef(capsule);
	return lock;
}

static PyObject *fail(PyObject *self, int status)
{
	return PyObject_CallMethod(self, "_fail", "i", status);
}

static int give(struct lock *lock)
{
	return UNLOCKED(te_sync(te_ref(lock->give), NULL));
}

/* Returns 0 or a negative errno, which is -EINTR if a signal's handler has raised. */
static int take(struct lock *lock, long long timeout)
{
	uint64_t deadline = timeout > 0 ? te_now() + timeout : TE_NO_DEADLINE;
	te_value result;
	int status;

	do {
		status = UNLOCKED(timeout ?
					  te_sync_until(te_ref(lock->take),
							deadline, &result) :
					  te_poll(te_ref(lock->take), &result));
		if (!status) {
			lock->ending = result.aux;
			te_value_free(&result);
		}
		if (PyErr_CheckSignals()) {
			if (!status)
				give(lock);
			return -EINTR;
		}
	} while (status == -EINTR);
	if (!status)
		count_hold(lock, 1);
	return status;
}

static PyObject *lock_enter(PyObject *self, PyObject *none UNUSED)
{
	struct lock *lock = lock_of(self);
	int status = lock ? take(lock, lock->timeout) : -EINTR;

	if (status)
		return status == -EINTR ? NULL : fail(self, status);
	Py_IncRef(self);
	return self;
}

static PyObject *lock_exit(PyObject *self, PyObject *exception UNUSED)
{
	struct lock *lock = lock_of(self);
	int status;

	if (!lock)
		return NULL;
	if (count_hold(lock, -1))
		status = give(lock);
	else
		status = lock->inherited ? 0 : -ENOLCK;
	return status ? fail(self, status) : Py_BuildValue("");
}

static PyObject *lock_acquire(PyObject *self, PyObject *args)
{
	struct lock *lock = lock_of(self);
	long long timeout;
	int status;

	if (!lock || !PyArg_ParseTuple(args, "L", &timeout))
		return NULL;
	status = take(lock, timeout);
	return status == -EINTR ? NULL : PyLong_FromLongLong(status);
}

static PyObject *lock_adopt(PyObject *self, PyObject *args)
{
	struct lock *lock = lock_of(self);
	unsigned int ending;

	if (!lock || !PyArg_ParseTuple(args, "I", &ending))
		return NULL;
	lock->ending = ending;
	count_hold(lock, 1);
	return Py_BuildValue("");
}

static PyObject *lock_ending(PyObject *self, PyObject *none UNUSED)
{
	struct lock *lock = lock_of(self);

	return lock ? PyLong_FromLongLong(lock->ending) : NULL;
}

static PyObject *lock_set_timeout(PyObject *self, PyObject *args)
{
	struct lock *lock = lock_of(self);
	long long timeout;

	if (!lock || !PyArg_ParseTuple(args, "L", &timeout))
		return NULL;
	lock->timeout = timeout;
	return Py_BuildValue("");
}

static PyObject *lock_attach(PyObject *self, PyObject *args)
{
	PyObject *capsule;
	struct lock *lock;
	int fd, shared, err;

	if (!PyArg_ParseTuple(args, "ip", &fd, &shared))
		return NULL;
	lock = calloc(1, sizeof(*lock));
	if (!lock)
		return PyErr_NoMemory();
	capsule = PyCapsule_New(lock, NULL, free_state);
	if (!capsule) {
		free(lock);
		return NULL;
	}
	lock->take = shared ? te_take_shared(fd) : te_take(fd, 1);
	lock->give = te_give(fd, TE_ANY_SLOT);
	err = PyObject_SetAttrString(self, "_state", capsule);
	Py_DecRef(capsule);
	return err ? NULL : Py_BuildValue("");
}

static PyMethodDef methods[] = {
	{ "__enter__", lock_enter, METH_NOARGS, NULL },
	{ "__exit__", lock_exit, METH_VARARGS, NULL },
	{ "_acquire", lock_acquire, METH_VARARGS, NULL },
	{ "_adopt", lock_adopt, METH_VARARGS, NULL },
	{ "_attach", lock_attach, METH_VARARGS, NULL },
	{ "_ending", lock_ending, METH_NOARGS, NULL },
	{ "_set_timeout", lock_set_timeout, METH_VARARGS, NULL },
	{ 0 },
};

PyObject *lock_base(void)
{
	static PyType_Slot slots[] = { { Py_tp_methods, methods }, { 0 } };
	static PyType_Spec spec = {
		.name = "te._shim.LockBase",
		.flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
		.slots = slots,
	};

	state_name = PyUnicode_InternFromString("_state");
	if (!state_name)
		return NULL;
	if (pthread_atfork(NULL, NULL, count_fork))
		return PyErr_NoMemory();
	return PyType_FromSpec(&spec);
}
