"""Count what a rank sends in a step of the `weather` case, for the rates in members/costs.py.

mpiexec -n 4 python -m mpi4py scripts/count_messages.py
"""

from collections import Counter
from typing import Any

from mpi4py import MPI

from tatra.members.cases.weather import weather_model
from tatra.members.warm_up import ensure_compiled
from tatra.settings.schema import Dynamics

sent = Counter[str]()


class Counting(MPI.Intracomm):
    def Split(self, *arguments: Any) -> "Counting":
        return Counting(super().Split(*arguments))

    def Isend(self, values: Any, *arguments: Any) -> MPI.Request:
        sent.update({"calls": 1, "halo": values.nbytes})
        return super().Isend(values, *arguments)

    def Alltoallv(self, outgoing: Any, incoming: Any) -> None:
        sent.update({"calls": 1, "transposed": 4 * sum(outgoing[1][0])})
        super().Alltoallv(outgoing, incoming)

    def Allreduce(self, *arguments: Any) -> None:
        sent.update({"calls": 1})
        super().Allreduce(*arguments)


def main() -> None:
    ensure_compiled(print)
    model = weather_model(Dynamics(), world=Counting(MPI.COMM_WORLD))
    model.step()
    sent.clear()
    model.step()
    split, levels = model.mesh.decomposition, model.mesh.levels.count
    ny, nx = split.tile_shape
    edge = 2 * (nx * (split.layout[0] > 1) + ny * (split.layout[1] > 1))
    if not split.rank:
        print(
            f"{sent['calls']} calls; {sent['halo'] / edge / levels:.0f} bytes of halo per cell of the tile's edge; "
            f"{sent['transposed'] / (ny * nx * levels):.1f} bytes per cell in the transposes"
        )


if __name__ == "__main__":
    main()
