"""Ensemble statistics, maps and the report."""
