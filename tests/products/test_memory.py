"""The default products' peak memory on synthetic members, as docs/products.md gives it. Run it with -s."""

import subprocess
import sys

import numpy as np
import pytest

from tatra.settings.variables import MEMBER_VARIABLES
from tests.products.synthetic_members import made_up_cycle, settings_of

MEASURE = """
import sys, time
from datetime import datetime
from tatra.products.statistics.ensemble import Computer, make_statistics
from tatra.storage.stores.cycle import CycleFolder

make_statistics(CycleFolder(sys.argv[1], datetime(2025, 10, 15)), [*range(17)], None, Computer(threads=2))
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")), time.process_time())
"""


def peak_megabytes(root, nx, ny):
    sizes = f"domain.nx={nx}", f"domain.ny={ny}", "domain.spacing_km=9", "forecast.hours=24", "ensemble.members=17"
    pool = np.random.default_rng(0).integers(0, 4, (17 + 25, ny, nx)).astype(np.float32)
    made_up_cycle(settings_of(root, *sizes), dict.fromkeys(MEMBER_VARIABLES, lambda member, time: pool[member + time]))
    printed = subprocess.run([sys.executable, "-P", "-c", MEASURE, root], capture_output=True, check=True).stdout
    kilobytes, seconds = map(float, printed.split())
    print(f"{nx} x {ny}: {kilobytes / 1000:.0f} MB, {seconds:.0f} CPU seconds")
    return kilobytes / 1000


@pytest.mark.validation
def test_ten_times_the_demo_takes_hardly_more_memory(tmp_path):
    assert peak_megabytes(tmp_path / "large", 228, 177) < 1.5 * peak_megabytes(tmp_path / "demo", 72, 56)
