"""All reading and writing: drivers, terrain, the Zarr stores and checkpoints."""
