"""Quantities over the coming seconds, small enough for a datagram.

A curve has one byte for each of 64 bins, which are a second long at first and grow towards the horizon.
A curve of one byte is flat.
"""

import functools
import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Annotated

from firmware_bridge.schema import Length

BINS = 64
RATE_SCALE = 160  # a flow's byte is this times the root of veh/s, so that light flows keep their precision
Curve = Annotated[bytes, Length(1, BINS)]


@functools.cache
def edges_s(cycle_s: int) -> tuple[int, ...]:
    """The horizon reaches into the cycle after next."""
    far_s = max(2, math.ceil((2.4 * cycle_s - 68) / 20))
    return (0, *accumulate([1] * 20 + [2] * 24 + [far_s] * 20))


def means(per_second: Sequence[float], cycle_s: int) -> list[float]:
    totals = [0.0, *accumulate(per_second)]
    return [(totals[end] - totals[start]) / (end - start) for start, end in pairwise(edges_s(cycle_s))]


def pack_rates(rates_vps: Sequence[float]) -> bytes:
    return bytes([min(255, round(RATE_SCALE * rate**0.5)) if rate > 0 else 0 for rate in rates_vps])


def rates_by_second(curve: bytes, cycle_s: int) -> list[float]:
    rates_vps: list[float] = []
    for value, (start, end) in zip(curve.ljust(BINS, curve[-1:]), pairwise(edges_s(cycle_s)), strict=True):
        rates_vps += [(value / RATE_SCALE) ** 2] * (end - start)
    return rates_vps


def by_second(curve: bytes, cycle_s: int) -> list[int]:
    bins = zip(curve.ljust(BINS, curve[-1:]), pairwise(edges_s(cycle_s)), strict=True)
    return [value for value, (start, end) in bins for _ in range(start, end)]
