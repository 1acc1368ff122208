"""Time an hour of the `weather` case on one rank and on all of them, in turns.

mpiexec -n 2 python -m mpi4py scripts/time_ranks.py [POINTS]
"""

import os
import sys
import time
from statistics import median

_REPEATS = 7


def main(points: int = 96) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from mpi4py import MPI

    from tatra.members.cases.experiment import run
    from tatra.members.cases.weather import weather_model
    from tatra.members.warm_up import ensure_compiled
    from tatra.settings.schema import Dynamics

    world = MPI.COMM_WORLD
    ensure_compiled(print)

    def seconds(together: bool) -> float:
        took = 0.0
        if together or world.rank == 0:
            model = weather_model(Dynamics(), points, world if together else None)
            model.step()  # touches the memory and loads the kernels
            began = time.perf_counter()
            run(model, 3600)
            took = time.perf_counter() - began
        barrier = world.Ibarrier()
        while not barrier.Test():  # a plain barrier would keep the idle ranks' cores busy
            time.sleep(0.01)
        return took

    pairs = [(seconds(False), seconds(True)) for _ in range(_REPEATS)]
    if world.rank == 0:
        alone, together = (median(times) for times in zip(*pairs, strict=True))
        ratios = sorted(one / many for one, many in pairs)
        print(
            f"{points} x {points} x 60: 1 rank {alone:.2f} s, {world.size} ranks {together:.2f} s an hour; "
            f"{median(ratios):.2f} times as fast ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
