"""Scores the ensemble with its driver beside it."""
