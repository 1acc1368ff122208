from functools import cache

import pytest

from tatra.storage.sources import client, cutting, download, transfer
from tests.storage.sources.mirror import serving

_cut_once = cache(cutting.cut)  # the same bytes come in test after test


@pytest.fixture
def mirror():
    with serving() as mirror:
        yield mirror


@pytest.fixture(autouse=True)
def in_a_hurry(monkeypatch):
    monkeypatch.setattr(transfer, "cut", _cut_once)
    monkeypatch.setattr(client, "FIRST_PAUSE_SECONDS", 0.002)
    monkeypatch.setattr(download, "_FIRST_LOOK_SECONDS", 0.05)
