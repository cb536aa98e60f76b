# SPDX-License-Identifier: GPL-2.0
"""For all the tests of the Python package."""

import asyncio
import concurrent.futures
import functools
import json
import os
import subprocess
import threading
import time
import traceback

import pytest

import te

PATIENCE = 60 * float(os.environ.get("TE_TIMEOUT_SCALE") or 1)
# Python is many times slower in an emulated guest.
IN_GUEST = "TE_KERNEL" in os.environ

not_in_guests = pytest.mark.skipif(IN_GUEST, reason="starts Python, which is slow in a guest")
on_broker = pytest.mark.skipif("TH_BROKER_PID" not in os.environ, reason="needs a broker")


def many(full, small):
    return small if IN_GUEST or os.environ.get("TE_PYTEST_DOSE") == "small" else full


def sync(event):
    return te.sync(event, timeout=PATIENCE)


def blocks(event):
    try:
        te.sync(event, timeout=0)
    except TimeoutError:
        return True
    return False


def is_free(pool):
    try:
        te.sync(pool.take(pool.size), timeout=0).release()
    except TimeoutError:
        return False
    return True


def drain(channel):
    messages = []
    while (message := sync(te.prefer(channel.recv(), te.always()))) is not None:
        messages.append(message)
    return messages


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def sender_waits(channel):
    sync(te.readable(channel))


def receiver_waits(channel):
    sync(te.writable(channel))


def in_thread(function, *args):
    """Start the function, and return a call that waits for its result."""
    future = concurrent.futures.Future()

    def run():
        try:
            future.set_result(function(*args))
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()

    def join():
        thread.join(PATIENCE)
        return future.result(0)

    return join


def partner(event):
    return in_thread(sync, event)


def fork(function, *args):
    pid = os.fork()
    if pid:
        return pid
    try:
        function(*args)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def status_of(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def tectl(*args, **options):
    return subprocess.run(["tectl", *args], stdout=subprocess.PIPE, timeout=PATIENCE, **options)


def has_waiters(path):
    objects = json.loads(tectl("ls", "--json", path, check=True).stdout)["objects"]
    return any(item["waiters"] for item in objects)


def open_fds():
    return sorted(os.listdir("/proc/self/fd"))


def in_loop(test):
    """Run an async test in an event loop of its own, whose callbacks must not raise."""
    @functools.wraps(test)
    def run(*args, **options):
        errors = []

        async def main():
            asyncio.get_running_loop().set_exception_handler(lambda _, what: errors.append(what))
            await test(*args, **options)

        asyncio.run(main())
        assert not errors

    return run


async def started(awaitable):
    """A task for the awaitable, once that has begun to wait."""
    task = asyncio.ensure_future(awaitable)
    await turns(3)
    assert not task.done()
    return task


async def turns(count):
    for _ in range(count):
        await asyncio.sleep(0)
