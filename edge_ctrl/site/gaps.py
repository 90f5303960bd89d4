"""What a valid corridor file still lacks before it is ready for a street. The list shrinks as the file is edited."""

from collections.abc import Callable, Iterator, Sequence

from edge_ctrl.site.address import is_loopback, ntcip_port, parse_address, socket_port
from edge_ctrl.site.corridor import Corridor, Signal
from edge_ctrl.site.detection import has_detectors


def to_fill_in(corridor: Corridor, has_key_file: bool) -> list[str]:
    """One line for each kind of gap, beginning with its key."""
    checks: list[tuple[str, Callable[[Signal], bool], str]] = [
        ("address", _lacks_address, "missing, or a loopback placeholder; give the node's own"),
        ("port", _lacks_port, "missing, or a loopback placeholder; give the cabinet's"),
        ("position", _lacks_position, "missing; give [latitude, longitude], by which buses are placed"),
        ("detectors", _lacks_detectors, "none; give the cabinet's channels, or use `edge-ctrl import detectors`"),
        ("flow_vph", _lacks_volumes, "zero in every lane group; give the counts"),
        (
            "timings_confirmed",
            _is_unconfirmed,
            "the timings are not confirmed, so only shadow mode is allowed; compare them with the controller's",
        ),
    ]
    found = []
    for key, lacks, text in checks:
        if names := [signal.name for signal in corridor.signals if lacks(signal)]:
            found.append(f"{key}, at {signals_text(corridor, names)}: {text}")
    found += _about_buses(corridor)
    if not has_key_file and any(signal.neighbours for signal in corridor.signals):
        found.append(f"key_file: there is no {corridor.key_file}; make it with `edge-ctrl keygen`")
    return found


def signals_text(corridor: Corridor, names: Sequence[str]) -> str:
    return "every signal" if len(names) == len(corridor.signals) > 1 else ", ".join(names)


def _lacks_address(signal: Signal) -> bool:
    return bool(signal.neighbours) and (signal.address is None or is_loopback(parse_address(signal.address)))


def _lacks_port(signal: Signal) -> bool:
    if signal.port is None:
        return True
    place = socket_port(signal.port) or ntcip_port(signal.port)
    return isinstance(place, tuple) and is_loopback(place)


def _lacks_position(signal: Signal) -> bool:
    return signal.position is None and not any(approach.points for approach in signal.approaches)


def _lacks_detectors(signal: Signal) -> bool:
    return not has_detectors(signal)


def _lacks_volumes(signal: Signal) -> bool:
    return not any(group.flow_vph or group.bus_only for group in signal.lane_groups)


def _is_unconfirmed(signal: Signal) -> bool:
    return not signal.timings_confirmed


def _about_buses(corridor: Corridor) -> Iterator[str]:
    checks_in = any(approach.check_in for signal in corridor.signals for approach in signal.approaches)
    if not corridor.bus_routes:
        yield "bus_routes: none; if buses run here, list them, or use `edge-ctrl import gtfs`"
    elif not (corridor.feed.positions or checks_in):
        yield "feed: none, and no check_in detectors; give one, unless the cabinets report buses"
