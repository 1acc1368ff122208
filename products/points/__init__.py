"""Forecasts between the grid's points: at places, and along cross-sections."""
