"""Reports from stations and sondes."""
