# SPDX-License-Identifier: GPL-2.0

import pytest

import te


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def a():
    with te.Channel() as channel:
        yield channel


@pytest.fixture
def b():
    with te.Channel() as channel:
        yield channel
