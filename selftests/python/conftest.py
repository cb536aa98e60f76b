# SPDX-License-Identifier: GPL-2.0

import tempfile

import pytest

import te


@pytest.fixture(autouse=True)
def own_folder(monkeypatch):
    """The harness removes it. pytest's tmp_path would take longer than most tests."""
    monkeypatch.chdir(tempfile.mkdtemp())


@pytest.fixture
def a():
    with te.Channel() as channel:
        yield channel


@pytest.fixture
def b():
    with te.Channel() as channel:
        yield channel
