# SPDX-License-Identifier: GPL-2.0
"""Channels, queues, and meeting C and the shell on them."""

import errno
import json
import os
import pathlib
import pickle
import resource
import signal
import subprocess

import pytest

import te
from common import (PATIENCE, blocks, drain, fork, in_thread, is_free, many, partner, status_of,
                    sync, tectl)


@pytest.mark.parametrize("options, values", [
    ({}, [b"", b"\0\xff", bytes(range(256)) * many(4096, 64)]),
    ({"text": True}, ["", "caf\u00e9\n", "\0"]),
    ({"json": True}, [None, {"a": [1, 2.5, "\u00e9"]}, ""]),
])
def test_messages_arrive_whole(options, values):
    channel = te.Channel(pathlib.Path("name \udcff"), **options)
    for value in values:
        receiver = partner(channel.recv())
        sync(channel.send(value))
        assert receiver() == value
        sync(channel.post(value))
        assert sync(channel.recv()) == value


def test_a_pickle_stays_bytes(a):
    sync(a.post(pickle.dumps(print)))
    assert sync(a.recv()) == pickle.dumps(print)


@pytest.mark.parametrize("mistake, kind, words", [
    (lambda: te.Channel().send("text"), TypeError, "must be bytes, not str"),
    (lambda: te.Channel().send(5), TypeError, "must be bytes, not int"),
    (lambda: te.Channel(text=True).post(b""), TypeError, "must be str, not bytes"),
    (lambda: te.Channel(json=True).post(float("nan")), ValueError, "JSON"),
    (lambda: te.Channel(text=True, json=True), ValueError, "not both"),
    (lambda: te.Channel("c", "x"), ValueError, "mode is"),
    (lambda: te.Channel("a\0b"), ValueError, "null byte"),
    (lambda: te.Channel().post(b"", limit=0), ValueError, "limit must be from 1"),
    (lambda: te.Channel().meet(2**32 + 2), ValueError, "size must be from 1"),
    (lambda: te.Channel("no/c"), FileNotFoundError, "'no/c'"),
    (lambda: sync(te.Channel("c", "r").send(b"")), PermissionError, "sending needs the right"),
    (lambda: sync(te.Channel().send(bytes(2 << 20))), OSError, "over the limit of 1048576 bytes"),
    (lambda: sync(te.Channel.from_fd(te.Pool(1)).recv()), OSError, "is not the channel"),
])
def test_mistakes_are_named(mistake, kind, words):
    with pytest.raises(kind, match=words):
        mistake()


def test_an_event_of_a_closed_channel_reaches_no_other():
    channel = te.Channel()
    event, number = channel.post(b"x"), channel.fileno()
    channel.close()
    other = te.Channel()
    os.dup2(other.fileno(), number)
    for doomed in event, te.always().then(lambda _: event):
        with pytest.raises(OSError, match="closed") as caught:
            sync(doomed)
        assert caught.value.errno == errno.EBADF
    assert drain(other) == []
    if other.fileno() != number:
        os.close(number)


def test_a_message_that_cannot_be_decoded_is_in_the_error(a):
    raw, decoded, pool = te.Channel("c"), te.Channel("c", json=True), te.Pool(1)
    sync(raw.post(b"{bad") & raw.post(b"[1]") & a.post(b"kept"))
    with pytest.raises(json.JSONDecodeError) as caught:
        sync(pool.take() & a.recv() & decoded.recv())
    assert caught.value.doc == "{bad"
    assert is_free(pool)
    assert (sync(decoded.recv()), drain(a)) == ([1], [b"kept"])


def test_a_post_waits_at_its_limit(a):
    sync(a.post(b"1", limit=1))
    assert blocks(a.post(b"2", limit=1))
    sync(a.recv().then(lambda old: a.post(old + b"+", limit=1)))
    assert drain(a) == [b"1+"]


def test_iteration_ends_with_the_last_sender():
    reader, writer = te.Channel.pair(text=True)
    collector = in_thread(list, reader)
    sync(writer.send("sent"))
    sync(writer.post("posted"))
    writer.close()
    assert collector() == ["sent", "posted"]


def test_a_message_brings_descriptors_and_its_sender(a):
    for receive in a.recv_message(), a.recv_message().where(lambda message: message.fds):
        reader, writer = os.pipe()
        sender = partner(a.send(b"pipe", fds=[writer]))
        message = sync(receive)
        sender()
        os.close(writer)
        assert (message.value, message.pid, message.uid) == (b"pipe", os.getpid(), os.getuid())
        os.write(message.fds[0].fileno(), b"through")
        del message
        with open(reader, "rb") as pipe:
            assert pipe.read() == b"through"  # It ends only if no copy of the writer is left.


def test_a_message_outlives_descriptors_that_find_no_room(a):
    def receive():
        sync(te.always())
        sync(te.readable(a))
        resource.setrlimit(resource.RLIMIT_NOFILE, (0, 0))
        message = sync(a.recv_message())
        assert message.data == b"x"
        with pytest.raises(OSError, match="closed"):
            message.fds[0].fileno()

    child = fork(receive)
    sync(a.send(b"x", fds=[a]))
    assert status_of(child) == 0


def test_a_request_gets_its_reply():
    channel = te.Channel(json=True)
    server = in_thread(te.serve, lambda left: channel.recv_message().then(
        lambda request: request.reply(request.value * 2)).map(lambda _: left - 1) if left else None,
        3)
    assert blocks(channel.send(1))
    assert sync(channel.request(2)) == 4
    assert sync(channel.request(3) & channel.request([0])) == (6, [0, 0])
    assert server() == 0


def test_a_meeting_shares_all_values():
    channel = te.Channel(json=True)
    others = [partner(channel.meet(3, "x")), partner(channel.meet(3).map(lambda meeting: meeting))]
    meetings = [sync(channel.meet(3, 7)), *(join() for join in others)]
    assert [meeting.values[meeting.rank] for meeting in meetings] == [7, "x", None]
    assert all(meeting.values == meetings[0].values for meeting in meetings)


def test_jobs_are_settled_in_any_order(a):
    sync(te.together(*(a.post(name, limit=3) for name in (b"1", b"2", b"3"))))
    first, second, third = sync(a.lease() & a.lease() & a.lease())
    assert blocks(a.post(b"4", limit=3))
    second.done()
    second.done()
    third.retry()
    first.retry()
    assert (second.data, drain(a)) == (b"2", [b"3", b"1"])


@pytest.mark.parametrize("mode", ["r", "rw"])
def test_a_job_comes_back_if_its_block_raises(b, mode):
    a = te.Channel("jobs", mode)
    sync(te.Channel("jobs").post(b"job"))
    with pytest.raises(ZeroDivisionError), sync(a.lease()) as job:
        assert (job.value, job.tries) == (b"job", 1)
        1 / 0
    with sync(a.lease()) as job:
        sync(a.settle(job) & b.post(job.value))
    assert (drain(a), drain(b)) == ([], [b"job"])
    with pytest.raises(OSError, match="no such lease"):
        sync(a.settle(job))


def test_a_job_survives_its_worker(a):
    def work():
        sync(a.lease())
        os.kill(os.getpid(), signal.SIGKILL)

    sync(a.post(b"job"))
    assert status_of(fork(work)) == -signal.SIGKILL
    with sync(a.lease()) as job:
        assert (job.data, job.tries) == (b"job", 2)


def test_tectl_meets_python():
    jobs, done = te.Channel("jobs", json=True), te.Channel("done", text=True)
    with subprocess.Popen(["tectl", "sync", "recv jobs as x then send done $x"]) as shell:
        assert sync(jobs.send({"n": 1}) & done.recv()) == (None, '{"n":1}')
        sync(te.exited(shell))
    assert shell.returncode == 0
    sync(te.exited(shell))
    sync(done.post("posted"))
    assert tectl("recv", "done", check=True).stdout.strip() == b"posted"


def test_c_meets_python():
    worker = os.path.join(os.environ["TE_BUILD"], "examples", "worker")
    jobs = te.Channel("jobs")
    with subprocess.Popen([worker], stdout=subprocess.PIPE) as process:
        sync(jobs.send(b"frame-1"))
        assert process.communicate(timeout=PATIENCE)[0] == b"frame-1\n"
