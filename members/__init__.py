"""One member's run: the model, fed with prepared input, an analysis and perturbations."""
