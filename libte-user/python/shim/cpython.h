/* SPDX-License-Identifier: MIT */
/*
 * The functions of CPython's stable ABI that the shim calls. <Python.h> would compile in the
 * layout of an object, which differs in the free-threaded build. Here an object is opaque,
 * so one binary serves every interpreter, and building it needs none of Python's headers.
 */
#ifndef SHIM_CPYTHON_H
#define SHIM_CPYTHON_H

#include <sys/types.h>

typedef struct PyObject PyObject;
typedef struct PyThreadState PyThreadState;

#define METH_VARARGS 1
#define METH_NOARGS 4
#define Py_tp_methods 64
#define Py_TPFLAGS_BASETYPE (1U << 10)
/* Up to Python 3.9, a type needs this bit for its attributes to be cached. */
#define Py_TPFLAGS_DEFAULT (1U << 18)

typedef struct {
	const char *ml_name;
	PyObject *(*ml_meth)(PyObject *self, PyObject *args);
	int ml_flags;
	const char *ml_doc;
} PyMethodDef;

typedef struct {
	int slot;
	void *pfunc;
} PyType_Slot;

typedef struct {
	const char *name;
	int basicsize;
	int itemsize;
	unsigned int flags;
	PyType_Slot *slots;
} PyType_Spec;

#pragma GCC visibility push(default)

void Py_IncRef(PyObject *object);
void Py_DecRef(PyObject *object);
int Py_EnterRecursiveCall(const char *where);
void Py_LeaveRecursiveCall(void);
PyObject *Py_BuildValue(const char *format, ...);
int PyArg_ParseTuple(PyObject *args, const char *format, ...);

PyThreadState *PyEval_SaveThread(void);
void PyEval_RestoreThread(PyThreadState *state);

int PyErr_CheckSignals(void);
PyObject *PyErr_Occurred(void);
PyObject *PyErr_NoMemory(void);
void PyErr_Clear(void);
void PyErr_Fetch(PyObject **type, PyObject **value, PyObject **traceback);
void PyErr_NormalizeException(PyObject **type, PyObject **value,
			      PyObject **traceback);
int PyException_SetTraceback(PyObject *exception, PyObject *traceback);

int PyObject_AsFileDescriptor(PyObject *object);
PyObject *PyObject_CallMethod(PyObject *object, const char *name,
			      const char *format, ...);
PyObject *PyObject_GetAttr(PyObject *object, PyObject *name);
int PyObject_SetAttrString(PyObject *object, const char *name, PyObject *value);
PyObject *PyCFunction_NewEx(PyMethodDef *def, PyObject *self, PyObject *module);
PyObject *PyType_FromSpec(PyType_Spec *spec);
PyObject *PyCapsule_New(void *pointer, const char *name,
			void (*destructor)(PyObject *));
void *PyCapsule_GetPointer(PyObject *capsule, const char *name);
PyObject *PyUnicode_InternFromString(const char *text);
int PyDict_SetItemString(PyObject *dict, const char *key, PyObject *value);

PyObject *PyLong_FromLongLong(long long number);
long long PyLong_AsLongLong(PyObject *object);
PyObject *PyLong_FromVoidPtr(void *pointer);
void *PyLong_AsVoidPtr(PyObject *object);
PyObject *PyBytes_FromStringAndSize(const char *bytes, ssize_t len);
int PyBytes_AsStringAndSize(PyObject *object, char **bytes, ssize_t *len);
ssize_t PyTuple_Size(PyObject *tuple);
PyObject *PyTuple_GetItem(PyObject *tuple, ssize_t index);
PyObject *PyList_New(ssize_t len);
ssize_t PyList_Size(PyObject *list);
int PyList_Append(PyObject *list, PyObject *item);

#pragma GCC visibility pop

#endif /* SHIM_CPYTHON_H */
