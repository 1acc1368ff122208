"""Idealised cases with known answers, on the production core. `small` makes a quick version for tests."""
