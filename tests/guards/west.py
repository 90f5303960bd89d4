"""The signal that the guards are tested on: West, of the eight-phase pair.

Pattern 1, LEADING:  1 ends at 12, 2 at 51 | 3 at 64, 4 at 90   Shortest splits: 1 and 5, 10 s; 2 and 6, 24 s;
                     5 ends at 14, 6 at 51 | 7 at 66, 8 at 90   3, 10 s; 7, 8 s; 4 and 8, 14 s, or 24 and 30 if called.
Pattern 2, LAGGING:  2 ends at 44, 1 at 58 | 3 at 71, 4 at 100
                     6 ends at 44, 5 at 58 | 7 at 70, 8 at 100
"""

from dataclasses import replace

from edge_ctrl.site.timing import Timing, timings
from firmware_bridge.messages import Operation, Status
from tests.support import EIGHT_PHASE, corridor

SITE = corridor(EIGHT_PHASE)
LEADING, LAGGING = timings(SITE, 0).values()
START_S = 100_000  # of the running cycle; so long after boot that a slip of units shows
BOOT = 7
CYCLE = 40


def ends(changes):
    return {**LEADING.ends_s, **changes}


def retimed(number, **limits):
    """LEADING, with other limits for one phase."""
    phases = tuple(replace(one, **limits) if one.number == number else one for one in LEADING.signal.phases)
    return Timing(replace(LEADING.signal, phases=phases), SITE.patterns[0])


def status(elapsed_s=0.0, **changes):
    at_ms = round((START_S + elapsed_s) * 1000)
    usual = Status(BOOT, at_ms, at_ms % 86_400_000, Operation.BACKGROUND, 1, CYCLE, START_S * 1000, LEADING.ends_s)
    return replace(usual, **changes)
