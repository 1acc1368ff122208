#!/bin/sh
# Makes cycle.tar.xz: a finished and scored cycle of synthetic weather, with its settings file and stations.
# Run it with the `tatra` and `python` of commit 5b56bff, the last release that wrote format version 1.
# The archive stands for what users have stored, so never make it again with later code.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
cd "$(mktemp -d)"
tatra init tatra.toml
python -P - <<'END'
from datetime import datetime
from pathlib import Path

from tatra.members.preparation.synthetic import write_synthetic_driver
from tatra.settings.schema import Domain

domain = Domain(latitude=49, longitude=15, spacing_km=40, nx=24, ny=24, levels=12)
write_synthetic_driver(Path("driver.grib2"), domain, datetime(2025, 10, 15), 3)
rows = [
    f"2025-10-15T0{hour}:00,S{n},{48.5 + n / 4},{14 + n / 2},400,{283 + n / 2 - hour / 4}"
    for hour in (0, 3)
    for n in range(5)
]
Path("stations.csv").write_text("\n".join(["time,station,latitude,longitude,elevation,t2m", *rows, ""]))
END
changes=$(sed 's/^/--set /' "$here/changes.txt")
tatra run tatra.toml --cycle 2025-10-15T00 $changes
# To keep it small: no release reads the report's pictures, or a finished member's checkpoint.
rm -r runs/*/report/*.png runs/*/report/data-* runs/*/state.zarr/member-*
tar -c --owner=0 --group=0 --sort=name tatra.toml stations.csv runs | xz -9e > "$here/cycle.tar.xz"
