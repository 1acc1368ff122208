"""Tatra's own stores: a cycle's folder and all that lies in it, and the pairs and scores beside it."""
