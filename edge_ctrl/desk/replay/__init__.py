"""Plays recordings to a node again, and compares what it does."""
