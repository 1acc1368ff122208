"""Vertical mixing: eddy diffusion from a prognostic TKE, and thermals that cross convective layers."""
