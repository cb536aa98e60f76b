# SPDX-License-Identifier: MIT
"""Awaiting events. Each event loop has one libte queue, whose descriptor it watches."""

from __future__ import annotations

import asyncio
import errno
import functools
import os
from concurrent.futures import Future
from typing import Any, Coroutine, NamedTuple, TypeVar

from . import _shim, _strays, _wait_for
from ._cancel import End, cancel_later, cancellations, owed
from ._event import Event, always, prefer
from ._run import Run, deadline_for
from ._shim import Node

T = TypeVar("T")

# For how many seconds a stray message waits for this process to receive again.
STRAYS_TURN = 1.0


class Wait(NamedTuple):
    run: Run
    end: asyncio.Future[int]
    nodes: list[Node]


class Queue:
    """The syncs of one event loop. Only that loop's thread uses it."""

    def __init__(self) -> None:
        fd, self.handle = _shim.queue_new()
        self.fd = _shim.checked(fd)
        self.pid = os.getpid()
        # By id(run). This keeps alive whatever libte refers to.
        self.waits: dict[int, Wait] = {}

    def is_inherited(self) -> bool:
        return self.pid != os.getpid()

    def start(self, node: Node, run: Run, deadline: int, end: asyncio.Future[int]) -> int:
        self.waits[id(run)] = Wait(run, end, run.kept)
        return _shim.queue_start(self.handle, node, run, deadline)

    def withdraw(self, run: Run) -> None:
        """End a sync, which then shows whether it has committed."""
        if id(run) not in self.waits or self.is_inherited():
            return
        # Inside a continuation libte refuses, and so still refers to the run.
        if run.id <= 0 or _shim.queue_cancel(self.handle, run.id, run) != -errno.EDEADLK:
            del self.waits[id(run)]

    def drain(self) -> int:
        while True:
            run, status = _shim.queue_next(self.handle)
            if run is None:
                return status
            end = self.waits.pop(id(run)).end
            if not end.done():
                end.set_result(status)

    def withdraw_all(self) -> list[Wait]:
        waits = list(self.waits.values())
        for wait in waits:
            self.withdraw(wait.run)
        return waits


# By id(loop), because a key that held the loop would keep it from being collected.
_queues: dict[int, Queue] = {}


class Reader:
    """A queue's callback. Only the loop holds it, so it goes when the loop is closed."""

    def __init__(self, key: int, queue: Queue) -> None:
        self.key = key
        self.queue = queue

    def __call__(self) -> None:
        status = self.queue.drain()
        if status:
            _discard(asyncio.get_running_loop(), self.queue, status)

    def __del__(self) -> None:
        if _queues.get(self.key) is self.queue:
            del _queues[self.key]
        waits = self.queue.withdraw_all()
        _shim.queue_free(self.queue.handle)
        self.queue.waits.clear()
        if not self.queue.is_inherited():
            for wait in waits:
                wait.run.abandon()
            _strays.pass_on()


def _discard(loop: asyncio.AbstractEventLoop, queue: Queue, status: int) -> None:
    """The queue has failed, as when its broker was killed. The next wait makes another."""
    del _queues[id(loop)]
    for run, end, _ in queue.withdraw_all():
        if not end.done():
            end.set_result(0 if run else status)
    loop.remove_reader(queue.fd)


def _queue_of(loop: asyncio.AbstractEventLoop) -> Queue:
    queue = _queues.get(id(loop))
    if queue is None:
        queue = Queue()
        loop.add_reader(queue.fd, Reader(id(loop), queue))
        _queues[id(loop)] = queue
    return queue


os.register_at_fork(after_in_child=_queues.clear)


def _only_waits(task: asyncio.Task[Any]) -> bool:
    """Whether the task is one wait and none of the program's code."""
    coroutine: Any = task.get_coro()
    return isinstance(coroutine, Event) or getattr(coroutine, "cr_code", None) is perform.__code__


def _abandon(loop: asyncio.AbstractEventLoop, run: Run) -> None:
    run.abandon()
    if loop.is_closed():
        _strays.pass_on()
    elif _strays.shelters:
        loop.call_later(STRAYS_TURN, _strays.pass_on)


def _end_now(queue: Queue, run: Run, end: End, outcome: Future[Any]) -> None:
    """End a sync from outside its task. If it has committed, set the outcome."""
    queue.withdraw(run)
    if not run:
        return
    if not end.done():
        end.set_result(0)
    try:
        outcome.set_result(run.end(0))
    except BaseException as error:
        outcome.set_exception(error)
        _abandon(end.get_loop(), run)


def _commit_wins(task: asyncio.Task[Any], run: Run, proxy: _wait_for.Proxy | None) -> bool:
    """A commit and a cancellation have tied. Decide whether the task gets the result."""
    may_be_dropped = _wait_for.waiters(task) and not (proxy and proxy.end_now)
    return not (may_be_dropped and run.can_undo())


def _expire(_: None) -> Any:
    raise _shim.error(-errno.ETIMEDOUT)


async def perform(event: Event[T], timeout: float | None = None, undo: bool = False) -> T:
    """Sync. With `undo`, a cancellation wins a tie, and what was taken is given back."""
    deadline = deadline_for(timeout)
    if deadline == _shim.POLL:
        event, deadline = prefer(event, always().wrap(_expire)), _shim.TE_NO_DEADLINE
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    waiters = _wait_for.waiters(task)
    if task in owed or waiters and waiters[0].cancelled():
        # On a busy channel this wait would tie as well, and so would all that follow.
        await asyncio.sleep(0)
    earlier = cancellations(task)
    proxy = _wait_for.proxy_of(task) if task and waiters else None
    run = Run()
    queue, end = _queue_of(loop), End(loop=loop)
    end.task = task
    try:
        node = run.begin(event)
        try:
            if queue.start(node, run, deadline, end) == -errno.ECONNRESET:
                # The loop may not have had a turn since the broker ended.
                queue.withdraw(run)
                _discard(loop, queue, run.id)
                queue = _queue_of(loop)
                queue.start(node, run, deadline, end)
            _shim.checked(run.id)
            if proxy and _only_waits(proxy.task):
                proxy.end_now = functools.partial(_end_now, queue, run, end)
            status = await end
        except BaseException as cause:
            queue.withdraw(run)
            if not (run and isinstance(cause, asyncio.CancelledError) and not undo
                    and task is not None and _commit_wins(task, run, proxy)):
                raise
            cancel_later((task, *end.parents), min(earlier, cancellations(task) - 1), cause.args)
            status = 0
        value: T = proxy.outcome.result() if proxy and proxy.outcome.done() else run.end(status)
        return value
    except BaseException:
        if not queue.is_inherited() and not (proxy and proxy.outcome.done()):
            _abandon(loop, run)
        raise


def coroutine_of_task(event: Event[T]) -> Coroutine[Any, Any, T]:
    """Many tasks may have one event as their coroutine, so each keeps its own real one."""
    task = asyncio.current_task()
    if task is None or task.get_coro() is not event:
        raise TypeError("an event is done with te.sync(), with await, or as an asyncio task")
    if not hasattr(task, "_te_coroutine"):
        setattr(task, "_te_coroutine", perform(event))
    coroutine: Coroutine[Any, Any, T] = getattr(task, "_te_coroutine")
    return coroutine
