# SPDX-License-Identifier: MIT
"""Putting off a task's cancellation that has lost a tie with a commit."""

from __future__ import annotations

import asyncio
import sys
from typing import Any

# Tasks that were given a result in place of their cancellation, which is still to come.
owed: set[asyncio.Task[Any]] = set()


def cancellations(task: asyncio.Task[Any] | None) -> int:
    if sys.version_info >= (3, 11) and task is not None:
        return task.cancelling()
    return 0


def callbacks(task: asyncio.Task[Any]) -> list[Any]:
    """asyncio has no public way to ask who waits for a task."""
    return [callback for callback, _ in getattr(task, "_callbacks", None) or ()]


class End(asyncio.Future[int]):
    """The status of a sync, which also learns whose cancellation has reached it."""

    task: asyncio.Task[Any] | None = None
    # Tasks that are being cancelled, each of which awaits the one before it, or else `task`.
    parents: tuple[asyncio.Task[Any], ...] = ()

    def cancel(self, *args: Any, **options: Any) -> bool:
        task, self.parents = self.task, ()
        while task is not None and task not in self.parents[:-1]:
            owners = (getattr(callback, "__self__", None) for callback in callbacks(task))
            task = next((owner for owner in owners
                         if isinstance(owner, asyncio.Task) and cancellations(owner)), None)
            self.parents += (task,) if task is not None else ()
        return super().cancel(*args, **options)


def cancel_later(tasks: tuple[asyncio.Task[Any], ...], earlier: int,
                 message: tuple[Any, ...]) -> None:
    """Cancel the first task at its next wait, or if it ends before that, the next task.

    Cancelling it at once would cost it its result if it returned, and would outlast the
    asyncio.timeout() that asked for it. `earlier` requests were not for this wait.
    """
    task = tasks[0]

    def again() -> None:
        owed.discard(task)
        if task.done():
            if tasks[1:]:
                cancel_later(tasks[1:], cancellations(tasks[1]) - 1, message)
            return
        if sys.version_info >= (3, 11):
            if task.cancelling() <= max(earlier, 0):
                return
            task.uncancel()
        task.cancel(*message)

    owed.add(task)
    task.get_loop().call_soon(again)
