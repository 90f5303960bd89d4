"""Addresses as the corridor file and the command line spell them."""

import ipaddress
import re

Address = tuple[str, int]


def parse_address(text: str) -> Address:
    """A numeric host and a port. Names are refused, since a cabinet cannot wait for DNS."""
    found = re.fullmatch(r"(?:\[(.+)\]|([^:]+)):([0-9]{1,5})", text.strip())
    try:
        if found and 0 < int(found[3]) < 65_536:
            return str(ipaddress.ip_address(found[1] or found[2])), int(found[3])
    except ValueError:
        pass
    raise ValueError(f'"{text}" is not an IP address and port; write it like "127.0.0.1:47101"')


def format_address(address: Address) -> str:
    return f"[{address[0]}]:{address[1]}" if ":" in address[0] else f"{address[0]}:{address[1]}"


def is_loopback(address: Address) -> bool:
    return ipaddress.ip_address(address[0]).is_loopback


def socket_port(port: str) -> Address | None:
    """The address in a `socket://` port, or None for a device. Raises ValueError for anything else."""
    if port.startswith("socket://"):
        return parse_address(port.removeprefix("socket://"))
    if "://" in port or not port.strip():
        raise ValueError(f'"{port}" is not a port; give a device path or "socket://HOST:PORT"')
    return None
