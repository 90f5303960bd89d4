"""Tools for an engineer's desk or a test bench. A running node imports nothing from here."""
