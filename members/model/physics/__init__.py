"""Column physics: one scheme to a file. `settings/physics.py` holds their options, and `suite.py` runs them."""
