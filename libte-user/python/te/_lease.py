# SPDX-License-Identifier: MIT
"""What a process holds until it gives it back or ends."""

from __future__ import annotations

import errno
import os
from typing import Any, TypeVar

from . import _shim
from ._event import Outward
from ._shim import Node, Raw
from ._sync import sync

Self = TypeVar("Self", bound="Holding")

# Stands for the process, at no cost of a system call. A child has another.
this_process = object()


def _be_a_child() -> None:
    global this_process
    this_process = object()


os.register_at_fork(after_in_child=_be_a_child)


class Holding:
    """One lease, on slots or on a message. Dropping the object does not end the lease."""

    # The step that ends it.
    _give: Node
    # The process that holds it; None before the commit, and after the end.
    _holder: object = None
    _ended = False

    def _end(self) -> None:
        self._holder, self._ended = None, True

    def _end_with(self, step: Node) -> None:
        """Do nothing if it has ended, or in a child, which has not inherited it."""
        if self._holder is this_process:
            sync(Give(self, step))

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, kind: object, *rest: object) -> None:
        raise NotImplementedError

    # Ending a lease never waits, so a cancellation cannot come in between.
    async def __aenter__(self: Self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.__exit__(*exception)


class Give(Outward):
    __slots__ = ("_lease",)

    _confirms = True

    def __init__(self, lease: Holding, step: Node) -> None:
        self._lease = lease
        self._made = step

    def _node(self) -> Node:
        # By now the step may fit another thread's lease.
        if self._lease._ended:
            raise _shim.error(-errno.ENOLCK)
        return self._made

    def _confirm(self, value: Any, raw: Raw) -> None:
        self._lease._end()
