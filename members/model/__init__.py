"""The model itself: grid, state, dynamics, physics and diagnostics. It takes arrays, and does no I/O."""
