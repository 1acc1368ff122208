"""The coarser forecast that gives the initial state and the boundaries."""
