"""Starts processes, alone, under MPI or as batch jobs, and follows them to their end."""
