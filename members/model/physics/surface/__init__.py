"""What lies under the air: land, open sea and sea ice, side by side in a cell."""
