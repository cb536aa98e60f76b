# SPDX-License-Identifier: MIT
"""Messages that were received for a caller who can no longer be given them.

That takes a Ctrl-C, a closed event loop, or the asyncio.wait_for() of Python 3.11 or older,
at the very moment of a commit. Such a stray is posted to an anonymous side channel, which
this process's receives prefer, so it keeps its turn. pass_on() then posts it to its own
channel, for anybody.
"""

from __future__ import annotations

import errno
import os
import select
import threading
import warnings
from typing import NamedTuple, Union

from . import _shim
from ._descriptor import Descriptor
from ._run import Run
from ._shim import Node

# A channel's path, or the descriptor of an anonymous one.
Key = Union[str, Descriptor]


class Shelter(NamedTuple):
    home: Descriptor
    side: Descriptor


shelters: dict[Key, Shelter] = {}
# Guards changes to shelters, and posts to their sides.
_lock = threading.RLock()


def _try(node: Node) -> int:
    return _shim.sync(node, Run(), _shim.POLL, False)


def shelter(key: Key, home: Descriptor, data: bytes) -> None:
    with _lock:
        if key not in shelters:
            shelters[key] = Shelter(home, Descriptor(_shim.checked(_shim.channel())))
        _shim.checked(_try((_shim.POST, shelters[key].side, _shim.MAX_COUNT, data)))


def for_sending(key: Key, home: Descriptor) -> Descriptor:
    """The program may have opened a named channel only to receive, or have closed it."""
    if not isinstance(key, str):
        return home
    writer = _shim.channel(os.fsencode(key), _shim.TE_SEND | _shim.TE_EXISTING)
    return Descriptor(writer) if writer >= 0 else home


def _empty(key: Key) -> bool:
    """Post a channel's strays to it. False if some must stay, as without the right to send."""
    home, side = shelters[key]
    home = for_sending(key, home)
    try:
        while not _try((_shim.SEQ, (_shim.RECV, side), (_shim.POST, home, _shim.MAX_COUNT))):
            pass
    except OSError:
        pass  # It has been closed.
    return _try((_shim.READY, side, select.POLLIN)) == -errno.EAGAIN


def pass_on() -> None:
    if shelters:
        with _lock:
            for key in list(shelters):
                if _empty(key):
                    del shelters[key]


def closing(home: Descriptor) -> None:
    """The strays of an anonymous channel can be received only while it is open."""
    with _lock:
        if home in shelters:
            if not _empty(home):
                warnings.warn("closing a channel with a message that a cancelled wait received",
                              RuntimeWarning, stacklevel=3)
            del shelters[home]


def _forget() -> None:
    global _lock
    _lock = threading.RLock()
    shelters.clear()


os.register_at_fork(after_in_child=_forget)
