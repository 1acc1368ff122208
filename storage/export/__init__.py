"""A cycle's members or products as one GRIB2, NetCDF or CSV file."""
