"""Run by test_ranks.py under mpiexec: the weather case on all ranks and on one, through a checkpoint."""

import sys

import numpy as np
from mpi4py import MPI
from upath import UPath

from tatra.members.cases.experiment import run
from tatra.members.cases.weather import weather_model
from tatra.members.model.state import interior
from tatra.settings.schema import Dynamics
from tatra.storage.plumbing import groups
from tatra.storage.stores.checkpoints import Checkpoints

SHAPE = (21, 47, 47)
folder, world = UPath(sys.argv[1]), MPI.COMM_WORLD
groups.LARGEST_BLOCK = 16  # so that chunks straddle tiles, as on a large grid

model = run(weather_model(Dynamics(), 47, world, 21), 1800)
assert model.mesh.decomposition.layout in ((2, 3), (3, 2))
Checkpoints(folder, 0, model.mesh.decomposition).save(1, {"temperature": interior(model.state.temperature)})
if world.rank == 0:
    alone, together = run(weather_model(Dynamics(), 47, None, 21), 1800), np.zeros(SHAPE, np.float32)
    Checkpoints(folder, 0, alone.mesh.decomposition).load({"temperature": together})
    np.save(folder.path + "/temperatures.npy", [interior(alone.state.temperature), together])
