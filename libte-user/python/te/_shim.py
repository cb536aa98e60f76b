# SPDX-License-Identifier: MIT
"""The way to libte. Loading the shim defines the names that are declared here.

A node describes a libte event, as a tuple that starts with an operation:

    (NEVER,)  (NOTHING,)  (CURRENT,)  (AT, nanoseconds)
    (SEND or REQUEST, channel, bytes, files)
    (any other step, file[, number[, bytes]])   without bytes, a post forwards
    (SEQ, CHOOSE, PREFER or ORDERED, node, ...)
    (THEN, node, function)      asks run.answer(function, raw) what follows
    (MARK, node, mark)          appends (mark, raw) to the run after a commit

A file is a number or has fileno(). A function that returns a number gives a negative errno
on failure.
"""

from __future__ import annotations

import ctypes
import os
from typing import TYPE_CHECKING, Any, Callable, List, Tuple, TypeVar

Node = Tuple[Any, ...]
# What a step yields: bytes, aux, descriptors, and the sender's pid, uid and gid.
Raw = Tuple[bytes, int, List[int], int, int, int]

NEVER: int
NOTHING: int
CURRENT: int
AT: int
SEND: int
REQUEST: int
POST: int
MEET: int
RECV: int
HANGUP: int
READY: int
TAKE: int
SHARE: int
GIVE: int
SETTLE: int
SEQ: int
CHOOSE: int
PREFER: int
ORDERED: int
THEN: int
MARK: int

POLL: int
TE_NO_DEADLINE: int
TE_RECV: int
TE_SEND: int
TE_EXISTING: int
TE_RECV_FDS: int
TE_RECV_SENDER: int
TE_RECV_LEASE: int
TE_ANY_SLOT: int
TE_FD_PLACEHOLDER: int
TE_ENDED_GIVEN: int
TE_ENDED_EXITED: int
TE_ENDED_KILLED: int

sync: Callable[[Node, Any, int, bool], int]  # node, run, deadline, whether its value is wanted
queue_new: Callable[[], tuple[int, int]]  # gives its descriptor and the queue
queue_free: Callable[[int], int]
queue_start: Callable[[int, Node, Any, int], int]  # queue, node, run, deadline; sets run.id
queue_next: Callable[[int], tuple[Any, int]]  # gives a run that has ended, or None, and a status
queue_cancel: Callable[[int, int, Any], int]  # queue, id, run
channel: Callable[..., int]  # [path, flags]
channel_pair: Callable[[], tuple[int, int]]
pool: Callable[..., tuple[int, int]]  # size[, path]; gives a descriptor and the size
pidfd: Callable[[int], int]
meet_share: Callable[[bytes, int, int], bytes]  # all, count, rank
strerror: Callable[[int], bytes]

if TYPE_CHECKING:
    Self = TypeVar("Self")

    class LockBase:
        """Timeouts are nanoseconds, or -1 for none. An error goes to self._fail(status)."""

        def __enter__(self: Self) -> Self: ...
        def __exit__(self, *exception: object) -> None: ...
        def _acquire(self, timeout: int) -> int: ...
        def _adopt(self, ending: int) -> None: ...  # counts a hold that was taken by an event
        def _attach(self, fd: int, shared: bool) -> None: ...
        def _ending(self) -> int: ...
        def _set_timeout(self, timeout: int) -> None: ...


def error(status: int, path: str | None = None) -> OSError:
    """The exception for a negative errno. OSError() picks the subclass."""
    text = os.fsdecode(strerror(status))
    return OSError(-status, text) if path is None else OSError(-status, text, path)


def checked(status: int, path: str | None = None) -> int:
    if status < 0:
        raise error(status, path)
    return status


def count(number: int, what: str, least: int = 1) -> int:
    """Check a number that libte takes as an unsigned int."""
    if not isinstance(number, int):
        raise TypeError(f"{what} must be an int, not {type(number).__name__}")
    if not least <= number <= MAX_COUNT:
        raise ValueError(f"{what} must be from {least} to {MAX_COUNT}, not {number}")
    return number


MAX_COUNT = 2**31 - 1


def _load() -> None:
    # This is ctypes' only part. The shim's functions are built-ins, which cost far less to
    # call, and its callbacks keep the exceptions that those of ctypes would print and drop.
    path = os.path.join(os.path.dirname(os.path.abspath(__file__)), "libte-python.so")
    try:
        bind = ctypes.PyDLL(path).te_python_bind
    except OSError as cause:
        raise ImportError(f"cannot load te's C part, which 'make wheel' builds: {cause}") from None
    bind.argtypes = [ctypes.py_object]
    bind.restype = ctypes.py_object
    bind(globals())


_load()
