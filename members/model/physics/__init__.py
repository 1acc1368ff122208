"""Column physics. Each scheme has its options in its own file, and `suite.py` gives their order."""
