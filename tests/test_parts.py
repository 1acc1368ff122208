import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.parts import PARTS, parts_of

ROOT = Path(__file__).parents[1]


def test_every_slow_or_validation_test_is_in_exactly_one_part(validated_tests):
    assert [test for test in validated_tests if len(parts_of(test)) != 1] == [], "Give them a part in tests/parts.py"


@pytest.mark.parametrize(
    ("file", "parts"),
    [("flows/test_faults.py", ["faults"]), ("flows/test_cycle.py", ["flows"]), ("elsewhere/test_new.py", [])],
)
def test_the_longest_start_of_a_path_decides(file, parts):
    assert parts_of(f"tests/{file}::test_it") == parts


def test_a_part_selects_its_own_tests_and_an_unknown_one_lists_the_names():
    def collect(part):
        command = (
            sys.executable,
            "-P",
            "-m",
            "pytest",
            "--collect-only",
            "-q",
            "tests/settings/test_physics.py",
            "tests/test_parts.py",
        )
        return subprocess.run([*command, f"--part={part}"], capture_output=True, text=True, cwd=ROOT)

    assert set(re.findall(r"^tests/(\w+)", collect("commands").stdout, re.MULTILINE)) == {"settings"}
    refused = collect("nosuch")
    assert refused.returncode == pytest.ExitCode.USAGE_ERROR and all(part in refused.stderr for part in PARTS)


def test_the_docs_describe_every_part():
    table = (ROOT / "docs/testing.md").read_text().partition("| Part |")[2].partition("\n\n")[0]
    assert re.findall(r"^\| `(\w+)`", table, re.MULTILINE) == list(PARTS)
