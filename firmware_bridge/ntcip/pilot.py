"""Where release 0.1 kept this."""

from firmware_bridge.steering.pilot import Pilot

__all__ = ["Pilot"]
