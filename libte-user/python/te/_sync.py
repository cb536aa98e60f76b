# SPDX-License-Identifier: MIT
"""Doing events."""

from __future__ import annotations

import _thread
from typing import Any, Callable, Coroutine, TypeVar

from . import _shim, _strays
from ._event import Event, Never, Step, as_event, loop
from ._run import UNSEEN, Run, deadline_for

T = TypeVar("T")


class _Interrupt:
    """Dropping one raises Ctrl-C again, at the interpreter's next look for signals.

    It looks after each call, but not after a destructor. So that is in the caller's code.
    """

    __del__ = staticmethod(_thread.interrupt_main)


def _interrupt_can_wait(run: Run) -> bool:
    """Whether Ctrl-C came just after a commit that cannot be undone, and can be repeated."""
    if not run or run.acts or run.can_undo():
        return False
    import signal
    import threading
    return (signal.getsignal(signal.SIGINT) is signal.default_int_handler
            and threading.current_thread() is threading.main_thread())


def sync(event: Event[T], timeout: float | None = None) -> T:
    """Wait until the event can commit, commit it, and return its value.

    After `timeout` seconds this raises TimeoutError, with nothing committed. A timeout of 0
    commits only if the syncs that are waiting allow it.
    """
    deadline = _shim.TE_NO_DEADLINE if timeout is None else deadline_for(timeout)
    run = Run()
    value: T
    try:
        if isinstance(event, Step):
            # Most syncs are of one step, which has nothing to compile and no stack.
            run.only = (event, UNSEEN, ())
            status = _shim.sync(event._node(), run, deadline, event._wanted)
            if not status:
                value = event._value(run[0][1])
                if event._confirms:
                    event._confirm(value, run[0][1])
                return value
        else:
            status = _shim.sync(run.begin(as_event(event, "sync()")), run, deadline, True)
        value = run.end(status)
        return value
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt) and _interrupt_can_wait(run):
            value = run.end(0)
            _Interrupt()
            return value
        run.abandon()
        _strays.pass_on()
        raise


def wait(event: Event[T], timeout: float | None = None) -> Coroutine[Any, Any, T]:
    """Return a coroutine that does for asyncio what sync() does for a thread.

    `await event` needs no such call. This is for a timeout, which the engine keeps.
    """
    from ._asyncio import perform
    return perform(as_event(event, "wait()"), timeout)


def serve(turn: Callable[[T], Event[T] | None], state: T) -> T:
    """Do the rounds of loop(turn, state), any number of them in each transaction.

    Unlike a loop around sync(), this can serve a client that comes twice in one event. It
    returns the state once turn(state) is None.
    """
    while not isinstance(rounds := loop(turn, state), Never):
        state = sync(rounds)
    return state


async def serve_async(turn: Callable[[T], Event[T] | None], state: T) -> T:
    """Do for asyncio what serve() does for a thread."""
    while not isinstance(rounds := loop(turn, state), Never):
        state = await rounds
    return state
