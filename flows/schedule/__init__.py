"""`tatra serve`: runs cycles on their schedule."""
