"""Tells systemd that the node is up, what it is doing, and that its control loop still turns."""

import contextlib
import os
import socket
from collections.abc import Mapping

from edge_ctrl.events import Input, ModeChange, Output


class Notifier:
    """An observer of the loop, so a loop that hangs stops feeding the watchdog. Outside systemd it does nothing."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        path = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + path[1:] if path.startswith("@") else path
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if path[:1] in ("/", "@") else None
        limit_us, watched = environment.get("WATCHDOG_USEC", ""), environment.get("WATCHDOG_PID", str(os.getpid()))
        # A third of the limit, so that one lost message costs nothing.
        self._period_s = int(limit_us) / 3e6 if limit_us.isdecimal() and watched == str(os.getpid()) else 0.0
        self._due_s, self._ready = float("-inf"), False

    def observe(self, now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        lines = [] if self._ready else ["READY=1"]
        for item in outputs:
            if isinstance(item, ModeChange):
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
