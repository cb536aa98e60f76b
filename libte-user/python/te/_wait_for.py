# SPDX-License-Identifier: MIT
"""Making up for the asyncio.wait_for() of Python 3.11 and older.

It runs what it is given as another task. When it is cancelled itself, it forgets the
cancellation if that task is done, and otherwise drops the task's result. Those versions no
longer change, so their private names are safe to use.
"""

from __future__ import annotations

import asyncio
import sys
from concurrent.futures import Future
from typing import Any, Callable

from ._cancel import callbacks, cancel_later, cancellations


def waiters(task: asyncio.Task[Any] | None) -> list[asyncio.Future[None]]:
    """The futures on which calls of such a wait_for() wait for the task."""
    if sys.version_info >= (3, 12) or task is None:
        return []
    release = getattr(asyncio.tasks, "_release_waiter")
    return [callback.args[0] for callback in callbacks(task)
            if getattr(callback, "func", None) is release]


def _is_wait_for(frame: Any) -> bool:
    return bool(frame.f_code.co_name == "wait_for" and frame.f_globals is vars(asyncio.tasks))


class Proxy:
    """Answers wait_for() in place of a task's done() and result()."""

    def __init__(self, task: asyncio.Task[Any]) -> None:
        self.task = task
        # If the task is only one sync: ends that, and sets the outcome if it has committed.
        self.end_now: Callable[[Future[Any]], None] | None = None
        self.outcome: Future[Any] = Future()
        self._done, self._result = task.done, task.result
        setattr(task, "done", self.done)
        setattr(task, "result", self.result)
        # wait_for() resumes two turns of the loop after the task's end, just before _leave().
        task.add_done_callback(lambda _: task.get_loop().call_soon(self._leave))

    def _leave(self) -> None:
        delattr(self.task, "done")
        delattr(self.task, "result")
        if self.outcome.done() and not self.task.cancelled():
            self.task.exception()  # wait_for() has raised it, so asyncio need not log it.

    def done(self) -> bool:
        """wait_for() cancels a task that is not done, so this is the moment to decide a tie."""
        if (self.end_now and not self.outcome.done() and not self._done()
                and _is_wait_for(sys._getframe(1))):
            self.end_now(self.outcome)
        return self.outcome.done() or self._done()

    def result(self) -> Any:
        """If wait_for() asks as it handles its own cancellation, that comes at the next wait."""
        _, cause, trace = sys.exc_info()
        if (isinstance(cause, asyncio.CancelledError) and trace and _is_wait_for(trace.tb_frame)
                and (caller := asyncio.current_task())):
            cancel_later((caller,), cancellations(caller) - 1, cause.args)
        return self.outcome.result() if self.outcome.done() else self._result()


def proxy_of(task: asyncio.Task[Any]) -> Proxy:
    owner = getattr(task.done, "__self__", None)
    return owner if isinstance(owner, Proxy) else Proxy(task)
