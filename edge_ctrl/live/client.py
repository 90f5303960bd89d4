"""Asks a running node for its snapshot."""

import json
import socket
import time

from edge_ctrl.live.snapshot import Snapshot
from edge_ctrl.site.address import Address, format_address
from firmware_bridge import schema

_WAIT_S = 3.0
_MAX_BYTES = 1_000_000
_ANY_HOST = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def fetch(address: Address) -> Snapshot | None:
    """None if no node answers there."""
    address, deadline_s, data = (_ANY_HOST.get(address[0], address[0]), address[1]), time.monotonic() + _WAIT_S, b""
    try:
        with socket.create_connection(address, _WAIT_S) as connection:
            connection.sendall(f"GET /status.json HTTP/1.0\r\nHost: {format_address(address)}\r\n\r\n".encode())
            while time.monotonic() < deadline_s and len(data) < _MAX_BYTES and (more := connection.recv(65_536)):
                data += more
        return schema.load(Snapshot, json.loads(data.partition(b"\r\n\r\n")[2]))
    except (OSError, ValueError, RecursionError):
        return None
