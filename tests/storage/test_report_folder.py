"""Editions of a report, and the index of cycles."""

import html
import json
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from tatra.storage.stores import cycle_index
from tatra.storage.stores.cycle import CycleFolder
from tatra.storage.stores.report_folder import new_edition
from tests.helpers import CYCLE


def report_on(root, day, used=3):
    folder = CycleFolder(str(root), CYCLE + timedelta(days=day))
    with new_edition(folder.report) as edition:
        edition.write("field", "")
        summary = {"edition": edition.name, "used": used, "asked": 3, "synthetic": False}
        edition.page = f'<meta name="tatra" content="{html.escape(json.dumps(summary))}">'
    folder.update_index()
    return folder


def days_listed(root):
    return [
        int(day) - CYCLE.day for day in re.findall(r'href="202510(\d\d)T00/report/', (root / "index.html").read_text())
    ]


def test_a_failed_edition_leaves_the_last_one_as_it_was(tmp_path):
    folder = report_on(tmp_path, 0)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.*")}
    with pytest.raises(OSError, match="full"), new_edition(folder.report) as edition:
        edition.write("field", "")
        raise OSError("full")
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.*")} == before


def test_two_editions_stay_and_what_a_kill_left_goes(tmp_path):
    folder = report_on(tmp_path, 0)
    [first] = folder.report.glob("data-*")
    (folder.report / "data-killed").mkdir()
    report_on(tmp_path, 0)
    [second] = set(folder.report.glob("data-*")) - {first}
    assert first.exists()
    report_on(tmp_path, 0)
    assert second.exists() and not first.exists()


def test_the_index_follows_cycles_that_come_change_and_go(tmp_path):
    folders = [report_on(tmp_path, day, used) for day, used in ((1, 3), (0, 2), (2, 3))]
    assert days_listed(tmp_path) == [2, 1, 0] and (tmp_path / "index.html").read_text().count("PARTIAL") == 1
    report_on(tmp_path, 0)
    assert "PARTIAL" not in (tmp_path / "index.html").read_text()
    folders[0].report_page.write_text("of an earlier release")
    folders[1].discard()
    assert days_listed(tmp_path) == [2, 1]
    for folder in folders:
        folder.discard()
    assert not (tmp_path / "index.html").exists()


def test_a_writer_that_is_overtaken_does_not_leave_an_old_index(tmp_path, monkeypatch):
    write = cycle_index.write_whole

    def overtaken(path, text):
        monkeypatch.undo()
        report_on(tmp_path, 1)
        write(path, text)

    monkeypatch.setattr(cycle_index, "write_whole", overtaken)
    report_on(tmp_path, 0)
    assert days_listed(tmp_path) == [1, 0]
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda day: report_on(tmp_path, day), range(2, 10)))
    assert days_listed(tmp_path) == list(range(9, -1, -1))


def test_a_users_own_index_stays(tmp_path):
    (tmp_path / "index.html").write_text("Our weather service")
    report_on(tmp_path, 0).discard()
    assert (tmp_path / "index.html").read_text() == "Our weather service"
