"""Where release 0.1 kept this."""

from firmware_bridge.steering.tracker import Tracker

__all__ = ["Tracker"]
