"""Open data, from a service's index to files in a cache that the readers of drivers can use."""
