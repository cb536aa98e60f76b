# SPDX-License-Identifier: MIT
"""Descriptors that close themselves, and what channels and pools have in common."""

from __future__ import annotations

import errno
import os
from typing import Any, Protocol, TypeVar, Union

from . import _shim

Self = TypeVar("Self", bound="Closing")
Path = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]


class HasFileno(Protocol):
    def fileno(self) -> int: ...


File = Union[int, HasFileno]


class Closing:
    __slots__ = ()

    def close(self) -> None:
        raise NotImplementedError

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Descriptor(Closing):
    """An open file descriptor, which is closed at the latest when this object is collected."""

    # A list of one number or none, so that two threads cannot both close it.
    __slots__ = ("_held",)

    def __init__(self, fd: int) -> None:
        self._held = [fd] if fd >= 0 else []

    def fileno(self) -> int:
        """Return the number. It is valid only while this object is open and referred to."""
        try:
            return self._held[0]
        except IndexError:
            raise OSError(errno.EBADF, "the descriptor is closed") from None

    def detach(self) -> int:
        """Return the number, which the caller must close from now on."""
        fd = self.fileno()
        self._held.clear()
        return fd

    def close(self) -> None:
        """Close the descriptor, if it is open."""
        try:
            fd = self._held.pop()
        except IndexError:
            return
        if not fd & _shim.TE_FD_PLACEHOLDER:
            os.close(fd)

    __del__ = close

    def _become(self, fd: int) -> None:
        """Replace the placeholder that a continuation saw."""
        self._held = [fd] if fd >= 0 else []

    def __reduce__(self) -> tuple[Any, ...]:
        from multiprocessing import reduction
        return _arrive, (reduction.DupFd(self.fileno()),)

    def __repr__(self) -> str:
        return f"<te.Descriptor {self._held[0] if self._held else 'closed'}>"


def _arrive(parcel: Any) -> Descriptor:
    descriptor = Descriptor(parcel.detach())
    os.set_inheritable(descriptor.fileno(), False)
    return descriptor


def as_file(file: File) -> File:
    if not isinstance(file, int) and not hasattr(file, "fileno"):
        raise TypeError(f"expected a descriptor or an open file, not {type(file).__name__}")
    return file


def share(file: File) -> Descriptor:
    if isinstance(file, Descriptor):
        return file
    return Descriptor(os.dup(file if isinstance(file, int) else file.fileno()))


def absolute(path: Path) -> str:
    """Unlike os.path.abspath(), this leaves '..' after a symbolic link alone."""
    name = os.fsdecode(path)
    return name if os.path.isabs(name) else os.path.join(os.getcwd(), name)


class Object(Closing):
    """A channel or a pool."""

    path: str | None
    """The absolute path of the file that names it, or None if it is anonymous."""

    _fd: Descriptor

    def fileno(self) -> int:
        """Return its descriptor."""
        return self._fd.fileno()

    def __repr__(self) -> str:
        return f"<te.{type(self).__name__} {'anonymous' if self.path is None else repr(self.path)}>"
