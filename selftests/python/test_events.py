# SPDX-License-Identifier: GPL-2.0
"""The paper's combinators."""

import errno
import functools
import operator
import os
import time
import traceback

import pytest

import te
from common import blocks, drain, in_thread, is_free, many, partner, sender_waits, sync


def test_always_yields_any_object():
    thing = object()
    assert sync(te.always(thing)) is thing
    assert sync(te.always(thing).then(te.always)) is thing
    assert sync(te.always()) is None


def test_never_and_an_empty_choice_time_out():
    for event in te.never(), te.choose(), te.prefer():
        with pytest.raises(TimeoutError, match="timed out; nothing happened"):
            te.sync(event, timeout=0.001)


def test_the_papers_first_example(a, b):
    c = te.Channel()
    event = a.send(b"5") | b.recv().then(c.send)
    receiver = partner(a.recv())
    sync(event)
    assert receiver() == b"5"

    sender = partner(b.send(b"moved"))
    sender_waits(b)
    assert blocks(event)
    receiver = partner(c.recv())
    sync(event)
    assert (sender(), receiver()) == (None, b"moved")


def test_and_is_both_or_neither(a):
    pool = te.Pool(2)
    event = pool.take() & a.recv()
    assert blocks(event) and is_free(pool)
    sync(a.post(b"job"))
    assert sync(event) == (0, b"job")
    assert not is_free(pool)


def test_a_row_of_ands_is_one_tuple():
    one, two, three = map(te.always, (1, 2, 3))
    for finish in (lambda event: event), (lambda event: event.map(lambda value: value)):
        assert sync(finish(one & two & three)) == (1, 2, 3)
        assert sync(finish(one & (two & three))) == (1, (2, 3))
        assert sync(finish(te.together(one & two, three))) == ((1, 2), 3)
        assert sync(finish(te.together())) == ()


def test_a_continuation_sees_the_branch_that_was_taken(a, b):
    text = te.Channel(text=True)
    sync(a.post(b"x") & text.post("y"))
    event = (a.recv() & (b.recv() | text.recv())).then(lambda pair: te.always(pair[::-1]))
    assert sync(event) == ("y", b"x")


def test_choose_starves_nobody_and_prefer_keeps_its_order():
    events = [te.always(i) for i in range(3)]
    assert {sync(te.choose(*events)) for _ in range(100)} == {0, 1, 2}
    assert {sync(te.prefer(te.never(), *events)) for _ in range(20)} == {0}


def test_a_long_row_of_ors_needs_no_recursion(a):
    count = many(1100, 50)
    event = functools.reduce(operator.or_, [te.never()] * count + [a.recv()])
    sync(a.post(b"last"))
    assert sync(event) == b"last"


def test_where_leaves_refused_messages(a):
    for message in b"1", b"22", b"3":
        sync(a.post(message))
    assert sync(a.recv().where(lambda message: len(message) == 2)) == b"22"
    assert drain(a) == [b"1", b"3"]


def test_events_are_immutable_and_reusable(a):
    buffer = bytearray(b"before")
    event = a.post(buffer)
    buffer[:] = b"after!"
    for join in [partner(event) for _ in range(3)]:
        join()
    assert drain(a) == [b"before"] * 3
    with pytest.raises(AttributeError):
        event.message = b"x"


def test_a_wrap_may_sync_again(a, b):
    either_order = (a.recv().wrap(lambda x: (x, sync(b.recv())))
                    | b.recv().wrap(lambda y: (sync(a.recv()), y)))
    for first, second in (a.send(b"a"), b.send(b"b")), (b.send(b"b"), a.send(b"a")):
        sender = in_thread(lambda: (sync(first), sync(second)))
        assert sync(either_order) == (b"a", b"b")
        sender()


def test_effects_run_once_each_and_in_order(a):
    log = []
    inner = te.always(1).on_commit(log.append).map(lambda x: x + 1).on_commit(log.append)
    event = te.guard(lambda: log.append("guard") or (
        a.recv().wrap_abort(lambda: log.append("lost")).on_commit(log.append)
        | inner.wrap_abort(lambda: log.append("won")).wrap(lambda x: log.append("wrap") or x * 10)))
    for _ in range(2):
        assert sync(event.wrap(str)) == "20"
        assert log == ["guard", "lost", 1, 2, "wrap"]
        log.clear()


def test_guards_and_aborts_work_before_a_continuation():
    log = []
    second = te.guard(lambda: te.always(len(log)).wrap_abort(lambda: log.append("aborted")))
    assert sync((te.always("x") & second).map(list)) == ["x", 0]
    assert blocks((te.always("x") & second).then(lambda _: te.never()))
    assert log == ["aborted"]


def test_every_abort_action_runs_though_one_raises():
    log = []
    event = (te.never().wrap_abort(lambda: 1 / 0) | te.never().wrap_abort(lambda: log.append(1))
             | te.always())
    with pytest.raises(ZeroDivisionError):
        sync(event)
    assert log == [1]


def test_a_guard_that_raises_runs_the_earlier_abort_actions():
    log = []
    with pytest.raises(ZeroDivisionError):
        sync(te.never().wrap_abort(lambda: log.append(1)) | te.guard(lambda: 1 / 0))
    assert log == [1]


@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt, StopIteration])
def test_an_exception_in_a_continuation_aborts_the_sync(a, kind):
    def explode(message):
        raise kind(message)

    sender = partner(a.send(b"x"))
    with pytest.raises(kind) as caught:
        sync(a.recv().then(explode))
    assert caught.value.args == (b"x",)
    assert traceback.extract_tb(caught.tb)[-1].name == "explode"
    assert sync(a.recv()) == b"x"
    sender()


def test_a_sync_that_raises_holds_no_lease():
    pool = te.Pool(1)
    with pytest.raises(ZeroDivisionError):
        sync(pool.take() & te.always().wrap(lambda _: 1 / 0))
    assert is_free(pool)


def test_a_continuation_must_not_sync():
    with pytest.raises(OSError, match="a continuation must not sync") as caught:
        sync(te.always().map(lambda _: te.sync(te.always())))
    assert caught.value.errno == errno.EDEADLK


@pytest.mark.parametrize("mistake, words", [
    (lambda: sync(te.always().then(lambda _: 5)), "must return an event"),
    (lambda: sync(te.always().then(lambda _: te.guard(te.never))), "cannot return guard"),
    (lambda: sync(te.always().wrap(str).then(te.always)), "no continuation can follow wrap"),
    (lambda: sync(te.guard(lambda: None)), "needs an event, not NoneType"),
    (lambda: sync(te.Channel()), "needs an event, not Channel"),
    (lambda: te.choose([te.never()]), "needs an event, not list"),
    (lambda: te.always().then(te.never()), "expected a function"),
    (lambda: te.always() | 1, "unsupported operand"),
    (lambda: te.always() or te.never(), "no truth value"),
    (lambda: te.after("1"), "a delay must be a number of seconds, not str"),
    (lambda: te.readable("file"), "expected a descriptor"),
])
def test_mistakes_are_named(mistake, words):
    with pytest.raises(TypeError, match=words):
        mistake()


@pytest.mark.parametrize("seconds", [-1, float("nan")])
def test_impossible_times_are_refused(seconds):
    with pytest.raises(ValueError, match="0 or more seconds"):
        te.sync(te.always(), timeout=seconds)
    with pytest.raises(ValueError, match="0 or more seconds"):
        te.after(seconds)


def test_timers():
    began = time.monotonic()
    assert te.sync(te.after(float("inf")) | te.after(0.02).map(lambda _: 1), float("inf")) == 1
    assert time.monotonic() >= began + 0.02
    sync(te.at(began + 0.05))
    assert time.monotonic() >= began + 0.05


def test_descriptors_become_ready():
    reader, writer = os.pipe()
    with open(reader, "rb") as pipe, open(writer, "wb", 0) as other:
        assert blocks(te.readable(pipe))
        sync(te.writable(writer))
        other.write(b"x")
        sync(te.readable(pipe))


def test_a_server_serves_a_client_that_comes_twice():
    numbers = te.Channel(json=True)
    server = in_thread(te.serve, lambda n: numbers.send(n).map(lambda _: n + 1) if n < 4 else None,
                       0)
    assert sync(numbers.recv()) == 0
    assert sync((numbers.recv() & numbers.recv()).map(sum)) == 3
    assert blocks(numbers.recv() & numbers.recv())
    assert sync(numbers.recv()) == 3
    assert server() == 4


def test_the_papers_lock_server():
    requests = te.Channel(json=True)

    def turn(held):
        return None if "stop" in held else requests.recv().then(
            lambda request: te.always(held - {request[1]}) if request[0] == "release" else
            te.never() if request[1] in held else te.always(held | {request[1]}))

    server = in_thread(te.serve, turn, frozenset())
    sync(requests.send(["acquire", 1]) & requests.send(["acquire", 2]))
    assert blocks(requests.send(["acquire", 1]))
    sync(requests.send(["release", 1]) & requests.send(["acquire", 1]))
    sync(requests.send(["release", 2]) & requests.send(["acquire", "stop"]))
    assert server() == {1, "stop"}


def test_a_loop_ends_as_soon_as_it_can():
    for _ in range(20):
        assert sync(te.loop(lambda n: te.always(n + 1), 0)) == 1
    assert sync(te.loop(lambda n: te.always(n + 1), 0).where(lambda n: n == 20)) == 20


def test_two_threads_swap_through_a_channel_made_on_the_way():
    def swap(channel, mine):
        def lead(_):
            back = te.Channel()
            return channel.send(mine, fds=[back]).then(lambda _: back.recv())

        def follow(message):
            return te.Channel.from_fd(message.fds[0]).send(mine).map(lambda _: message.data)

        return te.always().then(lead) | channel.recv_message().then(follow)

    channel = te.Channel()
    other = partner(swap(channel, b"theirs"))
    assert (sync(swap(channel, b"mine")), other()) == (b"theirs", b"mine")
