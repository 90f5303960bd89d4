"""Traffic signal control that minimizes the delay of people."""

__version__ = "0.1.0"
