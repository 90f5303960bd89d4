"""The released name of `measures.dates`."""

from edge_ctrl.desk.measures.dates import LATEST_S, Calendar

__all__ = ["LATEST_S", "Calendar"]
