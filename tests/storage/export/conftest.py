import pytest

from .stores import Cycle

PLACES = """products.places=[
    {name='Žilina, "centre"', latitude=49.22, longitude=18.74, height_m=345},
    {name="=1+1", latitude=49, longitude=20},
    {name="@home", latitude=48, longitude=21},
]"""
OWN = 'products.fields={w500_6h={statistics=["percentile"], below=[2.5e-3]}, tcc={above=[0.625]}}'


@pytest.fixture(scope="package")
def whole(tmp_path_factory):
    """Every variable and the default products, of three members out of four."""
    return Cycle(tmp_path_factory.mktemp("export"), PLACES, OWN, complete=(0, 1, 3), products=True)
