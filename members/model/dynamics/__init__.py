"""The fully compressible, semi-implicit, semi-Lagrangian core. docs/equations.md states its equations."""
