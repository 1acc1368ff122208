"""Wind power from Tatra's ensemble: a derived variable, and a step after the products."""
