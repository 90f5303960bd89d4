"""Where release 0.1 kept these."""

from firmware_bridge.ntcip.barriers import find_rings
from firmware_bridge.ntcip.database import read_action_pattern as read_scheduled_pattern
from firmware_bridge.steering.layout import Layout

__all__ = ["Layout", "find_rings", "read_scheduled_pattern"]
