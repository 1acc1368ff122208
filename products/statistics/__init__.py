"""From the members to products.zarr: means, spreads, quantiles and probabilities."""
