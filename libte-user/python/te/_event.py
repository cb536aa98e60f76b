# SPDX-License-Identifier: MIT
"""Events, and the combinators that make them from other events."""

from __future__ import annotations

from typing import (TYPE_CHECKING, Any, Callable, Coroutine, Generator, Generic, Iterable, NoReturn,
                    Tuple, TypeVar, overload)

from . import _shim
from ._run import (CURRENT, NEVER, NOTHING, UNSEEN, Abort, Continuation, Rest, Run, before,
                   yielding)
from ._shim import Node, Raw

T = TypeVar("T", covariant=True)
U = TypeVar("U")
F = TypeVar("F", bound=Callable[..., Any])

# At run time the methods are enough, and an abstract base would slow isinstance() down.
if TYPE_CHECKING:
    _Coroutine = Coroutine[Any, Any, T]
else:
    _Coroutine = Generic


class Event(_Coroutine[T]):
    """What a sync is to do, and the value that it then yields.

    Making an event does nothing. It is immutable, and can be given to te.sync() or awaited
    any number of times, by any number of threads and tasks.
    """

    __slots__ = ()

    # It holds a guard or an abort action, so it needs _prepare().
    _effects = False

    def _prepare(self, run: Run) -> Event[T]:
        """Return this event as it is for one sync: with its guards run and replaced."""
        return self

    def _compile(self, run: Run, rest: Rest) -> Node:
        raise NotImplementedError

    def then(self, function: Callable[[T], Event[U]]) -> Event[U]:
        """Do this event and then the one that function(value) returns, both or neither.

        The function is a continuation. It may be called for values that never commit, so
        it must have no effects. If it raises, the sync is aborted.
        """
        return Then(self, callback(function))

    def map(self, function: Callable[[T], U]) -> Event[U]:
        """Yield function(value). It is a continuation, so more steps can follow."""
        return Map(self, callback(function))

    def where(self, test: Callable[[T], object]) -> Event[T]:
        """Commit only with a value that passes the test, which is a continuation."""
        return Where(self, callback(test))

    def wrap(self, function: Callable[[T], U]) -> Event[U]:
        """Yield function(value), which is called once, after the commit, and may have effects."""
        return Wrap(self, callback(function))

    def on_commit(self, action: Callable[[T], object]) -> Event[T]:
        """Call action(value) after the commit, if the committed path went through this event."""
        return OnCommit(self, callback(action))

    def wrap_abort(self, action: Callable[[], object]) -> Event[T]:
        """Call action() after the sync, unless the committed path entered this event."""
        return WrapAbort(self, callback(action))

    def __or__(self, other: Event[U]) -> Event[T | U]:
        if not isinstance(other, Event):
            return NotImplemented
        return Choice(_shim.CHOOSE, _branches(self) + _branches(other))

    def __and__(self, other: Event[U]) -> Both[Tuple[T, U]]:
        if not isinstance(other, Event):
            return NotImplemented
        return Both((self, other))

    def __await__(self) -> Generator[Any, None, T]:
        from ._asyncio import perform
        return perform(self).__await__()

    # With these three, asyncio.create_task() takes an event for a coroutine.

    def send(self, value: Any) -> Any:
        from ._asyncio import coroutine_of_task
        return coroutine_of_task(self).send(value)

    def throw(self, *exception: Any) -> Any:
        from ._asyncio import coroutine_of_task
        return coroutine_of_task(self).throw(*exception)

    def close(self) -> None:
        pass

    def __bool__(self) -> NoReturn:
        raise TypeError("an event has no truth value: combine events with | and &, "
                        "and do one with te.sync() or await")


def callback(function: F) -> F:
    if not callable(function):
        raise TypeError(f"expected a function, not {type(function).__name__}")
    return function


def as_event(event: Event[U], who: str) -> Event[U]:
    if not isinstance(event, Event):
        raise TypeError(f"{who} needs an event, not {type(event).__name__}")
    return event


def _returned(event: Event[U], who: str) -> Event[U]:
    """Check what a continuation has returned."""
    if not isinstance(event, Event):
        raise TypeError(f"the function of {who} must return an event, such as te.always(x), "
                        f"not {type(event).__name__}")
    if event._effects:
        raise TypeError(f"the function of {who} cannot return guard() or wrap_abort(), which "
                        "would have effects for a path that is only being tried")
    return event


def prepared(event: Event[U], run: Run) -> Event[U]:
    return event._prepare(run) if event._effects else event


class Step(Event[T]):
    """An event that is one step for the engine. This class yields None."""

    __slots__ = ("_made",)

    _outward = False
    # Whether _value() looks at what the engine yields.
    _wanted = False
    # Whether _confirm() has work to do for a value that no continuation has seen.
    _confirms = False

    def __init__(self, node: Node) -> None:
        self._made = node

    def _node(self) -> Node:
        return self._made

    def _value(self, raw: Raw) -> Any:
        return None

    def _confirm(self, value: Any, raw: Raw) -> None:
        pass

    def _undo(self, value: Any, raw: Raw, whole: bool) -> None:
        pass

    def _compile(self, run: Run, rest: Rest) -> Node:
        if not callable(rest):
            return (_shim.MARK, self._node(), (self, UNSEEN, rest))
        continuation: Continuation = rest

        def answer(raw: Raw) -> Node:
            value = self._value(raw)
            return before((self, value, None), continuation(value), CURRENT)

        return (_shim.THEN, self._node(), answer)


class Outward(Step[None]):
    """A step that hands something to others."""

    __slots__ = ()

    _outward = True


class Always(Event[T]):
    __slots__ = ("_constant",)

    def __init__(self, value: T) -> None:
        self._constant = value

    def _compile(self, run: Run, rest: Rest) -> Node:
        if callable(rest):
            # The rest may be endless or may raise, so it waits until the search gets here.
            return (_shim.THEN, NOTHING, lambda raw: yielding(self._constant, rest))
        return yielding(self._constant, rest)


class Never(Event[Any]):
    __slots__ = ()

    def _compile(self, run: Run, rest: Rest) -> Node:
        return NEVER


class Group(Event[T]):
    __slots__ = ("_events", "_effects")

    def __init__(self, events: tuple[Event[Any], ...]) -> None:
        self._events = events
        self._effects = any(event._effects for event in events)

    def _prepare_all(self, run: Run) -> tuple[Event[Any], ...]:
        return tuple([prepared(event, run) for event in self._events])


class Choice(Group[T]):
    __slots__ = ("_op",)

    def __init__(self, op: int, events: tuple[Event[Any], ...]) -> None:
        super().__init__(events)
        self._op = op

    def _prepare(self, run: Run) -> Event[T]:
        return Choice(self._op, self._prepare_all(run))

    def _compile(self, run: Run, rest: Rest) -> Node:
        return (self._op, *[event._compile(run, rest) for event in self._events])


def _branches(event: Event[Any]) -> tuple[Event[Any], ...]:
    """Keep a long row of | flat, so that it is as fair as choose() and needs no recursion."""
    return event._events if isinstance(event, Choice) and event._op == _shim.CHOOSE else (event,)


class Together(Group[T]):
    __slots__ = ()

    def _prepare(self, run: Run) -> Event[T]:
        return Together(self._prepare_all(run))

    def _gather(self, run: Run) -> None:
        start = -len(self._events)
        run.stack[start:] = [tuple(run.stack[start:])]

    def _continue(self, run: Run, values: tuple[Any, ...], rest: Continuation) -> Node:
        if len(values) == len(self._events):
            return rest(values)
        return self._events[len(values)]._compile(
            run, lambda value: self._continue(run, (*values, value), rest))

    def _compile(self, run: Run, rest: Rest) -> Node:
        if callable(rest):
            return self._continue(run, (), rest)
        return (_shim.SEQ, *[event._compile(run, ()) for event in self._events[:-1]],
                self._events[-1]._compile(run, (self._gather, *rest)))


class Both(Together[T]):
    """What & makes. Another & adds to its tuple."""

    __slots__ = ()

    def __and__(self, other: Event[Any]) -> Both[Any]:
        if not isinstance(other, Event):
            return NotImplemented
        return Both((*self._events, other))


class Derived(Event[Any]):
    """An event and a function."""

    __slots__ = ("_event", "_function", "_effects")

    def __init__(self, event: Event[Any], function: Callable[..., Any]) -> None:
        self._event = event
        self._function = function
        self._effects = event._effects

    def _prepare(self, run: Run) -> Event[Any]:
        return type(self)(self._event._prepare(run), self._function)


class Then(Derived):
    __slots__ = ()

    def _compile(self, run: Run, rest: Rest) -> Node:
        return self._event._compile(
            run, lambda value: _returned(self._function(value), "then()")._compile(run, rest))


class Map(Derived):
    __slots__ = ()

    def _compile(self, run: Run, rest: Rest) -> Node:
        return self._event._compile(run, lambda value: yielding(self._function(value), rest))


class Where(Derived):
    __slots__ = ()

    def _compile(self, run: Run, rest: Rest) -> Node:
        return self._event._compile(
            run, lambda value: yielding(value, rest) if self._function(value) else NEVER)


class Wrap(Derived):
    __slots__ = ()

    def _apply(self, run: Run) -> None:
        run.seen = True
        run.stack[-1] = self._function(run.stack[-1])

    def _compile(self, run: Run, rest: Rest) -> Node:
        if callable(rest):
            raise TypeError("no continuation can follow wrap(), whose value does not exist "
                            "until after the commit: use map() or on_commit()")
        run.acts = True
        return self._event._compile(run, (self._apply, *rest))


def _drop(run: Run) -> None:
    run.stack.pop()


class OnCommit(Derived):
    __slots__ = ()

    def _act(self, run: Run) -> None:
        run.seen = True
        self._function(run.stack[-1])

    def _compile(self, run: Run, rest: Rest) -> Node:
        run.acts = True
        if not callable(rest):
            return self._event._compile(run, (self._act, *rest))
        return self._event._compile(
            run, lambda value: before((None, value, (self._act, _drop)), yielding(value, rest)))


class WrapAbort(Derived):
    __slots__ = ()

    def __init__(self, event: Event[Any], function: Callable[..., Any]) -> None:
        super().__init__(event, function)
        self._effects = True

    def _prepare(self, run: Run) -> Event[Any]:
        abort = Abort(self._function)
        run.aborts += (abort,)
        run.acts = True
        return Entered(prepared(self._event, run), abort)


class Entered(Event[T]):
    __slots__ = ("_event", "_abort")

    def __init__(self, event: Event[T], abort: Abort) -> None:
        self._event = event
        self._abort = abort

    def _compile(self, run: Run, rest: Rest) -> Node:
        return before((None, self._abort, None), self._event._compile(run, rest))


class Guard(Event[T]):
    __slots__ = ("_function",)

    _effects = True

    def __init__(self, function: Callable[[], Event[T]]) -> None:
        self._function = function

    def _prepare(self, run: Run) -> Event[T]:
        return prepared(as_event(self._function(), "guard(), from its function,"), run)


class Loop(Derived):
    """A round, and then any number of those that the function makes from the state."""

    __slots__ = ()

    def _compile(self, run: Run, rest: Rest) -> Node:
        def after(state: Any) -> Node:
            following = self._function(state)
            if following is None:
                return yielding(state, rest)
            more = Loop(_returned(following, "loop() or serve()"), self._function)
            return (_shim.ORDERED, yielding(state, rest), more._compile(run, rest))

        return self._event._compile(run, after)


@overload
def always() -> Event[None]: ...


@overload
def always(value: U) -> Event[U]: ...


def always(value: Any = None) -> Event[Any]:
    """Do nothing, and yield the value, which may be any object."""
    return Always(value)


def never() -> Event[Any]:
    """Refuse: no path through this event commits."""
    return Never()


def _all(events: Iterable[Event[Any]], who: str) -> tuple[Event[Any], ...]:
    return tuple([as_event(event, who) for event in events])


def choose(*events: Event[U]) -> Event[U]:
    """Do any one of the events, starving none. `a | b` is short for choose(a, b)."""
    return Choice(_shim.CHOOSE, _all(events, "choose()"))


def prefer(*events: Event[U]) -> Event[U]:
    """Do the first of the events that can commit with the syncs that are waiting."""
    return Choice(_shim.PREFER, _all(events, "prefer()"))


def together(*events: Event[U]) -> Event[Tuple[U, ...]]:
    """Do all of the events in order, or none, and yield a tuple of their values, as & does."""
    return Together(_all(events, "together()")) if events else Always(())


def guard(function: Callable[[], Event[U]]) -> Event[U]:
    """Do the event that function() returns. It is called once before each sync."""
    return Guard(callback(function))


def loop(turn: Callable[[U], Event[U] | None], state: U) -> Event[U]:
    """Do one round or more, as many as the partners need, and yield the last state.

    turn(state) is a continuation. It returns the event of a round, which yields the next
    state, or None if no round may follow.
    """
    first = callback(turn)(state)
    return never() if first is None else Loop(_returned(first, "loop() or serve()"), turn)
