"""Column physics: one scheme to a file. `options.py` holds their numbers, and `suite.py` runs them in order."""
