"""Reads controllers' hi-resolution logs, infers their timing, and runs a node in shadow over them."""
