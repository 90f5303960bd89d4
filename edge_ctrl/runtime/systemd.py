"""Tells systemd that the node is up, what it is doing, and that its control loop still turns."""

import contextlib
import os
import socket
from collections.abc import Mapping

from edge_ctrl.events import Input, ModeChange, Output

_FEEDS_PER_LIMIT = 3  # so that one lost message costs nothing


def _watchdog_period_s(environment: Mapping[str, str]) -> float:
    """Zero if no watchdog is set on this process."""
    own_pid = str(os.getpid())
    limit_us = environment.get("WATCHDOG_USEC", "")
    if not limit_us.isdecimal() or environment.get("WATCHDOG_PID", own_pid) != own_pid:
        return 0.0
    return int(limit_us) / (1e6 * _FEEDS_PER_LIMIT)


class Notifier:
    """An observer of the loop, so a loop that hangs stops feeding the watchdog. Outside systemd it does nothing."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        path = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + path[1:] if path.startswith("@") else path
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if path[:1] in ("/", "@") else None
        self._period_s = _watchdog_period_s(environment)
        self._due_s = float("-inf")
        self._ready = False

    def observe(self, now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        lines = [] if self._ready else ["READY=1"]
        for item in outputs:
            if isinstance(item, ModeChange):
                # Installers of other releases tell from this text whether the cabinet is heard.
                lines.append(f"STATUS={item.reason.mode}: {item.reason.meaning}")
        if self._period_s and now_s >= self._due_s:
            self._due_s = now_s + self._period_s
            lines.append("WATCHDOG=1")
        if lines and self._send(lines):
            self._ready = True

    def close(self) -> None:
        self._send(["STOPPING=1"])
        if self._socket:
            self._socket.close()

    def _send(self, lines: list[str]) -> bool:
        if self._socket is None:
            return True
        with contextlib.suppress(OSError):
            return bool(self._socket.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, self._address))
        return False
