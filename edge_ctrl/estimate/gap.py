"""A break in the cabinet's statuses. Time that was not observed teaches nothing, so every part of a node is told."""

from enum import Enum, auto

from firmware_bridge.messages import Status

LONGEST_PAUSE_S = 5.0  # statuses come every second, and noise may take a few in a row


class StatusGap(Enum):
    SAME_CLOCK = auto()  # the line was out
    NEW_CLOCK = auto()  # the node or the cabinet has started, so earlier times mean nothing


def gap_between(last: Status | None, status: Status) -> StatusGap | None:
    if last is None or status.boot != last.boot or status.at_ms < last.at_ms:
        return StatusGap.NEW_CLOCK
    if status.at_ms - last.at_ms > LONGEST_PAUSE_S * 1000:
        return StatusGap.SAME_CLOCK
    return None
