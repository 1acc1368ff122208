import re
import sys
from subprocess import PIPE, Popen

import numba
import numpy as np
import pytest

from tatra.members.model.kernels import compiler, elementary
from tatra.members.warm_up import _kernels, _use_every_kernel
from tests.helpers import AT_CYCLE, sets, tatra


def uncached(function):
    return numba.njit(**compiler._OPTIONS)(function)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("exp", np.linspace(-55, 55, 20001)),
        ("expm1", np.geomspace(1e-12, 2, 10001) * [[1], [-1]]),
        ("log", np.geomspace(1e-29, 1e29, 20000)),
        ("log1p", np.geomspace(1e-12, 0.9, 10001) * [[1], [-1]]),
    ],
)
def test_elementary_functions_are_right_to_float32s_last_digits(name, values):
    function = getattr(elementary, name)

    @uncached
    def apply(x, y):
        for i in range(len(x)):
            y[i] = function(x[i])

    x = values.astype(np.float32).ravel()
    y = np.empty_like(x)
    apply(x, y)
    np.testing.assert_allclose(y, getattr(np, name)(x.astype(float)), rtol=4e-7)


def test_a_kernel_that_computes_in_float64_does_not_compile():
    @uncached
    def doubled(x):
        x[0] = 2 * x[0]

    with pytest.raises(TypeError, match="doubled computes in float64"):
        doubled(np.ones(1, np.float32))


@pytest.mark.validation
def test_members_compile_nothing_after_the_warm_up(config, tmp_path):
    for scheme, ranks in (("nhhy", 2), ("ici", 1), ("hydrostatic", 1)):
        changes = sets(f"output.root={tmp_path / scheme}", f"dynamics.scheme={scheme}", f"compute.ranks={ranks}")
        log = tatra("member", config, *AT_CYCLE, "--member", 1, *changes, env={"NUMBA_DEBUG_CACHE": "1"}).stdout
        assert "data loaded" in log
        assert "data saved" not in log


@pytest.mark.validation
def test_the_first_compilation_shows_its_progress(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with Popen([sys.executable, "-P", "-m", "tatra.members"], stdin=PIPE, stdout=PIPE, text=True) as run:
        counts = [int(count) for count in re.findall(r"Compiled (\d+) of \d+ kernels", run.stdout.read())]
    assert run.returncode == 0 and counts and counts == sorted(counts) and counts[-1] > 0


@pytest.mark.validation
def test_every_kernel_that_computes_is_vectorised():
    _use_every_kernel()
    kernels = [each for each in _kernels() if each.signatures]

    def has_vector_loop(kernel):
        again = uncached(kernel.py_func)  # numba cannot show what came from its cache
        again.compile(kernel.signatures[0])
        return "\nvector.body" in again.inspect_llvm(kernel.signatures[0])

    assert len(kernels) > 50
    only_moving_values = {"_extrapolate", "_gather", "_scatter"}
    assert {kernel.__name__ for kernel in kernels if not has_vector_loop(kernel)} <= only_moving_values
