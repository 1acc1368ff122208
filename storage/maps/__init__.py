"""The user's own maps of the ground, in NetCDF or GeoTIFF."""
