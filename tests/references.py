"""Other people's implementations, which results are checked against."""

import sys

import numba

# Where it finds numba, it spends seconds compiling a backend that no test uses.
sys.modules["numba"] = None
try:
    import scoringrules
finally:
    sys.modules["numba"] = numba

__all__ = ["scoringrules"]
