"""The maps that ship with Tatra: terrain, coasts, cities and the sea's climate."""
