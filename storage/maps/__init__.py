"""Maps of the ground: the user's own, in NetCDF or GeoTIFF, and those of public services."""
