import numpy as np
import pytest

from tatra.members.cases.balanced_jet import jet
from tatra.members.cases.catalogue import CASES
from tatra.members.cases.growth import growth
from tatra.members.model.dynamics.mesh import Mesh
from tatra.settings.schema import Dynamics
from tests.helpers import tatra

LONG = "narrow_agnesi", "rugged", "boulder", "nhhy_vs_ici"


def missed(result):
    assert any(figure.limit for figure in result.figures)
    return [figure for figure in result.figures if not figure.passes]


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in LONG)) for name in CASES])
def test_the_small_version_reaches_its_limits(name):
    assert not missed(CASES[name](Dynamics(), small=True))


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["ici", "hydrostatic"])
def test_the_other_schemes_give_linear_theorys_mountain_waves(scheme):
    assert not missed(CASES["agnesi"](Dynamics(scheme=scheme), small=True))


def test_without_the_nhhy_weights_the_extrapolating_scheme_grows():
    assert growth(Dynamics(alpha=1, delta=1), small=True).figures[0].value > 1.01


@pytest.mark.parametrize("centre", [(-45, 179), (0, -179), (72, 100), (-72, -60)])
def test_a_balanced_jet_is_steady_on_every_projection(centre):
    assert not missed(jet(Dynamics(), small=True, centre=centre))


def test_the_jet_would_show_the_loss_of_the_maps_curvature_terms(monkeypatch):
    right, build = jet(Dynamics(), small=True, centre=(15, 0)).figures[0].value, Mesh._ground

    def flat_map(mesh):
        ground = build(mesh)
        return ground._replace(map_slope_x=np.zeros_like(ground.height), map_slope_y=np.zeros_like(ground.height))

    monkeypatch.setattr(Mesh, "_ground", flat_map)
    assert jet(Dynamics(), small=True, centre=(15, 0)).figures[0].value > 2 * right


@pytest.mark.validation
@pytest.mark.parametrize("name", CASES)
def test_the_full_case_reaches_its_limits(name):
    result = tatra("case", name, "--output", f"validation/{name}.nc", timeout=3600)
    print(f"\n{result.stdout}")
    assert result.returncode == 0, result.stderr
