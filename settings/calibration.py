"""Calibration."""

from .table import Table


class Calibration(Table):
    pass
