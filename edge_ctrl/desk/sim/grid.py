"""A made-up grid of signals, for tests and benchmarks of networks."""

from typing import Literal

from edge_ctrl.site.address import bench_node, format_address
from edge_ctrl.site.corridor import (
    FORMAT,
    Approach,
    Arterial,
    Background,
    BusRoute,
    Control,
    Corridor,
    LaneGroup,
    Pattern,
    Phase,
    Signal,
)

_CYCLE_S = 60
_BLOCK_M = 300.0
_SPEED_KMH = 45.0
_STREET_VPH = 450  # each way, along a row
_AVENUE_VPH = 350
_SATURATION_VPH = 1800
_TURNING_SHARE = 0.1  # to each side
_BUSES_PER_HOUR = 6
# Clockwise from north, each with its step in (row, column). Rows count southward.
_HEADINGS = {"northbound": (-1, 0), "eastbound": (0, 1), "southbound": (1, 0), "westbound": (0, -1)}
_STREET_PHASE = 1
_AVENUE_PHASE = 2


def grid_corridor(rows: int, columns: int, model: Literal["profile", "platoon"] = "profile") -> Corridor:
    """Two-phase pretimed signals with ideal loops, listed row by row. A bus route runs along each street and avenue."""
    grid = _Grid(rows, columns)
    streets = [
        Arterial(f"Street {row + 1}", tuple(grid.names[row, n] for n in range(columns)), ("eastbound", "westbound"))
        for row in range(rows)
    ]
    avenues = [
        Arterial(f"Avenue {col + 1}", tuple(grid.names[n, col] for n in range(rows)), ("southbound", "northbound"))
        for col in range(columns)
    ]
    arterials = tuple(arterial for arterial in streets + avenues if len(arterial.signals) > 1)
    return Corridor(
        format=FORMAT,
        name=f"A grid of {rows} by {columns}",
        patterns=(Pattern(1, _CYCLE_S),),
        signals=tuple(grid.signal(row, column) for row, column in grid.names),
        control=Control(model=model),
        bus_routes=tuple(map(_bus_route, arterials)),
        arterials=arterials,
    )


def _bus_route(arterial: Arterial) -> BusRoute:
    path = tuple((name, arterial.directions[0]) for name in arterial.signals)
    return BusRoute(arterial.name, path, _BUSES_PER_HOUR)


class _Grid:
    def __init__(self, rows: int, columns: int) -> None:
        self._columns = columns
        self.names = {(row, col): f"R{row + 1}C{col + 1}" for row in range(rows) for col in range(columns)}

    def signal(self, row: int, column: int) -> Signal:
        ahead = [self.names.get((row + south, column + east)) for south, east in _HEADINGS.values()]
        approaches = []
        groups = []
        for quarter, heading in enumerate(_HEADINGS):
            origin = ahead[(quarter + 2) % 4]
            approach = Approach(
                name=heading,
                length_m=_BLOCK_M,
                from_signal=origin,
                speed_kmh=_SPEED_KMH,
                arrivals="platoon" if origin else "uniform",
                advance=(quarter + 1,),
                heading_deg=90 * quarter,
            )
            approaches.append(approach)
            groups.append(_lane_group(quarter, heading, ahead))
        # At the speed limit, a block takes nearly half a cycle.
        offset_s = (row + column) % 2 * _CYCLE_S // 2
        return Signal(
            name=self.names[row, column],
            phases=tuple(Phase(number, 7, 3, 1) for number in (_STREET_PHASE, _AVENUE_PHASE)),
            background=(Background(1, offset_s, {_STREET_PHASE: 33, _AVENUE_PHASE: 27}),),
            approaches=tuple(approaches),
            lane_groups=tuple(groups),
            neighbours=tuple(name for name in ahead if name),
            mode="active",
            address=format_address(bench_node(row * self._columns + column)),
        )


def _lane_group(quarter: int, heading: str, ahead: list[str | None]) -> LaneGroup:
    along_street = heading in ("eastbound", "westbound")
    shares = {-1: _TURNING_SHARE, 0: 1 - 2 * _TURNING_SHARE, 1: _TURNING_SHARE}  # by quarter turns to the right
    return LaneGroup(
        name=heading,
        approach=heading,
        saturation_vph=_SATURATION_VPH,
        flow_vph=_STREET_VPH if along_street else _AVENUE_VPH,
        phases=(_STREET_PHASE if along_street else _AVENUE_PHASE,),
        onward={name: share for turn, share in shares.items() if (name := ahead[(quarter + turn) % 4])},
        stop_bar=(quarter + 5,),
        turns={"left": shares[-1], "through": shares[0], "right": shares[1]},
    )
