"""Traffic signal control that minimizes the delay of people."""

from edge_ctrl import moved

__version__ = "0.3.0"

moved.keep_importable()
