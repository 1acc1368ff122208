"""What the terrain that the grid does not resolve does to the wind."""
