"""From an ensemble and its past errors to a distribution."""
