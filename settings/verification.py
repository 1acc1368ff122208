"""Verification."""

from .table import Table


class Verification(Table):
    pass
