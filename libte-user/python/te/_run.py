# SPDX-License-Identifier: MIT
"""One sync, from its guards to its value.

The engine carries only bytes, so Python's values stay here. An event is compiled together
with its rest, which says what becomes of its value:

- A function, if a continuation needs the value before the commit. The engine then asks for
  the node that follows, and the values so far live in closures.
- Otherwise a tuple of operations on a stack. They travel in a mark behind each step, and
  are carried out after the commit for the marks of the committed path. So a sync on
  `a & b | c` never calls back.
"""

from __future__ import annotations

import errno
import time
from typing import Any, Callable, List, Optional, Protocol, Tuple, Union

from . import _shim
from ._shim import Node, Raw

Operation = Callable[["Run"], None]
Continuation = Callable[[Any], Node]
Rest = Union[Tuple[Operation, ...], Continuation]

NEVER: Node = (_shim.NEVER,)
NOTHING: Node = (_shim.NOTHING,)
CURRENT: Node = (_shim.CURRENT,)

# The value of a step that no continuation has seen.
UNSEEN: Any = object()

FOR_EVER = 2**62


class Source(Protocol):
    """A step, as a run sees it."""

    @property
    def _outward(self) -> bool:
        """Whether its commit changes something that _undo() cannot change back."""

    def _value(self, raw: Raw) -> Any:
        """Make its value, before or after the commit."""

    def _confirm(self, value: Any, raw: Raw) -> None:
        """Tell the value that it has committed."""

    def _undo(self, value: Any, raw: Raw, whole: bool) -> None:
        """Give back what it took. A message goes back only if the whole path is undone."""


# A step or None; the value; and the operations to follow its push, or None for no push.
Mark = Tuple[Optional[Source], Any, Optional[Tuple[Operation, ...]]]


class Abort:
    """The action of one wrap_abort() in one sync. A mark with it shows that it is not due."""

    def __init__(self, action: Callable[[], object]) -> None:
        self.action = action


def nanoseconds(seconds: float, what: str) -> int:
    try:
        if seconds >= 0:
            return int(min(seconds * 1_000_000_000, FOR_EVER))
    except TypeError:
        raise TypeError(f"{what} must be a number of seconds, "
                        f"not {type(seconds).__name__}") from None
    raise ValueError(f"{what} must be 0 or more seconds, not {seconds!r}")


def deadline_for(timeout: float | None) -> int:
    if timeout is None:
        return _shim.TE_NO_DEADLINE
    delay = nanoseconds(timeout, "timeout")
    return time.monotonic_ns() + delay if delay else _shim.POLL


def failure(status: int, path: str | None = None) -> OSError:
    """A timeout of 0 is a poll, whose failure is a timeout to the caller."""
    return _shim.error(-errno.ETIMEDOUT if status == -errno.EAGAIN else status, path)


def yielding(value: Any, rest: Rest) -> Node:
    """The node that hands a known value to the rest."""
    if callable(rest):
        return rest(value)
    return (_shim.MARK, NOTHING, (None, value, rest))


def before(mark: Mark, node: Node, source: Node = NOTHING) -> Node:
    return node if node is NEVER else (_shim.SEQ, (_shim.MARK, source, mark), node)


class Run(List[Tuple[Optional[Mark], Raw]]):
    """A sync. It is the list of the marks that committed, so it is true once it has."""

    # The defaults spare the commonest syncs a constructor.
    began = 0
    id = 0
    # The mark of an event of one step, which the engine is given bare for its fast ways.
    only: Mark | None = None
    # What a continuation raised.
    error: BaseException | None = None
    aborts: tuple[Abort, ...] = ()
    # The event has functions for end() to call.
    acts = False
    # A wrap or an action has been given a value, so no message can go back unseen.
    seen = False
    kept: list[Node]
    stack: list[Any]
    _values: list[Any] | None = None
    _undecodable: Exception | None = None

    def begin(self, event: Any) -> Node:
        """Run the guards, and compile."""
        if event._effects:
            event = event._prepare(self)
        self.began = time.monotonic_ns()
        node: Node = event._compile(self, ())
        if node[0] == _shim.MARK:
            _, node, self.only = node
        self.kept = [node]
        return node

    def answer(self, continuation: Callable[[Raw], Node], raw: Raw) -> Node:
        node = continuation(raw)
        if node is not NEVER:
            self.kept.append(node)
        return node

    def _path(self) -> list[tuple[Mark, Raw]]:
        return [(mark or self.only or (None, None, None), raw) for mark, raw in self]

    def _settle(self) -> list[Any]:
        """Make the values of the committed path, once. Every lease then has its owner."""
        if self._values is None:
            self._values = []
        for (step, value, _), raw in self._path()[len(self._values):]:
            if step is not None:
                try:
                    if value is UNSEEN:
                        value = step._value(raw)
                    step._confirm(value, raw)
                except (ValueError, RecursionError) as error:
                    self._undecodable = error
            self._values.append(value)
        return self._values

    def _run_aborts(self) -> None:
        entered = {id(value) for (_, value, _), _ in self._path()}
        while self.aborts:
            abort, self.aborts = self.aborts[0], self.aborts[1:]
            if id(abort) not in entered:
                try:
                    abort.action()
                except BaseException:
                    self._run_aborts()
                    raise

    def end(self, status: int) -> Any:
        """Return the sync's value, or raise its error. After an exception, call abandon()."""
        self.kept = []
        error, self.error = self.error, None
        # If another path committed meanwhile, only an interruption still matters.
        if error is not None and (status or not isinstance(error, Exception)):
            try:
                raise error
            finally:
                del error
        if status:
            raise failure(status)

        values = self._settle()
        if self._undecodable is not None:
            raise self._undecodable
        if self.aborts:
            self._run_aborts()
        self.stack = []
        for ((_, _, operations), _), value in zip(self._path(), values):
            if operations is not None:
                self.stack.append(value)
                for operation in operations:
                    operation(self)
        return self.stack.pop()

    def can_undo(self) -> bool:
        return not self.seen and not any(
            step is not None and step._outward for (step, _, _), _ in self._path())

    def abandon(self) -> None:
        """Nobody will get the value. Give back what the sync took, and run its abort actions."""
        self.kept = []
        whole = self.can_undo()
        taken = list(zip(self._path(), self._settle()))
        if whole:
            self.clear()
        try:
            for ((step, _, _), raw), value in taken:
                # A message that cannot be decoded is in the exception, and would only come again.
                if step is not None and value is not UNSEEN:
                    step._undo(value, raw, whole)
        finally:
            self._run_aborts()
            self.clear()
            self._values = self._undecodable = None
