"""Simulated traffic and corridors for the node to control."""
