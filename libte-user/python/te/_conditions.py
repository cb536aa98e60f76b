# SPDX-License-Identifier: MIT
"""Events that wait for a time, a descriptor or a process."""

from __future__ import annotations

import errno
import select
from typing import Protocol

from . import _shim
from ._descriptor import Descriptor, File, as_file
from ._event import Event, Step, always
from ._run import Rest, Run, nanoseconds
from ._shim import Node


class After(Event[None]):
    __slots__ = ("_delay",)

    def __init__(self, delay: int) -> None:
        self._delay = delay

    def _compile(self, run: Run, rest: Rest) -> Node:
        # Absolute, so that a sync which starts again after a signal does not wait longer.
        return Step((_shim.AT, run.began + self._delay))._compile(run, rest)


def after(seconds: float) -> Event[None]:
    """Wait until that many seconds after the sync began."""
    return After(nanoseconds(seconds, "a delay"))


def at(time: float) -> Event[None]:
    """Wait until time.monotonic() reaches the time."""
    return Step((_shim.AT, nanoseconds(time, "a time")))


def readable(file: File) -> Event[None]:
    """Wait until a descriptor, or an object with fileno(), can be read or has ended."""
    return Step((_shim.READY, as_file(file), select.POLLIN))


def writable(file: File) -> Event[None]:
    """Wait until a descriptor, or an object with fileno(), can be written or has failed."""
    return Step((_shim.READY, as_file(file), select.POLLOUT))


class HasPid(Protocol):
    @property
    def pid(self) -> int | None: ...


def exited(process: int | HasPid) -> Event[None]:
    """Wait until a process has ended, without reaping it.

    The process is a pid, or a process object of subprocess, multiprocessing or asyncio.
    """
    # Its pid may be another's by now.
    if getattr(process, "returncode", None) is not None:
        return always()
    pid = process if isinstance(process, int) else process.pid
    if pid is None:
        raise ValueError("the process has not been started")
    fd = _shim.pidfd(_shim.count(pid, "a pid"))
    return always() if fd == -errno.ESRCH else readable(Descriptor(_shim.checked(fd)))
