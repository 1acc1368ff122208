"""Convection by mass flux: one entraining plume, with a deep and a shallow closure."""
