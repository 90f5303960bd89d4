"""A whole corridor under faults. Everything follows from one seed, so any failure repeats."""
