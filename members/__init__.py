"""One member: its input, dynamics, physics, perturbations, diagnostics and time loop."""
