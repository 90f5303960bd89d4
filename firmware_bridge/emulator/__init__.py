"""A signal cabinet in software. It does no I/O: time and messages are passed in."""
