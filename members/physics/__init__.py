"""Column physics: one scheme to a file, each with its options. `suite.py` runs them in order."""
