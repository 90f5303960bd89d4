"""A SUMO scenario built from a corridor file."""
