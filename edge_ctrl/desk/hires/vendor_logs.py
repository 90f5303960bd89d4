"""The vendors' readers, under their released names and with their released arguments."""

from collections.abc import Iterable
from itertools import chain

from edge_ctrl.desk.hires import econolite
from edge_ctrl.desk.hires.log import Collector
from edge_ctrl.desk.hires.maxtime import read_maxtime

__all__ = ["read_econolite", "read_maxtime"]


def read_econolite(head: bytes, rest: Iterable[bytes], collector: Collector) -> None:
    """`head` holds the whole text header."""
    econolite.read_econolite(chain([head], rest), collector)
