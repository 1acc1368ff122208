"""What every numba kernel is built from: the compiler's set-up, stencils and vector arithmetic."""
