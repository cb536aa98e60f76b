# SPDX-License-Identifier: MIT
"""Pools, their leases, and locks."""

from __future__ import annotations

import errno
import os
from typing import Any, Generic, NoReturn, Tuple, TypeVar, overload

from . import _lease, _shim
from ._descriptor import Descriptor, Object, Path, absolute
from ._event import Event, Outward, Step
from ._lease import Give, Holding
from ._run import failure, nanoseconds
from ._shim import Raw
from ._sync import sync

L = TypeVar("L", bound="Lease")

_ENDINGS = {_shim.TE_ENDED_GIVEN: None, _shim.TE_ENDED_EXITED: "exited",
            _shim.TE_ENDED_KILLED: "killed"}


def _abandoned(ending: int) -> str | None:
    return _ENDINGS.get(ending, "unknown")


class Lease(Holding):
    """A hold on a pool. It lasts until release(), the end of its `with`, or the process's end."""

    _ending: int

    @property
    def abandoned(self) -> str | None:
        """None if the last holder gave it back; otherwise "exited", "killed" or "unknown"."""
        return _abandoned(self._ending)

    def release(self) -> None:
        """Give it back, if this process still holds it."""
        self._end_with(self._give)

    def __exit__(self, *exception: object) -> None:
        self.release()


class Slot(int, Lease):
    """The lease of one slot, and that slot's number."""

    def __reduce__(self) -> tuple[Any, ...]:
        return int, (int(self),)


class Slots(Tuple[int, ...], Lease):
    """The lease of several slots, and a tuple of their numbers."""

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


class Take(Step[L]):
    __slots__ = ("_kind",)

    _wanted = True
    _confirms = True

    def __init__(self, pool: Descriptor, count: int, kind: type[L]) -> None:
        self._made = (_shim.TAKE if count else _shim.SHARE, pool, count)
        self._kind = kind

    def _value(self, raw: Raw) -> Lease:
        numbers = memoryview(raw[0]).cast("I")
        lease = (Slot(numbers[0]) if self._kind is Slot else
                 Slots(numbers) if numbers else Lease())
        lease._give = (_shim.GIVE, self._made[1], numbers[0] if numbers else _shim.TE_ANY_SLOT)
        lease._ending = raw[1]
        return lease

    def _confirm(self, value: Lease, raw: Raw) -> None:
        value._holder = _lease.this_process

    def _undo(self, value: Lease, raw: Raw, whole: bool) -> None:
        value.release()


def _open(path: Path | None, size: int) -> tuple[str | None, Descriptor, int]:
    if path is None:
        return None, Descriptor(_shim.checked(_shim.pool(size or 1)[0])), size or 1
    fd, actual = _shim.pool(size, os.fsencode(path))
    if fd == -errno.EEXIST:
        text = _shim.error(fd).strerror
        raise FileExistsError(errno.EEXIST, f"{text} ({actual}, not {size})", os.fsdecode(path))
    descriptor = Descriptor(_shim.checked(fd, os.fsdecode(path)))
    return absolute(path), descriptor, actual


class Pool(Object):
    """Numbered slots, of which each has at most one holder.

    Pool(path, size) opens the pool that a file names, and makes the file if need be. Without
    a size, a pool that is in use keeps its own. Pool(size) makes an anonymous one.
    """

    size: int
    """The number of slots that it had when it was opened."""

    def __init__(self, path: Path | int | None = None, size: int | None = None) -> None:
        if isinstance(path, int):
            if size is not None:
                raise TypeError("a pool's path must be a string or a path, not int")
            path, size = None, path
        self.path, self._fd, self.size = _open(
            path, 0 if size is None else _shim.count(size, "a pool's size"))

    @overload
    def take(self) -> Event[Slot]: ...

    @overload
    def take(self, count: int) -> Event[Slots]: ...

    def take(self, count: int | None = None) -> Event[Lease]:
        """Lease the lowest free slot, or that many of them."""
        if count is None:
            return Take(self._fd, 1, Slot)
        return Take(self._fd, _shim.count(count, "a number of slots"), Slots)

    def share(self) -> Event[Lease]:
        """Lease the whole pool together with other sharers."""
        return Take(self._fd, 0, Lease)

    def give(self, lease: Lease | int | None = None) -> Event[None]:
        """End a lease, the one that holds a slot, or the newest. This can be part of an event."""
        if isinstance(lease, Lease):
            return Give(lease, lease._give)
        slot = _shim.TE_ANY_SLOT if lease is None else _shim.count(lease, "a slot", least=0)
        return Outward((_shim.GIVE, self._fd, slot))

    def slot(self, timeout: float | None = None) -> Block[Slot]:
        """Hold a slot during a `with` or an `async with`, which gives its number."""
        return Block(self.take(), timeout)

    def close(self) -> None:
        """Close it. Leases stay held, and can still be released."""
        # They share the descriptor, which is closed when the last of them goes.
        self._fd = Descriptor(-1)

    def __getstate__(self) -> tuple[Any, ...]:
        return self.path, self._fd if self.path is None else None, self.size

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.path, fd, self.size = state
        self._fd = fd or _open(self.path, self.size)[1]


async def _take(event: Event[L], timeout: float | None) -> L:
    from ._asyncio import perform
    return await perform(event, timeout, undo=True)


class Block(Generic[L]):
    """One use of Pool.slot()."""

    def __init__(self, event: Event[L], timeout: float | None) -> None:
        self._unused = [event]
        self._timeout = timeout

    def _use(self) -> Event[L]:
        try:
            return self._unused.pop()
        except IndexError:
            raise RuntimeError("each `with` needs its own call of slot()") from None

    def __enter__(self) -> L:
        self._lease = sync(self._use(), self._timeout)
        return self._lease

    def __exit__(self, *exception: object) -> None:
        self._lease.release()

    async def __aenter__(self) -> L:
        self._lease = await _take(self._use(), self._timeout)
        return self._lease

    async def __aexit__(self, *exception: object) -> None:
        self._lease.release()


def _limit(timeout: float | None) -> int:
    """As in threading, -1 means no limit too."""
    return -1 if timeout is None or timeout == -1 else nanoseconds(timeout, "timeout")


class Lock(_shim.LockBase):
    """A lock that excludes other processes, threads and tasks. It is not reentrant.

    A file names it, or it is anonymous. `with` and `async with` wait for at most `timeout`
    seconds, and then raise TimeoutError. Holders with `shared` exclude only those without.
    """

    def __init__(self, path: Path | None = None, timeout: float | None = None, *,
                 shared: bool = False) -> None:
        _limit(timeout)
        self._set(*_open(path, 1)[:2], timeout, shared)

    def _set(self, path: str | None, fd: Descriptor, timeout: float | None, shared: bool) -> None:
        self.path = path
        self._fd = fd
        self._shared = shared
        self._attach(fd.fileno(), shared)
        self.timeout = timeout

    @property
    def timeout(self) -> float | None:
        """For how many seconds `with` and acquire() wait, or None for no limit."""
        return self._timeout

    @timeout.setter
    def timeout(self, seconds: float | None) -> None:
        self._set_timeout(_limit(seconds))
        self._timeout = None if seconds == -1 else seconds

    @property
    def abandoned(self) -> str | None:
        """As in a Lease, for the latest acquire() or `with`."""
        return _abandoned(self._ending())

    def take(self) -> Event[Lease]:
        """The event that takes the lock. Release the lease that it yields."""
        return Take(self._fd, 0, Lease) if self._shared else Take(self._fd, 1, Slot)

    def _fail(self, status: int) -> NoReturn:
        raise failure(status, self.path) from None

    def acquire(self, blocking: bool = True, timeout: float | None = None) -> bool:
        """Take the lock, and return False if the time runs out, as threading.Lock does."""
        status = self._acquire(_limit(self._timeout if timeout is None else timeout)
                               if blocking else 0)
        if status not in (0, -errno.ETIMEDOUT, -errno.EAGAIN):
            self._fail(status)
        return not status

    def release(self) -> None:
        """Give back what acquire() took, in any thread. Raises OSError if it is not held."""
        self.__exit__()

    async def __aenter__(self) -> Lock:
        try:
            self._adopt((await _take(self.take(), self._timeout))._ending)
        except TimeoutError:
            self._fail(-errno.ETIMEDOUT)
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.__exit__()

    def __getstate__(self) -> tuple[Any, ...]:
        return self.path, self._fd if self.path is None else None, self.timeout, self._shared

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        path, fd, timeout, shared = state
        self._set(path, fd or _open(path, 1)[1], timeout, shared)

    def __repr__(self) -> str:
        return f"<te.Lock {'anonymous' if self.path is None else repr(self.path)}>"
