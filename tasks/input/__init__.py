"""Finds and checks a cycle's input, before anything is written."""
