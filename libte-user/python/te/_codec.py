# SPDX-License-Identifier: MIT
"""How a channel's values become bytes."""

from __future__ import annotations

import functools
from typing import Any, Callable


class Codec:
    def __init__(self, name: str, encode: Callable[[Any], bytes], decode: Callable[[bytes], Any],
                 empty: Any) -> None:
        self.name = name
        self.encode = encode
        self.decode = decode
        # The value of a party that brings none to a meeting.
        self.empty = empty


def _from_bytes(value: Any) -> bytes:
    if type(value) is bytes:
        return value
    try:
        # A copy, since an event is immutable.
        return memoryview(value).tobytes()
    except TypeError:
        raise TypeError(f"a message must be bytes, not {type(value).__name__}; "
                        "a channel with text=True or json=True takes other values") from None


def _from_text(value: Any) -> bytes:
    if not isinstance(value, str):
        raise TypeError(f"a message on a text channel must be str, not {type(value).__name__}")
    return value.encode()


BYTES = Codec("bytes", _from_bytes, bytes, b"")
TEXT = Codec("text", _from_text, bytes.decode, "")


@functools.lru_cache(maxsize=None)
def _json() -> Codec:
    import json

    # NaN is not JSON, and readers in other languages would refuse it.
    encoder = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
    return Codec("json", lambda value: encoder.encode(value).encode(),
                 lambda data: json.loads(data.decode()), None)


def codec_for(text: bool, json: bool) -> Codec:
    if text and json:
        raise ValueError("a channel has text=True or json=True, not both")
    return _json() if json else TEXT if text else BYTES
