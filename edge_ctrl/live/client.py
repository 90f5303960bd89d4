"""Asks a running node for its snapshot."""

import json
import socket
import time

from edge_ctrl.live.snapshot import Snapshot
from edge_ctrl.site.address import Address, format_address
from firmware_bridge import schema

_WAIT_S = 3.0
_MAX_BYTES = 1_000_000
_READ_BYTES = 65_536
_ANY_HOST = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def fetch(address: Address) -> Snapshot | None:
    """None if no node answers there."""
    host, port = address
    address = (_ANY_HOST.get(host, host), port)
    deadline_s = time.monotonic() + _WAIT_S
    try:
        with socket.create_connection(address, _WAIT_S) as connection:
            connection.sendall(f"GET /status.json HTTP/1.0\r\nHost: {format_address(address)}\r\n\r\n".encode())
            response = _read_response(connection, deadline_s)
        _, _, body = response.partition(b"\r\n\r\n")
        return schema.load(Snapshot, json.loads(body))
    except (OSError, ValueError, RecursionError):
        return None


def _read_response(connection: socket.socket, deadline_s: float) -> bytes:
    response = b""
    while time.monotonic() < deadline_s and len(response) < _MAX_BYTES:
        more = connection.recv(_READ_BYTES)
        if not more:
            break
        response += more
    return response
