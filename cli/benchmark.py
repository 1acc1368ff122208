import json
import sys
from dataclasses import asdict
from functools import partial
from typing import Annotated

import typer

from .options import Overrides


def benchmark(
    name: Annotated[str, typer.Argument(metavar="NAME", help="weather or supercell.", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    points: Annotated[
        int | None, typer.Option(min=24, metavar="N", help="Along each side of the grid. Default: the case's own.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Time a speed case on one core, by stage, with its peak memory. --set takes dynamics.KEY=VALUE."""
    from ..interface.benchmark import run_benchmark

    timing, scheme, cm1_seconds = run_benchmark(name, points, overrides or [], partial(print, file=sys.stderr))
    if as_json:
        print(json.dumps({"case": name} | asdict(timing)))
        return
    total, grid = timing.cpu_seconds_per_simulated_hour, " x ".join(map(str, timing.cells))
    print(f"{name}: {grid} cells, {timing.steps} steps of {timing.time_step_seconds:g} s, {scheme}\n")
    print(f"{'Stage':<24}CPU s per hour  ns per cell and step")
    for stage, seconds in (timing.stages | {"all": total}).items():
        print(f"{stage:<24}{seconds:14.2f}{seconds / total * timing.nanoseconds_per_cell_and_step:22.0f}")
    peak, per_cell = timing.peak_memory_bytes / 1e6, timing.bytes_per_cell
    print(f"\nPeak memory: {peak:.0f} MB; beyond the interpreter's own, {per_cell:.0f} bytes per cell.")
    if cm1_seconds:
        ratio = cm1_seconds / total
        print(f"{ratio:.1f} times as fast as the {cm1_seconds} s recorded for CM1 on an AMD EPYC with AVX-512.")
        if name == "weather":
            print("CM1's radiation and microphysics do more than Tatra's.")
