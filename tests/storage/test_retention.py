import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from tatra.products.statistics.ensemble import make_statistics
from tatra.storage.stores.cycle import CycleFolder, stored_cycles
from tatra.storage.stores.retention import prune
from tests.helpers import CYCLE, forecast
from tests.products.synthetic_members import only

DAYS = [CYCLE + timedelta(days=day) for day in range(5)]


@pytest.fixture(scope="module")
def kinds(config, tmp_path_factory):
    """A cycle that is whole, one that is partial, and one without products."""
    folders = {}
    for kind, members in (("W", 1), ("P", 2), ("F", 2)):
        root = tmp_path_factory.mktemp(kind)
        folders[kind] = folder = forecast(config, root, "forecast.hours=1", f"ensemble.members={members}")
        if kind != "F":
            make_statistics(folder, [0], only(t2m={}))
            folder.report.mkdir()
            folder.report_page.touch()
    return folders


def store(kinds, root, letters):
    folders = [CycleFolder(str(root), day) for day in DAYS]
    for folder, letter in zip(folders, letters, strict=True):
        shutil.copytree(kinds[letter].path.path, folder.path.path)
    return folders


def days_left(root):
    return [DAYS.index(cycle) for cycle in stored_cycles(str(root))]


@pytest.mark.parametrize(
    ("letters", "keep", "current", "left"),
    [
        ("FWWFW", 2, 4, [2, 3, 4]),  # failures do not count as kept
        ("WWPPP", 1, 4, [1, 4]),  # the next cycle may need the last whole one
        ("WWWWW", 1, 1, [1, 2, 3, 4]),  # running an old cycle costs no newer one
        ("FFFWW", 3, 4, [0, 1, 2, 3, 4]),
    ],
)
def test_what_is_kept(kinds, tmp_path, letters, keep, current, left):
    store(kinds, tmp_path, letters)
    deleted = list(prune(str(tmp_path), keep, DAYS[current]))
    assert days_left(tmp_path) == left and len(deleted) == 5 - len(left)
    if deleted:
        index = (tmp_path / "index.html").read_text()
        listed = [day for day in range(5) if f"{DAYS[day]:%Y%m%dT%H}/report" in index]
        assert listed == [day for day in left if letters[day] != "F"]


@pytest.mark.parametrize("lock", ["run", "member 1"])
def test_a_running_cycle_what_it_needs_and_the_users_files_stay(kinds, tmp_path, lock):
    folders = store(kinds, tmp_path, "WWFWW")
    Path(folders[0].path.path, "notes.txt").touch()
    with folders[2].lock(lock):
        assert list(prune(str(tmp_path), 1, DAYS[4])) == [DAYS[0], DAYS[3]]
    assert days_left(tmp_path) == [0, 1, 2, 4]
    assert [part.name for part in folders[0].path.glob("[!.]*")] == ["notes.txt"]
