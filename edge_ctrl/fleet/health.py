"""Whether a node is as well after an install as it was before."""

import time
from dataclasses import dataclass

from edge_ctrl.fleet.caller import Caller
from edge_ctrl.fleet.overview import meaning
from edge_ctrl.live.summary import Summary
from edge_ctrl.modes import Mode, Reason
from edge_ctrl.peers.orders import Order

_PLANNING = (Mode.COORDINATED, Mode.ALONE)  # it may well be alone until its neighbours have the file too
_MEANT = (Reason.TURNED_OFF, Reason.STUDY_OFF)
_FROM_THE_STREET = (Reason.NO_CABINET, Reason.FREE, Reason.FLASH)
_AGAIN_S = 0.5


@dataclass(frozen=True)
class Complaint:
    text: str
    lasting: bool = False  # waiting will not mend it


def complaint(before: Summary | None, after: Summary | None, digest: str) -> Complaint | None:
    """`before` is None for a node that did not answer, as none of release 0.1 does."""
    if after is None:
        return Complaint("it does not answer; check its address and the key")
    if after.digest != digest:
        return Complaint("it is not running the new file")
    if before and before.off and not after.off:
        return Complaint("it was turned off, and no longer is", lasting=True)
    state = meaning(after) + (f": {after.detail}" if after.detail else "")
    if after.mismatch and not (before and before.mismatch):
        named = after.reason == Reason.TIMING_MISMATCH
        return Complaint(state if named else Reason.TIMING_MISMATCH.meaning, lasting=True)
    if after.mode in _PLANNING or after.reason in _MEANT:
        return None
    unchanged = after.reason == before.reason if before else after.reason in _FROM_THE_STREET
    return None if unchanged else Complaint(f"it is not planning: {state}")


@dataclass(frozen=True)
class Health:
    caller: Caller
    digest: str  # of the new file
    settle_s: float

    def now(self, name: str) -> Summary | None:
        return self.caller.ask(Order.STATUS, [name])[name].summary

    def wait_for(self, name: str, before: Summary | None) -> str:
        """Empty once the node is well, and otherwise what was wrong when the time ran out."""
        deadline_s = time.monotonic() + self.settle_s
        while found := complaint(before, self.now(name), self.digest):
            if found.lasting or time.monotonic() >= deadline_s:
                return found.text
            time.sleep(_AGAIN_S)
        return ""
