"""From a driver's files to the model's grid and levels."""
