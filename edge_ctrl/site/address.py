"""Addresses as the corridor file and the command line spell them."""

import contextlib
import ipaddress
import re

Address = tuple[str, int]

_MAX_PORT = 65_535
_FIRST_NODE_PORT = 47_101
_FIRST_CABINET_PORT = 47_201
_PAST_THE_CABINETS = 600  # a hundred nodes fit below the cabinets' ports, and the others come after them


def parse_address(text: str) -> Address:
    """A numeric host and a port. Names are refused, since a cabinet cannot wait for DNS."""
    if found := re.fullmatch(r"(?:\[(?P<ipv6>.+)\]|(?P<ipv4>[^:]+)):(?P<port>[0-9]{1,5})", text.strip()):
        host = found["ipv6"] or found["ipv4"]
        port = int(found["port"])
        if 1 <= port <= _MAX_PORT:
            with contextlib.suppress(ValueError):
                return str(ipaddress.ip_address(host)), port
    raise ValueError(f'"{text}" is not an IP address and port; write it like "127.0.0.1:47101"')


def parse_page(text: str) -> Address | None:
    return None if text == "off" else parse_address(text)


def format_address(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def bench_node(at: int) -> Address:
    """Each signal's node and cabinet have ports of their own, so that one computer can run them all."""
    port = _FIRST_NODE_PORT + at
    return "127.0.0.1", port if port < _FIRST_CABINET_PORT else port + _PAST_THE_CABINETS


def bench_cabinet(at: int) -> Address:
    return "127.0.0.1", _FIRST_CABINET_PORT + at


def is_loopback(address: Address) -> bool:
    return ipaddress.ip_address(address[0]).is_loopback


def ntcip_port(port: str) -> Address | str | None:
    """The address in an `ntcip://` port or the device in a `pmpp://` one; None for any other."""
    if port.startswith("ntcip://"):
        return parse_address(port.removeprefix("ntcip://"))
    if port.startswith("pmpp://"):
        device = port.removeprefix("pmpp://")
        if not device.startswith("/") or "://" in device:
            raise ValueError(f'"{port}" names no device; write it like "pmpp:///dev/ttyUSB0"')
        return device
    return None


def socket_port(port: str) -> Address | None:
    """The address in a `socket://` port, or None for any other port. Raises ValueError for what is none."""
    if port.startswith("socket://"):
        return parse_address(port.removeprefix("socket://"))
    if ntcip_port(port) is None and ("://" in port or not port.strip()):
        others = '"socket://HOST:PORT", "ntcip://HOST:PORT" or "pmpp://DEVICE"'
        raise ValueError(f'"{port}" is not a port; give a device path, {others}')
    return None
