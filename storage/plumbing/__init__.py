"""What the stores stand on: locations, locks, whole files, Zarr groups and chunks."""
