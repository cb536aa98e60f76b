/* SPDX-License-Identifier: MIT */
/*
 * What joins Python to libte. te/_shim.py describes the interface, and te/_run.py the run,
 * which is the Python object that stands for one sync.
 */
#ifndef SHIM_SHIM_H
#define SHIM_SHIM_H

#include <te.h>

#include "cpython.h"

#define UNUSED __attribute__((unused))

/* clang-format off */
#define FOR_EACH_OP(X) \
	X(NEVER) X(NOTHING) X(CURRENT) X(AT) \
	X(SEND) X(REQUEST) X(POST) X(MEET) X(RECV) X(HANGUP) X(READY) \
	X(TAKE) X(SHARE) X(GIVE) X(SETTLE) \
	X(SEQ) X(CHOOSE) X(PREFER) X(ORDERED) X(THEN) X(MARK)

#define AS_ENUM(name) OP_##name,
enum op { FOR_EACH_OP(AS_ENUM) };
/* clang-format on */

/*
 * Every call of libte that can wait or call back is made without the interpreter's lock.
 * The callbacks run on the same thread, and take the lock again from here.
 */
extern _Thread_local PyThreadState *parked;

#define UNLOCKED(call)                        \
	({                                    \
		parked = PyEval_SaveThread(); \
		__auto_type ret_ = (call);    \
		PyEval_RestoreThread(parked); \
		ret_;                         \
	})

/* The event that @node describes. If Python raised meanwhile, it carries an error. */
te_event *build(PyObject *node, PyObject *run);

/* Notes a commit in @run, unless the marks on its path have, and frees @result. */
void log_result(PyObject *run, te_value *result);

/* The class that te.Lock derives from. */
PyObject *lock_base(void);

/* Adds the functions and the constants to @dict, and returns None. */
__attribute__((visibility("default"))) PyObject *te_python_bind(PyObject *dict);

#endif /* SHIM_SHIM_H */
