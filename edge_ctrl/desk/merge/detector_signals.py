"""Which signal of a corridor each row of a detector table belongs to."""

import re
from dataclasses import dataclass

from edge_ctrl.desk import sheet
from edge_ctrl.desk.hires.detector_rows import DetectorTable, Row
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Corridor

_BETWEEN_STREETS = re.compile(r"[&@/]|\b(?:and|at)\b", re.IGNORECASE)
_LISTED = 12


@dataclass(frozen=True)
class SortedRows:
    by_signal: dict[str, list[Row]]  # in the corridor's order
    others: dict[str, list[Row]]  # by the table's name for a signal that is not imported
    unnamed: list[Row]  # remarks and spare channels, in a table that names its signals


def sort_rows(table: DetectorTable, corridor: Corridor, node: str | None, device: str | None) -> SortedRows:
    """`node` is the one signal to import, and `device` the table's name for it."""
    devices: dict[str, list[Row]] = {}
    for row in table.rows:
        devices.setdefault(row.device or row.cells.get("title", ""), []).append(row)
    unnamed = devices.pop("", []) if len(devices) > 1 else []
    for row in unnamed:
        if "Phase" in row.cells and "Parameter" in row.cells:
            raise InputError(f"{table.path}: line {row.line}: names no signal, though other rows do; fill it in")
    if not devices:
        raise InputError(f"{table.path}: lists no detectors; add a row for each channel")
    if node is None and (device is not None or "" in devices):
        if len(corridor.signals) > 1:
            cause = "--device needs a signal to import into" if device else "has no column that names the signal"
            raise InputError(f"{table.path}: {cause}; add --node with one of {listed(list(corridor.index))}")
        node = corridor.signals[0].name
    sources = _sources(table, devices, corridor)
    if node is not None:
        sources = {node: _source_of(table, list(devices), sources, node, device)}
    if not sources:
        cause = f"none of its signals ({listed(list(devices))}) is in the corridor ({listed(list(corridor.index))})"
        raise InputError(f"{table.path}: {cause}; use the same names or titles, or add --node NAME --device ID")
    by_signal = {name: devices[sources[name]] for name in corridor.index if name in sources}
    return SortedRows(by_signal, {name: devices[name] for name in devices if name not in sources.values()}, unnamed)


def listed(names: list[str]) -> str:
    return ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")


def _sources(table: DetectorTable, devices: dict[str, list[Row]], corridor: Corridor) -> dict[str, str]:
    """The table's name for each signal that it has: by id, and failing that by title."""
    sources: dict[str, str] = {}
    for signal in corridor.signals:
        # `replay` names an inferred signal like "Signal 227".
        ids = (sheet.device_name(signal.name), sheet.device_name(signal.name.removeprefix("Signal ")))
        if source := next((one for one in ids if one in devices and one not in sources.values()), None):
            sources[signal.name] = source
    titles = {
        name: {_streets(rows[0].cells.get(role, "")) for role in ("DeviceId", "title")} - {frozenset()}
        for name, rows in devices.items()
        if name not in sources.values()
    }
    for signal in corridor.signals:
        own = {_streets(signal.name), _streets(signal.title or "")}
        found = [name for name in titles if titles[name] & own]
        if signal.name in sources or not found:
            continue
        if len(found) > 1 or found[0] in sources.values():
            cause = f'by their titles, "{listed(found)}" and signal "{signal.name}" do not pair off one to one'
            raise InputError(f"{table.path}: {cause}; give each row its signal's name in the corridor")
        sources[signal.name] = found[0]
    return sources


def _streets(title: str) -> frozenset[str]:
    """The same for "Main St & 1st Ave" and "1ST AVE at Main St."."""
    return frozenset(filter(None, map(sheet.word, _BETWEEN_STREETS.split(title))))


def _source_of(table: DetectorTable, names: list[str], sources: dict[str, str], node: str, device: str | None) -> str:
    if device is not None and names != [""]:
        if sheet.device_name(device) not in names:
            raise InputError(f"{table.path}: lists no detectors for device {device}; give one of {listed(names)}")
        return sheet.device_name(device)
    if node in sources:
        return sources[node]
    if len(names) == 1 and not sources:
        return names[0]
    raise InputError(f'{table.path}: has no rows for "{node}"; add --device with one of {listed(names)}')
