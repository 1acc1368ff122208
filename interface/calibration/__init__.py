"""Calibrating any ensemble from its past errors, whether it comes as a file or as a data frame."""
