# SPDX-License-Identifier: MIT
"""Channels, and what their steps yield."""

from __future__ import annotations

import os
from typing import (Any, Awaitable, Generic, Iterable, Iterator, Literal, NamedTuple,
                    TypeVar, overload)

from . import _lease, _shim, _strays
from ._codec import BYTES, Codec, codec_for
from ._descriptor import Descriptor, File, Object, Path, absolute, as_file, share
from ._event import Event, Outward, Step, never, prefer
from ._lease import Give, Holding
from ._shim import Node, Raw
from ._sync import sync

T = TypeVar("T")
Mode = Literal["r", "w", "rw"]

DEFAULT_LIMIT = 1024

_RIGHTS = {"r": _shim.TE_RECV, "w": _shim.TE_SEND, "rw": _shim.TE_RECV | _shim.TE_SEND}
_NO_VALUE: Any = object()


class Channel(Object, Generic[T]):
    """Carries whole messages between threads, tasks and processes.

    A file names it, and is made if need be; without a path it is anonymous. The mode is "r"
    to receive, "w" to send, or "rw", and needs those permissions on the file. Messages are
    bytes, or with `text` strings in UTF-8, or with `json` whatever JSON can hold.
    """

    @overload
    def __init__(self: Channel[bytes], path: Path | None = None, mode: Mode = "rw") -> None: ...

    @overload
    def __init__(self: Channel[str], path: Path | None = None, mode: Mode = "rw", *,
                 text: Literal[True]) -> None: ...

    @overload
    def __init__(self: Channel[Any], path: Path | None = None, mode: Mode = "rw", *,
                 text: bool = False, json: bool = False) -> None: ...

    def __init__(self, path: Path | None = None, mode: Mode = "rw", *,
                 text: bool = False, json: bool = False) -> None:
        codec = codec_for(text, json)
        if mode not in _RIGHTS:
            raise ValueError(f"a channel's mode is 'r', 'w' or 'rw', not {mode!r}")
        if path is None and mode != "rw":
            raise ValueError("an anonymous channel has both rights; Channel.pair() makes two ends")
        if path is None:
            self._set(Descriptor(_shim.checked(_shim.channel())), None, mode, codec)
        else:
            fd = _shim.checked(_shim.channel(os.fsencode(path), _RIGHTS[mode]), os.fsdecode(path))
            self._set(Descriptor(fd), absolute(path), mode, codec)

    def _set(self, fd: Descriptor, path: str | None, mode: str | None, codec: Codec) -> None:
        self._fd = fd
        self.path = path
        self._mode = mode
        self._codec = codec
        self._key: _strays.Key = path or fd

    @staticmethod
    def _around(fd: Descriptor, mode: str | None, codec: Codec) -> Channel[Any]:
        channel: Channel[Any] = Channel.__new__(Channel)
        channel._set(fd, None, mode, codec)
        return channel

    @staticmethod
    def pair(*, text: bool = False, json: bool = False) -> tuple[Channel[Any], Channel[Any]]:
        """Make an anonymous channel with two ends, as os.pipe() does: one receives, one sends."""
        codec = codec_for(text, json)
        reader, writer = _shim.channel_pair()
        return (Channel._around(Descriptor(_shim.checked(reader)), "r", codec),
                Channel._around(Descriptor(writer), "w", codec))

    @staticmethod
    def from_fd(file: File, *, text: bool = False, json: bool = False) -> Channel[Any]:
        """Use a channel that was inherited or received. A number stays the caller's to close."""
        return Channel._around(share(file), None, codec_for(text, json))

    def close(self) -> None:
        """Close it. A wait that has begun goes on."""
        if _strays.shelters:
            _strays.closing(self._fd)
        self._fd.close()

    def send(self, message: T, fds: Iterable[File] = ()) -> Event[None]:
        """Hand a message to a receiver. Only recv_message() takes one with descriptors."""
        return Outward((_shim.SEND, self._fd, self._codec.encode(message),
                        tuple(map(as_file, fds)) if fds else ()))

    def post(self, message: T, limit: int = DEFAULT_LIMIT) -> Event[None]:
        """Leave a message in the channel's queue. This waits only while `limit` are there."""
        if limit is not DEFAULT_LIMIT:
            _shim.count(limit, "a queue's limit")
        return Outward((_shim.POST, self._fd, limit, self._codec.encode(message)))

    def recv(self) -> Event[T]:
        """Receive a message that is sent or posted."""
        return Recv(self)

    def recv_message(self) -> Event[Message[T]]:
        """Receive a message together with its descriptors and its sender."""
        return RecvMessage(self)

    def request(self, message: T, fds: Iterable[File] = ()) -> Event[T]:
        """Send a message, and yield what Message.reply() answers in the same transaction."""
        return Request(self, self._codec.encode(message), tuple(map(as_file, fds)))

    def lease(self) -> Event[Job[T]]:
        """Take a posted message on lease, so that it is delivered again if this process fails."""
        return LeaseMessage(self)

    def settle(self, job: Job[T]) -> Event[None]:
        """Do what job.done() does, as a part of an event."""
        if not isinstance(job, Job):
            raise TypeError(f"settle() needs what lease() yielded, not {type(job).__name__}")
        return Give(job, job._give)

    def meet(self, count: int, value: T = _NO_VALUE) -> Event[Meeting]:
        """Wait until `count` syncs meet here, and exchange values with all of them."""
        data = b"" if value is _NO_VALUE else self._codec.encode(value)
        return Meet(self, _shim.count(count, "a meeting's size"), data)

    def hangup(self) -> Event[None]:
        """Wait until the other end of a pair is closed in every process."""
        return Step((_shim.HANGUP, self._fd))

    def _next(self, stop: type[Exception]) -> Event[T]:
        if self.path is not None or self._mode == "rw":
            return self.recv()

        def end(_: None) -> Any:
            raise stop

        return prefer(self.recv(), self.hangup().wrap(end))

    def __iter__(self) -> Iterator[T]:
        return self

    def __next__(self) -> T:
        return sync(self._next(StopIteration))

    def __aiter__(self) -> Channel[T]:
        return self

    def __anext__(self) -> Awaitable[T]:
        return self._next(StopAsyncIteration)

    def __getstate__(self) -> tuple[Any, ...]:
        return self.path, self._fd if self.path is None else None, self._mode, self._codec.name

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        path, fd, mode, name = state
        if fd is None:
            fd = Descriptor(_shim.checked(_shim.channel(os.fsencode(path), _RIGHTS[mode]), path))
        self._set(fd, path, mode, codec_for(name == "text", name == "json"))


class OnChannel(Step[Any]):
    __slots__ = ("_channel",)

    _wanted = True

    def __init__(self, channel: Channel[Any]) -> None:
        self._channel = channel


class Recv(OnChannel):
    __slots__ = ()

    def _node(self) -> Node:
        node = (_shim.RECV, self._channel._fd)
        if _strays.shelters and (shelter := _strays.shelters.get(self._channel._key)):
            return (_shim.PREFER, (_shim.RECV, shelter.side), node)
        return node

    def _value(self, raw: Raw) -> Any:
        codec = self._channel._codec
        return raw[0] if codec is BYTES else codec.decode(raw[0])

    def _undo(self, value: Any, raw: Raw, whole: bool) -> None:
        if whole:
            _strays.shelter(self._channel._key, self._channel._fd, raw[0])


def _own(numbers: list[int]) -> tuple[Descriptor, ...]:
    """Empty the list, so that no number can get a second owner."""
    return tuple([Descriptor(numbers.pop(0)) for _ in range(len(numbers))])


class Message(Generic[T]):
    """What recv_message() yields."""

    data: bytes
    """The message as it was sent."""
    fds: tuple[Descriptor, ...]
    """Its descriptors. Before the commit they can be used only in events."""
    pid: int
    """The sender, or 0 if it has no number in this namespace."""
    uid: int
    gid: int

    def __init__(self, raw: Raw, codec: Codec) -> None:
        self.data, _, fds, self.pid, self.uid, self.gid = raw
        self.fds = _own(fds)
        self._codec = codec

    @property
    def value(self) -> T:
        """The message, decoded as its channel says."""
        value: T = self._codec.decode(self.data)
        return value

    def reply(self, answer: T) -> Event[None]:
        """Answer a request(), from a continuation. For any other message this is never()."""
        if not self.fds:
            return never()
        return Outward((_shim.SEND, self.fds[-1], self._codec.encode(answer), ()))

    def __repr__(self) -> str:
        return f"<te.Message {self.data!r} from pid {self.pid} with {len(self.fds)} descriptors>"


class RecvMessage(OnChannel):
    __slots__ = ()

    # A post could carry neither its descriptors nor its sender.
    _outward = True

    def _node(self) -> Node:
        return (_shim.RECV, self._channel._fd, _shim.TE_RECV_FDS | _shim.TE_RECV_SENDER)

    def _value(self, raw: Raw) -> Message[Any]:
        return Message(raw, self._channel._codec)

    def _confirm(self, value: Message[Any], raw: Raw) -> None:
        for descriptor in value.fds[:len(raw[2])]:
            descriptor._become(raw[2].pop(0))


class Request(OnChannel):
    __slots__ = ()

    _outward = True

    def __init__(self, channel: Channel[Any], data: bytes, fds: tuple[File, ...]) -> None:
        self._channel = channel
        self._made = (_shim.REQUEST, channel._fd, data, fds)

    def _value(self, raw: Raw) -> Any:
        _own(raw[2])
        return self._channel._codec.decode(raw[0])

    def _confirm(self, value: Any, raw: Raw) -> None:
        _own(raw[2])


class Meeting(NamedTuple):
    """What meet() yields."""

    rank: int
    """This sync's place in the order of arrival, from 0."""
    values: list[Any]
    """Everybody's values, by rank."""


class Meet(OnChannel):
    __slots__ = ()

    _outward = True

    def __init__(self, channel: Channel[Any], count: int, data: bytes) -> None:
        self._channel = channel
        self._made = (_shim.MEET, channel._fd, count, data)

    def _value(self, raw: Raw) -> Meeting:
        codec, count = self._channel._codec, self._made[2]
        shares = (_shim.meet_share(raw[0], count, rank) for rank in range(count))
        return Meeting(raw[1], [codec.decode(share) if share else codec.empty for share in shares])


class Job(Holding, Generic[T]):
    """A posted message on lease.

    A `with` calls done() if its block ends normally, and retry() if it raises. If the process
    exits with 0 the job counts as done, and after any other end it is delivered again.
    """

    data: bytes
    """The message as it was posted."""
    tries: int
    """1 for its first delivery, and one more for each holder that has died with it."""

    def __init__(self, channel: Channel[T], raw: Raw) -> None:
        self.data, self.tries = raw[0], raw[1] + 1
        self._channel = channel
        self._give = (_shim.SETTLE, channel._fd, 0, self.data)

    @property
    def value(self) -> T:
        """The message, decoded as its channel says."""
        value: T = self._channel._codec.decode(self.data)
        return value

    def done(self) -> None:
        """Remove the message for good, if this process still holds it."""
        self._end_with(self._give)

    def retry(self) -> None:
        """Settle the message and post it anew, at once. That needs permission to send."""
        channel = self._channel
        home = channel._fd if channel._mode == "rw" else _strays.for_sending(channel._key,
                                                                             channel._fd)
        self._end_with((_shim.SEQ, self._give, (_shim.POST, home, _shim.MAX_COUNT, self.data)))

    def __exit__(self, kind: object, *rest: object) -> None:
        if kind is None:
            self.done()
        else:
            self.retry()

    def __repr__(self) -> str:
        return f"<te.Job {self.data!r}, try {self.tries}>"


class LeaseMessage(OnChannel):
    __slots__ = ()

    _confirms = True

    def _node(self) -> Node:
        return (_shim.RECV, self._channel._fd, _shim.TE_RECV_LEASE)

    def _value(self, raw: Raw) -> Job[Any]:
        return Job(self._channel, raw)

    def _confirm(self, value: Job[Any], raw: Raw) -> None:
        value._holder = _lease.this_process

    def _undo(self, value: Job[Any], raw: Raw, whole: bool) -> None:
        value.retry()
